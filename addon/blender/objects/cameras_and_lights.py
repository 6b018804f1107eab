"""Blender's cameras and lights to the scene's and back."""

import math
from typing import Any

import bpy

from ...scene.losses import Losses
from ...scene.model import Camera, Light, LightKind
from ..losses import BlenderLoss

# As in Blender's glTF add-on: a watt is 683 lumens, which a lamp spreads over the whole sphere.
_LUMENS_PER_WATT = 683
_FAR_ENOUGH = 10_000.0


def read_camera(camera: Any, losses: Losses) -> Camera:
    render = bpy.context.scene.render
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
        created.type, created.ortho_scale = "ORTHO", camera.extent
    else:
        created.angle = camera.extent
    created.clip_start = created.clip_start if camera.near is None else camera.near
    created.clip_end = _FAR_ENOUGH if camera.far is None else camera.far
    return created


def _intensity_per_watt(kind: LightKind) -> float:
    return _LUMENS_PER_WATT / (1 if kind is LightKind.SUN else 4 * math.pi)


def read_light(light: Any, losses: Losses) -> Light:
    if light.type == "AREA":
        losses.add(BlenderLoss.AREA_LIGHTS, light.name)
    if light.energy < 0:
        losses.add(BlenderLoss.NEGATIVE_LIGHTS, light.name)
    kind = LightKind.__members__.get(light.type, LightKind.POINT)
    color, watts = list(light.color), max(light.energy, 0) * 2 ** getattr(light, "exposure", 0)
    if getattr(light, "use_temperature", False):
        color = [part * tint for part, tint in zip(color, light.temperature_color, strict=True)]
    outer = light.spot_size / 2 if kind is LightKind.SPOT else 0.0
    return Light(
        kind,
        tuple(color),
        watts * _intensity_per_watt(kind),
        inner_angle=outer * (1 - getattr(light, "spot_blend", 0)),
        outer_angle=outer,
        range=light.cutoff_distance if light.use_custom_distance else None,
    )


def build_light(name: str, light: Light) -> bpy.types.Light:
    kind: Any = light.kind.name
    created: Any = bpy.data.lights.new(name, kind)
    created.color, created.energy = light.color, light.intensity / _intensity_per_watt(light.kind)
    if light.kind is LightKind.SPOT:
        created.spot_size = 2 * light.outer_angle
        created.spot_blend = 1 - light.inner_angle / light.outer_angle if light.outer_angle else 0
    if light.range is not None:
        created.use_custom_distance, created.cutoff_distance = True, light.range
    return created
