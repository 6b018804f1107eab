"""Makes the README's picture, and prints the table of what each format keeps. Both are measured."""

import harness  # isort: skip
import json
import math
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import bpy
from example_scene import build_example_scene, save_example_scene
from mathutils import Matrix
from wireframe import picture

import polykeep
from polykeep.blender.access import mesh_of, narrow, present
from polykeep.blender.batch.meshes import shown_meshes
from polykeep.blender.batch.round_trip import reopen
from polykeep.blender.batch.session import enable_addon, export_file
from polykeep.formats.common.file_format import FileFormat
from polykeep.formats.gltf.format import GLTF
from polykeep.formats.registry import STOCK_GLTF
from polykeep.mesh import Mesh
from polykeep.mesh.features import Feature

_PICTURE = Path(__file__).resolve().parents[1] / "docs" / "round-trip.svg"
_FORMATS = ("glb", "g4b", "hsf", "obj", "abc")
_WHEEL_BLOCKS = 8


def round_trip(
    file_format: FileFormat, folder: Path, build: Callable[[], object], **options: bool
) -> list[Mesh]:
    """Builds a scene, exports it as scene.glb, imports that, and returns the meshes that came back."""
    harness.clear_scene()
    build()
    export_file(folder / "scene.glb", file_format, options)
    reopen(folder / "scene.glb", file_format)
    return [shown.mesh for shown in shown_meshes(bpy.data.objects)]


def build_wheel() -> None:
    """Builds one block, which its modifiers make into a ring."""
    bpy.ops.object.empty_add(rotation=(0, math.tau / _WHEEL_BLOCKS, 0))
    offset_object = bpy.context.object
    bpy.ops.mesh.primitive_cube_add(size=0.6)
    obj = present(bpy.context.object)
    mesh_of(obj).transform(Matrix.Translation((0, 0, 1)))
    array = narrow(obj.modifiers.new("Array", "ARRAY"), bpy.types.ArrayModifier)
    array.count = _WHEEL_BLOCKS
    array.use_relative_offset = False
    array.use_object_offset = True
    array.offset_object = offset_object
    narrow(obj.modifiers.new("Bevel", "BEVEL"), bpy.types.BevelModifier).width = 0.1


def stack_panels(folder: Path) -> dict[str, list[Mesh]]:
    """Returns the ring that a viewer shows and the cage that Blender gets back, by their panels' titles."""
    cages = round_trip(GLTF, folder, build_wheel, apply_modifiers=True, keep_modifiers=True)
    stack = " and ".join(modifier.name for modifier in bpy.data.objects["Cube"].modifiers)
    viewed = polykeep.read(folder / "scene.glb")
    return {"One file: what a viewer shows": viewed, f"Back in Blender: the cage, {stack}": cages}


def kept_table(scene: Path) -> str:
    """Runs `polykeep verify` on the scene, and returns a Markdown table of what each format keeps."""
    command = [sys.executable, "-m", "polykeep", "verify", str(scene), "--compare", "--json"]
    command += [f"--format={name}" for name in _FORMATS]
    output = subprocess.run(command, capture_output=True, check=False).stdout
    routes = json.loads(output)["files"][0]["routes"]
    labels = [feature[0].upper() + feature[1:] for feature in Feature]
    columns = [["", "---", *labels, "A mesh with no faces", "Meshes that are whole"]]
    columns += [[route["format"], "---", *_route_cells(route["meshes"])] for route in routes]
    return "".join(f"| {' | '.join(row)} |\n" for row in zip(*columns, strict=True))


def _route_cells(meshes: list[dict[str, Any]]) -> list[str]:
    """Returns the cells of one format's column, from the verdicts on its meshes."""
    # The mesh with no faces has a row of its own, so that it does not spoil the others.
    wires = [mesh for mesh in meshes if mesh["name"] == "Wire"]
    surfaces = [mesh for mesh in meshes if mesh["name"] != "Wire"]
    whole_count = sum(mesh["whole"] for mesh in meshes)
    return [
        *(_feature_cell(feature, surfaces) for feature in Feature),
        _feature_cell(Feature.EDGES, wires),
        f"{whole_count} of {len(meshes)}",
    ]


def _feature_cell(feature: Feature, meshes: list[dict[str, Any]]) -> str:
    is_kept = any(feature in mesh["kept"] for mesh in meshes)
    is_lost = any(feature in mesh["lost"] for mesh in meshes)
    return {(True, False): "yes", (True, True): "some", (False, True): "no"}[is_kept, is_lost]


def main() -> int:
    with TemporaryDirectory() as name:
        folder = Path(name)
        with harness.reported_warnings():
            enable_addon()
            panels = {
                f"Through {file_format.label}": round_trip(file_format, folder, build_example_scene)
                for file_format in (STOCK_GLTF, GLTF)
            }
            rows = [panels, stack_panels(folder)]
        _PICTURE.write_text(picture(rows), encoding="utf-8")
        save_example_scene(folder / "example.blend")
        print(kept_table(folder / "example.blend"), end="")
    return 0


if __name__ == "__main__":
    harness.exit_now(main())
