"""Runs one step of the benchmark in a process of its own: it builds, exports or imports a scene."""

import harness  # isort: skip
import ctypes
import json
import sys
import time
from operator import attrgetter
from pathlib import Path

import addon_utils
import bpy

from polykeep.blender.access import active_view_layer

from .plan import FORMATS, Format


def _memory(field: str) -> int:
    """Returns a figure from the status of this process, in bytes."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(field))


def _export(file_format: Format, path: Path) -> None:
    attrgetter(file_format.exporter)(bpy.ops)(filepath=str(path), **file_format.options)


def _import(file_format: Format, path: Path) -> None:
    attrgetter(file_format.importer)(bpy.ops)(filepath=str(path), **file_format.import_options)
    # Some importers leave part of their work to the next update.
    active_view_layer().update()


def _warm_up(file_format: Format, path: Path) -> None:
    """Exports and imports a cube, so that loading an add-on's code is not timed."""
    bpy.ops.mesh.primitive_cube_add()
    _export(file_format, path)
    _import(file_format, path)
    harness.clear_scene()


def _reset_peak_memory() -> None:
    # Memory that is free but kept by the process would hide what a step needs.
    ctypes.CDLL(None).malloc_trim(0)
    # Linux resets the peak resident size when it is given this code.
    Path("/proc/self/clear_refs").write_text("5")


def _cache_triangles_and_normals() -> None:
    """Keeps Blender's own work on an n-gon, which grows with the square of its corners, out of the timing."""
    for mesh in bpy.data.meshes:
        mesh.calc_loop_triangles()
        mesh.corner_normals[:1]


def _measure(step: str, file_format: Format, scene: Path, path: Path) -> dict[str, float]:
    """Returns the seconds that an export or import takes, and the peak memory that it adds."""
    if file_format.with_polykeep:
        addon_utils.enable("polykeep", default_set=True)
    _warm_up(file_format, path.with_stem("cube"))
    if step == "export":
        path.unlink(missing_ok=True)
        bpy.ops.wm.open_mainfile(filepath=str(scene), use_scripts=False, load_ui=False)
    active_view_layer().update()
    if scene.stem.startswith("ngon"):
        _cache_triangles_and_normals()
    run_step = _export if step == "export" else _import
    _reset_peak_memory()
    memory_before = _memory("VmRSS")
    start = time.perf_counter()
    run_step(file_format, path)
    seconds = time.perf_counter() - start
    if step == "import" and not any(obj.type in ("MESH", "CURVE") for obj in bpy.data.objects):
        raise RuntimeError(f"the import of {path.name} has no geometry")
    return {"time": seconds, "memory": _memory("VmHWM") - memory_before}


def main(step: str, name: str, scene: str, path: str = "") -> int:
    """Runs a step. `name` is the key of a scene for "build", and of a format for "export" and "import"."""
    harness.clear_scene()
    if step == "build":
        from .scenes import build

        start = time.perf_counter()
        build(name)
        Path(f"{scene}.json").write_text(json.dumps({"time": time.perf_counter() - start}))
        bpy.ops.wm.save_as_mainfile(filepath=scene, compress=False)
    else:
        measurements = _measure(step, FORMATS[name], Path(scene), Path(path))
        Path(f"{path}.json").write_text(json.dumps(measurements))
    return 0


if __name__ == "__main__":
    harness.exit_now(main(*sys.argv[1:]))
