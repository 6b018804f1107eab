"""Reads and writes the camera and light components of nodes."""

from typing import Any

import numpy as np

from ...mesh.arrays import Array
from ...scene.model import Camera, Light, LightKind
from ...storage.json_tree import JsonNode
from .losses import G4mfLoss
from .source import Source

# A field of view must be less than pi, and an orthographic size must be positive.
_MAX_FOV = 3.1415925
_MIN_ORTHOGRAPHIC_SIZE = 1e-6
_IS_ORTHOGRAPHIC = {"perspective": False, "orthographic": True}

_LIGHT_KINDS = {kind.value: kind for kind in LightKind}
_DEFAULT_INTENSITY = 1000.0


def write_camera(camera: Camera) -> dict[str, Any]:
    members: dict[str, Any] = {"keepAspect": int(camera.is_vertical)}
    if camera.near is not None:
        members["clipNear"] = camera.near
    if camera.far is not None and camera.far > (camera.near or 0):
        members["clipFar"] = camera.far
    if camera.is_orthographic:
        return members | {"type": "orthographic", "size": max(camera.extent, _MIN_ORTHOGRAPHIC_SIZE)}
    return members | {"type": "perspective", "fov": min(camera.extent, _MAX_FOV)}


def read_camera(node: JsonNode) -> Camera:
    is_orthographic = node["type"].choice(_IS_ORTHOGRAPHIC) if node["type"] else False
    near = node["clipNear"].number() if node["clipNear"] else None
    far = node["clipFar"].number() if node["clipFar"] else None
    if near is not None and near <= 0 and not is_orthographic:
        raise node["clipNear"].error("must be positive for a perspective camera")
    if near is not None and far is not None and far <= near:
        raise node["clipFar"].error("must be greater than clipNear")
    if is_orthographic:
        extent = node["size"].number(1.0)
        if extent <= 0:
            raise node["size"].error("must be positive")
    else:
        extent = node["fov"].number(np.pi / 2)
        if not 0 < extent <= _MAX_FOV:
            raise node["fov"].error("must be between 0 and pi")
    is_vertical = node["keepAspect"].index(default=1) != 0
    return Camera(is_orthographic, extent, is_vertical, near, far)


def uniform_scale(world: Array) -> float:
    """Returns the geometric mean of a matrix's scale along its axes, or 1 if that is zero."""
    basis = world[:-1, :-1]
    return float(abs(np.linalg.det(basis)) ** (1 / len(basis))) or 1.0


def write_light(light: Light, scale: float) -> dict[str, Any]:
    """Returns a light's JSON.

    G4MF scales a light with its node and Blender does not, so the node's `scale` is divided out.
    """
    is_sun = light.kind is LightKind.SUN
    members: dict[str, Any] = {
        "type": light.kind.value,
        "color": list(light.color),
        "intensity": light.intensity / (1 if is_sun else scale**2),
    }
    if light.kind is LightKind.SPOT:
        members |= {"coneInnerAngle": light.inner_angle, "coneOuterAngle": light.outer_angle}
    if light.range is not None and not is_sun:
        members["range"] = light.range / scale
    return members


def read_color(node: JsonNode, *lengths: int) -> list[float]:
    """Returns the components of a colour. A single number is a grey, as in Godot 4D."""
    numbers = node.numbers(*lengths)
    return numbers * 3 if len(numbers) == 1 else numbers


def read_light(source: Source, component: JsonNode, scale: float) -> Light:
    """Reads a light, and applies its node's `scale` to its intensity and range."""
    # The specification's text puts the light itself in the node, but its schema puts an index there.
    node = component if isinstance(component.value, dict) else source.item("lights", component)
    type_name = node["type"].text(LightKind.POINT.value)
    if type_name not in _LIGHT_KINDS:
        source.losses.add(G4mfLoss.G4MF_UNKNOWN_LIGHTS, node.path, type_name)
    kind = _LIGHT_KINDS.get(type_name, LightKind.POINT)
    intensity_scale = 1 if kind is LightKind.SUN else scale * scale
    return Light(
        kind,
        color=tuple(read_color(node["color"], 1, 3, 4)[:3]) if node["color"] else (1.0, 1.0, 1.0),
        intensity=node["intensity"].number(_DEFAULT_INTENSITY) * intensity_scale,
        inner_angle=node["coneInnerAngle"].number(0.0),
        outer_angle=node["coneOuterAngle"].number(np.pi / 4),
        range=node["range"].number() * scale if node["range"] else None,
    )
