"""Measures how far viewers' and restored materials differ from the original, in Cycles renders."""

import harness  # isort: skip
import argparse
import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import addon_utils
import bpy
import numpy as np
from material_renders import View, difference, over_white, render, save_picture, view_of_scene
from material_samples import GOLD, GREEN, SAMPLES, add_ball, new_material

from polykeep.blender.access import active_scene, active_view_layer, present
from polykeep.blender.objects.collections import walk_layers
from polykeep.mesh.arrays import Floats

_OPTIONS: dict[str, dict[str, Any]] = {
    "scene.glb": {"export_apply": True, "export_keep_source": True, "export_bake_materials": True}
    | {"use_active_scene": True, "export_current_frame": True, "export_animations": False}
    | {"use_renderable": True},
    "scene.g4tf": {"apply_modifiers": True, "keep_source": True, "bake_materials": True},
}
# Balls are this many metres apart, so that they hardly shade each other.
_SPACING = 30


def export_files(folder: Path, bake_size: int) -> list[Path]:
    """Exports the open scene as glTF and as G4MF, baked and with its source."""
    gltf, g4mf = (folder / name for name in _OPTIONS)
    exporters = harness.OPERATORS.export_scene
    exporters.gltf_bmesh(filepath=str(gltf), export_bake_size=bake_size, **_OPTIONS[gltf.name])
    exporters.g4mf(filepath=str(g4mf), bake_size=bake_size, **_OPTIONS[g4mf.name])
    return [gltf, g4mf]


def open_as_viewer(path: Path) -> None:
    """Opens glTF with Blender's own importer alone. It has none for G4MF, which loses its extras instead."""
    harness.clear_scene()
    if path.suffix == ".g4tf":
        plain = path.with_stem("plain")
        plain.write_text(json.dumps(json.loads(path.read_bytes(), object_hook=_without_extras)))
        harness.OPERATORS.import_scene.g4mf(filepath=str(plain))
        return
    addon_utils.disable(harness.ADDON, default_set=True)
    try:
        bpy.ops.import_scene.gltf(filepath=str(path), disable_bone_shape=True)
    finally:
        addon_utils.enable(harness.ADDON, default_set=True)


def _without_extras(members: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in members.items() if key != "extras"}


def open_restored(path: Path) -> None:
    harness.clear_scene()
    importers = harness.OPERATORS.import_scene
    importer = importers.g4mf if path.suffix == ".g4tf" else importers.gltf_bmesh
    importer(filepath=str(path), restore_scene=True, restore_collections=True)


def render_all(files: list[Path], views: list[View], size: int, samples: int) -> dict[str, list[Floats]]:
    """Renders the open scene as `original`, and then its files as `viewer.glb`, `restored.glb` and so on."""
    frame = active_scene().frame_current
    pictures = {"original": [render(view, size, samples) for view in views]}
    for path in files:
        for name, open_file in (("viewer", open_as_viewer), ("restored", open_restored)):
            open_file(path)
            active_scene().frame_set(frame)
            pictures[name + path.suffix] = [render(view, size, samples) for view in views]
    return pictures


def line_up(materials: list[bpy.types.Material]) -> dict[str, View]:
    """Replaces the scene by one with a ball for each material, and returns the view of each ball."""
    scene = active_scene()
    bpy.data.batch_remove([*bpy.data.objects, *bpy.data.collections])
    scene.unit_settings.scale_length = 1
    views = {}
    for index, material in enumerate(materials):
        ball = add_ball(material)
        ball.location.x = index * _SPACING
        views[material.name] = View(ball.location[:])
    return views


def measure(
    views: dict[str, View], folder: Path, bake_size: int, size: int, samples: int
) -> dict[str, dict[str, float]]:
    """Returns for each view of the open scene how far each picture is from the original's."""
    pictures = render_all(export_files(folder, bake_size), list(views.values()), size, samples)
    columns = [np.vstack([over_white(picture) for picture in column[::-1]]) for column in pictures.values()]
    save_picture(np.hstack(columns), folder / "renders.png")
    originals = pictures.pop("original")
    return {
        subject: {name: difference(originals[row], column[row]) for name, column in pictures.items()}
        for row, subject in enumerate(views)
    }


def replace_missing_data() -> None:
    """Puts a test pattern in the place of each missing image, and removes the missing materials."""
    bpy.data.batch_remove([material for material in bpy.data.materials if material.is_missing])
    for image in [image for image in bpy.data.images if image.source == "FILE" and not image.size[0]]:
        pattern: Any = bpy.data.images.new(image.name, 64, 64)
        pattern.colorspace_settings.name = present(image.colorspace_settings).name
        is_normal_map = "norm" in image.name.lower()
        low, high = ((0.4, 0.5, 1, 1), (0.6, 0.5, 1, 1)) if is_normal_map else (GREEN, GOLD)
        pattern.pixels.foreach_set(np.linspace(low, high, 64 * 64, dtype=np.float32).ravel())
        pattern.pack()
        image.user_remap(pattern)


def _set_up(path: Path | None, on_balls: bool, replaces_missing: bool) -> dict[str, View]:
    if path is None:
        harness.clear_scene()
        return line_up([new_material(name, build) for name, build in SAMPLES.items()])
    harness.open_scene(path)
    if replaces_missing:
        replace_missing_data()
    for armature in bpy.data.armatures:  # G4MF shows viewers no pose.
        armature.pose_position = "REST"
    if not any(obj.type == "MESH" and obj.visible_get() and not obj.hide_render for obj in bpy.data.objects):
        for layer in walk_layers(present(active_view_layer().layer_collection)):
            layer.exclude = False  # This is a library of assets, all of which are put away.
    if not on_balls:
        return {"scene": view_of_scene()}
    return line_up([item for item in bpy.data.materials if not (item.is_missing or item.is_grease_pencil)])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="*", help=".blend files; by default, built-in materials")
    parser.add_argument("--balls", action="store_true", help="show each of a file's materials on a ball")
    parser.add_argument("--replace-missing", action="store_true", help=replace_missing_data.__doc__)
    parser.add_argument("--bake-size", type=int, default=0)
    parser.add_argument("--size", type=int, default=96, help="the width of each picture")
    parser.add_argument("--samples", type=int, default=32)
    parser.add_argument("--keep", type=Path, help="a folder for the exported files and the pictures")
    arguments = parser.parse_args()
    harness.install_extension()
    for path in arguments.files or [None]:
        name = path.stem if path else "samples"
        views = _set_up(path, arguments.balls, arguments.replace_missing)
        if not views:
            continue
        with TemporaryDirectory() as temporary:
            folder = (arguments.keep or Path(temporary)) / name
            folder.mkdir(parents=True, exist_ok=True)
            results = measure(views, folder, arguments.bake_size, arguments.size, arguments.samples)
        for subject, values in results.items():
            print(f"{name} | {subject} |", ", ".join(f"{key} {value:.1f}" for key, value in values.items()))
    return 0


if __name__ == "__main__":
    harness.exit_now(main())
