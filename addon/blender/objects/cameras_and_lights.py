"""Converts Blender's cameras and lights to those of the scene model, and back."""

import math
from typing import Any

import bpy

from ...scene.losses import Losses
from ...scene.model import Camera, Light, LightKind
from ..access import active_scene, present
from ..losses import BlenderLoss

# As in Blender's glTF add-on, a watt is 683 lumens, which a lamp spreads over the whole sphere.
_LUMENS_PER_WATT = 683
# Blender needs a far plane, and a file may have none.
_DEFAULT_CLIP_END = 10_000.0


def read_camera(camera: bpy.types.Camera, losses: Losses) -> Camera:
    render = present(active_scene().render)
    is_portrait = render.resolution_y * render.pixel_aspect_y > render.resolution_x * render.pixel_aspect_x
    is_vertical = camera.sensor_fit == "VERTICAL" or (camera.sensor_fit == "AUTO" and is_portrait)
    if camera.type not in ("PERSP", "ORTHO"):
        losses.add(BlenderLoss.PANORAMAS, camera.name)
    is_orthographic = camera.type == "ORTHO"
    extent = camera.ortho_scale if is_orthographic else camera.angle
    return Camera(is_orthographic, extent, is_vertical, camera.clip_start, camera.clip_end)


def build_camera(name: str, camera: Camera) -> bpy.types.Camera:
    created = bpy.data.cameras.new(name)
    created.sensor_fit = "VERTICAL" if camera.is_vertical else "HORIZONTAL"
    if camera.is_orthographic:
        created.type = "ORTHO"
        created.ortho_scale = camera.extent
    else:
        created.angle = camera.extent
    if camera.near is not None:
        created.clip_start = camera.near
    created.clip_end = _DEFAULT_CLIP_END if camera.far is None else camera.far
    return created


def _intensity_per_watt(kind: LightKind) -> float:
    return _LUMENS_PER_WATT / (1 if kind is LightKind.SUN else 4 * math.pi)


def read_light(light: Any, losses: Losses) -> Light:
    """Converts a light of any type. Exposure and temperature exist only from Blender 4.5."""
    if light.type == "AREA":
        losses.add(BlenderLoss.AREA_LIGHTS, light.name)
    if light.energy < 0:
        losses.add(BlenderLoss.NEGATIVE_LIGHTS, light.name)
    kind = LightKind.__members__.get(light.type, LightKind.POINT)
    watts = max(light.energy, 0) * 2 ** getattr(light, "exposure", 0)
    color = list(light.color)
    if getattr(light, "use_temperature", False):
        color = [channel * tint for channel, tint in zip(color, light.temperature_color, strict=True)]
    outer_angle = light.spot_size / 2 if kind is LightKind.SPOT else 0.0
    return Light(
        kind,
        tuple(color),
        watts * _intensity_per_watt(kind),
        inner_angle=outer_angle * (1 - getattr(light, "spot_blend", 0)),
        outer_angle=outer_angle,
        range=light.cutoff_distance if light.use_custom_distance else None,
    )


def build_light(name: str, light: Light) -> bpy.types.Light:
    light_type: Any = light.kind.name
    created: Any = bpy.data.lights.new(name, light_type)
    created.color = light.color
    created.energy = light.intensity / _intensity_per_watt(light.kind)
    if light.kind is LightKind.SPOT:
        created.spot_size = 2 * light.outer_angle
        created.spot_blend = 1 - light.inner_angle / light.outer_angle if light.outer_angle else 0
    if light.range is not None:
        created.use_custom_distance = True
        created.cutoff_distance = light.range
    return created
