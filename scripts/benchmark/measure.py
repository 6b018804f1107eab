"""One step of the benchmark, in a process of its own: build a scene, export it, or import it."""

import harness  # isort: skip
import ctypes
import json
import sys
import time
from operator import attrgetter
from pathlib import Path

import addon_utils
import bpy

from .plan import FORMATS, Format


def _memory(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(field))


def _export(kind: Format, path: Path) -> None:
    attrgetter(kind.exporter)(bpy.ops)(filepath=str(path), **kind.options)


def _import(kind: Format, path: Path) -> None:
    attrgetter(kind.importer)(bpy.ops)(filepath=str(path))
    bpy.context.view_layer.update()  # Some importers leave work for this.


def _warm_up(kind: Format, path: Path) -> None:
    """So that loading an add-on's code is not timed."""
    bpy.ops.mesh.primitive_cube_add()
    _export(kind, path)
    _import(kind, path)
    harness.clear_scene()


def _prepare_memory() -> None:
    # Memory that is free but kept by the process would hide what a step needs.
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # Starts the peak anew.


def _measure(step: str, kind: Format, scene: Path, path: Path) -> dict[str, float]:
    if kind.with_polykeep:
        addon_utils.enable("polykeep", default_set=True)
    _warm_up(kind, path.with_stem("cube"))
    if step == "export":
        path.unlink(missing_ok=True)
        bpy.ops.wm.open_mainfile(filepath=str(scene), use_scripts=False, load_ui=False)
    bpy.context.view_layer.update()
    for mesh in bpy.data.meshes if scene.stem.startswith("ngon") else ():
        # Blender's own work, which grows with the square of the corners.
        mesh.calc_loop_triangles()
        mesh.corner_normals[:1]
    _prepare_memory()
    memory, start = _memory("VmRSS"), time.perf_counter()
    (_export if step == "export" else _import)(kind, path)
    seconds = time.perf_counter() - start
    if not any(mesh.polygons for mesh in bpy.data.meshes):
        raise RuntimeError(f"the {step} of {path.name} has no faces")
    return {"time": seconds, "memory": _memory("VmHWM") - memory}


def main(step: str, name: str, scene: str, path: str = "") -> int:
    harness.clear_scene()
    if step == "build":
        from .scenes import BUILDERS

        BUILDERS[name]()
        bpy.ops.wm.save_as_mainfile(filepath=scene, compress=False)
    else:
        Path(f"{path}.json").write_text(json.dumps(_measure(step, FORMATS[name], Path(scene), Path(path))))
    return 0


if __name__ == "__main__":
    harness.exit_now(main(*sys.argv[1:]))
