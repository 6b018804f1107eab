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


def returned_through(
    kind: FileFormat, folder: Path, build: Callable[[], object], **options: bool
) -> list[Mesh]:
    harness.clear_scene()
    build()
    export_file(folder / "scene.glb", kind, options)
    reopen(folder / "scene.glb", kind)
    return [each.mesh for each in shown_meshes(bpy.data.objects)]


def build_wheel() -> None:
    """One block, which its modifiers make into a ring."""
    bpy.ops.object.empty_add(rotation=(0, math.tau / 8, 0))
    turn = bpy.context.object
    bpy.ops.mesh.primitive_cube_add(size=0.6)
    obj: Any = bpy.context.object
    obj.data.transform(Matrix.Translation((0, 0, 1)))
    array = obj.modifiers.new("Array", "ARRAY")
    array.count, array.use_relative_offset, array.use_object_offset, array.offset_object = (
        8,
        False,
        True,
        turn,
    )
    obj.modifiers.new("Bevel", "BEVEL").width = 0.1


def stack_panels(folder: Path) -> dict[str, list[Mesh]]:
    cages = returned_through(GLTF, folder, build_wheel, apply_modifiers=True, keep_modifiers=True)
    stack = " and ".join(each.name for each in bpy.data.objects["Cube"].modifiers)
    viewed = polykeep.read(folder / "scene.glb")
    return {"One file: what a viewer shows": viewed, f"Back in Blender: the cage, {stack}": cages}


def kept_table(scene: Path) -> str:
    command = [sys.executable, "-m", "polykeep", "verify", str(scene), "--compare", "--json"]
    output = subprocess.run(
        [*command, *(f"--format={each}" for each in _FORMATS)], capture_output=True, check=False
    ).stdout
    routes = json.loads(output)["files"][0]["routes"]
    rows = [["", *(route["format"] for route in routes)], ["---"] * (len(routes) + 1)]
    for feature in Feature:
        # The mesh with no faces has a row of its own, so that it does not spoil the others.
        surfaces = [[mesh for mesh in route["meshes"] if mesh["name"] != "Wire"] for route in routes]
        cells = [
            _cell(*(any(feature in mesh[key] for mesh in meshes) for key in ("kept", "lost")))
            for meshes in surfaces
        ]
        rows.append([feature[0].upper() + feature[1:], *cells])
    wires = [next(mesh for mesh in route["meshes"] if mesh["name"] == "Wire") for route in routes]
    rows.append(
        [
            "A mesh with no faces",
            *(_cell(Feature.EDGES in wire["kept"], Feature.EDGES in wire["lost"]) for wire in wires),
        ]
    )
    rows.append(
        [
            "Meshes that are whole",
            *(
                f"{sum(mesh['whole'] for mesh in route['meshes'])} of {len(route['meshes'])}"
                for route in routes
            ),
        ]
    )
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _cell(is_kept: bool, is_lost: bool) -> str:
    return {(True, False): "yes", (True, True): "some", (False, True): "no"}[is_kept, is_lost]


def main() -> int:
    with TemporaryDirectory() as name:
        folder = Path(name)
        with harness.reported_warnings():
            enable_addon()
            panels = {
                f"Through {kind.label}": returned_through(kind, folder, build_example_scene)
                for kind in (STOCK_GLTF, GLTF)
            }
            rows = [panels, stack_panels(folder)]
        _PICTURE.write_text(picture(rows), encoding="utf-8")
        save_example_scene(folder / "example.blend")
        print(kept_table(folder / "example.blend"), end="")
    return 0


if __name__ == "__main__":
    harness.exit_now(main())
