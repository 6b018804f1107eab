"""Renders docs/materials.png: procedural materials after Blender's own glTF export, and after Polykeep's."""

import harness  # isort: skip
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import bpy
import numpy as np
from material_differences import export_files, open_as_viewer, open_restored
from material_renders import TO_CAMERA, View, over_white, render, save_picture
from material_samples import SAMPLES, add_ball, new_material
from mathutils import Vector

from polykeep.blender.access import present
from polykeep.mesh.arrays import Floats

_PICTURE = Path(__file__).resolve().parents[1] / "docs" / "materials.png"
_KINDS = (("marble", "bricks", "hammered_metal"), ("chipped_paint", "lava", "lace"))
_FACING = TO_CAMERA.to_track_quat("Z", "Y")
_SPACING = 2.15
_VIEW = View(radius=3.6)
_SIZE = 300
# A white ball would not show on white.
_BACKGROUND = 0.85
# These rows of each square panel are kept.
_ROWS = slice(30, 270)


def build_scene() -> None:
    harness.clear_scene()
    for row, kinds in enumerate(_KINDS):
        for column, kind in enumerate(kinds):
            ball = add_ball(new_material(kind, SAMPLES[kind]), segments=48)
            ball.location = _FACING @ Vector(((column - 1) * _SPACING, 1.65 - row * _SPACING, 0))


def panel(caption: str) -> Floats:
    """Renders the open scene above a caption."""
    bpy.ops.object.text_add(location=_FACING @ Vector((0, -2.4, 0)), rotation=_FACING.to_euler())
    text: Any = present(bpy.context.object).data
    text.body, text.align_x, text.size = caption, "CENTER", 0.5
    text.materials.append(new_material("Ink", lambda nodes: nodes.add("Emission", {"Strength": 0.0})))
    picture = render(_VIEW, _SIZE, samples=64, has_sun=True)
    return (over_white(picture) - (1 - _BACKGROUND) * (1 - picture[..., 3:]))[_ROWS]


def main() -> int:
    harness.install_extension()
    build_scene()
    with TemporaryDirectory() as folder:
        stock = Path(folder) / "stock.glb"
        bpy.ops.export_scene.gltf(filepath=str(stock))
        baked, _ = export_files(Path(folder), bake_size=512)
        panels = []
        for caption, open_file, path in (
            ("Blender's own glTF export", open_as_viewer, stock),
            ("Polykeep, in a viewer", open_as_viewer, baked),
            ("Polykeep, back in Blender", open_restored, baked),
        ):
            open_file(path)
            panels.append(panel(caption))
        save_picture(np.hstack(panels), _PICTURE)
    return 0


if __name__ == "__main__":
    harness.exit_now(main())
