"""Renders the open scene in Cycles under a white world, and measures how far two such pictures differ."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import bpy
import numpy as np
from mathutils import Vector

from polykeep.blender.access import active_scene, present, unit_scale
from polykeep.blender.materials.images import image_from_pixels, read_pixels
from polykeep.blender.temporary import Scratch
from polykeep.mesh.arrays import Floats

# The camera looks from this direction, and the sun shines from the other.
TO_CAMERA = Vector((0.6, -1.0, 0.5)).normalized()
_TO_SUN = Vector((-0.5, -0.6, 0.8))


class View(NamedTuple):
    """The sphere that a picture shows, in metres."""

    centre: tuple[float, ...] = (0.0, 0.0, 0.0)
    radius: float = 1.05


def view_of_scene() -> View:
    """Returns the view that holds every mesh of the open scene."""
    corners = [
        instance.matrix_world @ Vector(corner)
        for instance in bpy.context.evaluated_depsgraph_get().object_instances
        if (obj := present(instance.object)).type == "MESH" and not obj.hide_render
        for corner in obj.bound_box
    ]
    points = np.array(corners) * unit_scale() if corners else np.zeros((1, 3))
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    return View(tuple(centre), float(np.linalg.norm(points - centre, axis=1).max()) or 1.0)


def render(view: View, size: int = 64, samples: int = 32, has_sun: bool = False) -> Floats:
    """Returns sRGB pixels with alpha. This changes the scene's settings, and switches its lights off.

    A white world hides roughness and bumps. With `has_sun`, the world is dim and a sun shows them.
    """
    scene: Any = active_scene()
    _set_up(scene, size, samples)
    centre, radius = Vector(view.centre) / unit_scale(), view.radius / unit_scale()
    with Scratch() as scratch, TemporaryDirectory() as folder:
        scene.world = _world(0.3 if has_sun else 1.0, scratch)
        camera: Any = scratch.add(bpy.data.cameras.new("Camera"))
        camera.type, camera.ortho_scale = "ORTHO", 2 * radius
        camera.clip_start, camera.clip_end = radius / 2, 4 * radius
        scene.camera = _add_facing(camera, TO_CAMERA, scratch)
        scene.camera.location = centre + 2 * radius * TO_CAMERA
        if has_sun:
            sun: Any = scratch.add(bpy.data.lights.new("Sun", "SUN"))
            sun.energy, sun.angle = 3.0, 0.2
            _add_facing(sun, _TO_SUN, scratch)
        scene.render.filepath = str(Path(folder) / "render.png")
        bpy.ops.render.render(write_still=True, scene=scene.name)
        return read_pixels(scratch.add(bpy.data.images.load(scene.render.filepath)))


def over_white(picture: Floats) -> Floats:
    return picture[..., :3] * picture[..., 3:] + 1 - picture[..., 3:]


def save_picture(colors: Floats, path: Path) -> None:
    """Saves sRGB pixels that have no alpha as a PNG."""
    path.write_bytes(image_from_pixels("", np.dstack([colors, np.ones(colors.shape[:2], np.float32)])).data)


def difference(first: Floats, second: Floats) -> float:
    """Returns the mean difference, out of 255, over the pixels that an object covers in either picture.

    Two empty pictures give NaN, which is under no limit.
    """
    is_covered = np.maximum(first[..., 3], second[..., 3]) > 0.1
    gaps = np.abs(over_white(first) - over_white(second))[is_covered]
    return float(gaps.mean() * 255) if gaps.size else np.nan


def _set_up(scene: Any, size: int, samples: int) -> None:
    for setting in scene.cycles.bl_rna.properties.keys():  # noqa: SIM118
        scene.cycles.property_unset(setting)
    settings: dict[Any, dict[str, Any]] = {
        scene.render: {"engine": "CYCLES", "resolution_x": size, "resolution_y": size}
        | {"resolution_percentage": 100, "film_transparent": True, "dither_intensity": 0}
        | {"threads_mode": "FIXED", "threads": 1}
        | dict.fromkeys(("use_compositing", "use_sequencer", "use_border", "use_motion_blur"), False),
        scene.cycles: {"device": "CPU", "samples": samples, "seed": 0, "film_exposure": 1}
        | dict.fromkeys(("use_adaptive_sampling", "use_denoising", "film_transparent_glass"), False),
        scene.view_settings: {"view_transform": "Standard", "look": "None", "exposure": 0, "gamma": 1},
        scene.render.image_settings: {"media_type": "IMAGE", "file_format": "PNG"}
        | {"color_mode": "RGBA", "color_depth": "8"},
    }
    for struct, values in settings.items():
        for name, value in values.items():
            if hasattr(struct, name):
                setattr(struct, name, value)
    scene.timeline_markers.clear()  # A marker can switch cameras.
    for light in bpy.data.lights:
        light.color = (0, 0, 0)


def _world(brightness: float, scratch: Scratch) -> bpy.types.World:
    world: Any = scratch.add(bpy.data.worlds.new("White"))
    if not world.node_tree:
        world.use_nodes = True
    world.node_tree.nodes["Background"].inputs["Color"].default_value = (*[brightness] * 3, 1)
    return world


def _add_facing(data: bpy.types.ID, direction: Vector, scratch: Scratch) -> bpy.types.Object:
    obj = scratch.add(bpy.data.objects.new(data.name, data))
    obj.rotation_euler = direction.to_track_quat("Z", "Y").to_euler()
    present(active_scene().collection).objects.link(obj)
    return obj
