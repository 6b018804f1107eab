"""Times the import of CAD parts against Blender's own glTF importer, and counts the triangles left.

Each STEP or IGES file is converted once, with cascadio's defaults, and both importers read that glTF file.
Times are processor seconds.
"""

import harness  # isort: skip
import argparse
import os
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import Literal, NamedTuple

import addon_utils
import bpy
import cascadio
import numpy as np

_FILE_TYPES: dict[str, Literal["step", "iges"]] = {
    ".step": "step",
    ".stp": "step",
    ".iges": "iges",
    ".igs": "iges",
}


class Result(NamedTuple):
    """The times and face counts of one file, or their sums over all files."""

    stock_seconds: float
    gltf_seconds: float
    gltf_triangles: float
    gltf_polygons: float
    direct_seconds: float
    direct_triangles: float
    direct_polygons: float


def _processor_seconds() -> float:
    """Returns the processor time of this process and, except on Windows, of finished converters."""
    times = os.times()
    return process_time() + times.children_user + times.children_system


def _fastest_import(operator: Callable[..., object], path: Path, repeats: int) -> float:
    """Returns the seconds of the fastest of several imports, each into an empty scene."""
    times = []
    for _ in range(repeats):
        harness.clear_scene()
        start = _processor_seconds()
        operator(filepath=str(path))
        times.append(_processor_seconds() - start)
    return min(times)


def _face_counts() -> tuple[int, int]:
    """Returns the number of triangles and the number of all polygons in the open file."""
    sizes = [face.loop_total for mesh in bpy.data.meshes for face in mesh.polygons]
    return sizes.count(3), len(sizes)


def _measure(path: Path, glb: Path, repeats: int) -> Result:
    """Converts a CAD file to `glb`, imports that with both glTF importers, and opens the file directly."""
    operators = harness.OPERATORS.import_scene
    glb.write_bytes(cascadio.load(path.read_bytes(), _FILE_TYPES[path.suffix.lower()], include_brep=True))
    addon_utils.disable(harness.ADDON, default_set=True)
    stock_seconds = _fastest_import(operators.gltf, glb, repeats)
    addon_utils.enable(harness.ADDON, default_set=True)
    gltf_seconds = _fastest_import(operators.gltf_bmesh, glb, repeats)
    gltf_counts = _face_counts()
    direct_seconds = _fastest_import(operators.polykeep_step, path, 1)
    return Result(stock_seconds, gltf_seconds, *gltf_counts, direct_seconds, *_face_counts())


def _table_row(name: str, result: Result) -> str:
    cells = [
        name,
        f"{result.stock_seconds:.3f}",
        f"{result.gltf_seconds:.3f}",
        f"{result.gltf_seconds / result.stock_seconds:.1f}",
        f"{result.gltf_triangles / result.gltf_polygons:.0%}",
        f"{result.direct_seconds:.2f}",
        f"{result.direct_triangles / result.direct_polygons:.0%}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a folder of STEP and IGES files")
    parser.add_argument(
        "--repeats",
        type=int,
        default=3,
        help="how often to import each glTF file; the fastest run counts (default: 3)",
    )
    options = parser.parse_args()
    paths = sorted(path for path in options.folder.glob("*") if path.suffix.lower() in _FILE_TYPES)
    if not paths:
        parser.error(f"'{options.folder}' holds no STEP or IGES file")
    harness.install_extension()
    with TemporaryDirectory() as scratch:
        results = {path.name: _measure(path, Path(scratch, "part.glb"), options.repeats) for path in paths}
    print("| File | Stock glTF, s | Polykeep glTF, s | Ratio | Triangles | Opened directly, s | Triangles |")
    print("|---|---|---|---|---|---|---|")
    for name, result in results.items():
        print(_table_row(name, result))
    print(_table_row("All", Result(*np.sum(list(results.values()), axis=0))), flush=True)
    harness.exit_now(0)


if __name__ == "__main__":
    main()
