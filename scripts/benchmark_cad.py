"""Times the import of CAD parts against Blender's own glTF importer, and counts the triangles left.

Each STEP or IGES file is converted once, with cascadio's defaults, and both importers read that glTF file.
"""

import harness  # isort: skip
import argparse
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import addon_utils
import bpy
import cascadio
import numpy as np

_KINDS: dict[str, Any] = {".step": "step", ".stp": "step", ".iges": "iges", ".igs": "iges"}


def _seconds(operator: Callable[..., Any], path: Path, repeats: int) -> float:
    times = []
    for _ in range(repeats):
        harness.clear_scene()
        start = perf_counter()
        operator(filepath=str(path))
        times.append(perf_counter() - start)
    return min(times)


def _counts() -> list[int]:
    """The triangles and the polygons of the open scene."""
    sizes = [face.loop_total for mesh in bpy.data.meshes for face in mesh.polygons]
    return [sizes.count(3), len(sizes)]


def _measure(path: Path, glb: Path, repeats: int) -> list[float]:
    operators: Any = bpy.ops.import_scene
    glb.write_bytes(cascadio.load(path.read_bytes(), _KINDS[path.suffix.lower()], include_brep=True))
    addon_utils.disable(harness.ADDON, default_set=True)
    stock = _seconds(operators.gltf, glb, repeats)
    addon_utils.enable(harness.ADDON, default_set=True)
    through_gltf = [_seconds(operators.gltf_bmesh, glb, repeats), *_counts()]
    return [stock, *through_gltf, _seconds(operators.polykeep_step, path, 1), *_counts()]


def _row(name: str, numbers: Any) -> str:
    stock, ours, triangles, polygons, direct, direct_triangles, direct_polygons = numbers
    through_gltf = f"{stock:.3f} | {ours:.3f} | {ours / stock:.1f} | {triangles / polygons:.0%}"
    return f"| {name} | {through_gltf} | {direct:.2f} | {direct_triangles / direct_polygons:.0%} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of STEP and IGES files")
    parser.add_argument("--repeats", type=int, default=3, help="the fastest counts (default: 3)")
    options = parser.parse_args()
    paths = sorted(path for path in options.folder.glob("*") if path.suffix.lower() in _KINDS)
    if not paths:
        parser.error(f"'{options.folder}' holds no STEP or IGES file")
    harness.install_extension()
    with TemporaryDirectory() as scratch:
        rows = {path.name: _measure(path, Path(scratch, "part.glb"), options.repeats) for path in paths}
    print("| File | Stock glTF, s | Polykeep glTF, s | Ratio | Triangles | Opened directly, s | Triangles |")
    print("|---|---|---|---|---|---|---|")
    for name, numbers in rows.items():
        print(_row(name, numbers))
    print(_row("All", np.sum(list(rows.values()), axis=0)), flush=True)
    harness.exit_now(0)


if __name__ == "__main__":
    main()
