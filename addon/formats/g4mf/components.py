"""Cameras and lights, both ways."""

from typing import Any

import numpy as np

from ...mesh.arrays import Array
from ...scene.model import Camera, Light, LightKind
from ...storage.json_tree import JsonNode
from .losses import G4mfLoss
from .source import Source

_WIDEST_VIEW = 3.1415925


def write_camera(camera: Camera) -> dict[str, Any]:
    members: dict[str, Any] = {"keepAspect": int(camera.is_vertical), "clipNear": camera.near}
    if camera.far is not None and camera.far > (camera.near or 0):
        members["clipFar"] = camera.far
    if camera.is_orthographic:
        members |= {"type": "orthographic", "size": max(camera.extent, 1e-6)}
    else:
        members |= {"type": "perspective", "fov": min(camera.extent, _WIDEST_VIEW)}
    return {key: value for key, value in members.items() if value is not None}


def read_camera(node: JsonNode) -> Camera:
    is_orthographic = (
        node["type"].choice({"perspective": False, "orthographic": True}) if node["type"] else False
    )
    near, far = (node[key].number() if node[key] else None for key in ("clipNear", "clipFar"))
    if near is not None and near <= 0 and not is_orthographic:
        raise node["clipNear"].error("must be positive for a perspective camera")
    if near is not None and far is not None and far <= near:
        raise node["clipFar"].error("must be greater than clipNear")
    extent = node["size"].number(1.0) if is_orthographic else node["fov"].number(np.pi / 2)
    if extent <= 0 or (not is_orthographic and extent > _WIDEST_VIEW):
        raise (
            node["size"].error("must be positive")
            if is_orthographic
            else node["fov"].error("must be between 0 and pi")
        )
    return Camera(is_orthographic, extent, node["keepAspect"].index(default=1) != 0, near, far)


def uniform_scale(world: Array) -> float:
    basis = world[:-1, :-1]
    return float(abs(np.linalg.det(basis)) ** (1 / len(basis))) or 1.0


def write_light(light: Light, scale: float) -> dict[str, Any]:
    """G4MF scales a light's range with its node and Blender does not, so `scale` is divided out."""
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
    """One number is a grey, as in Godot 4D."""
    numbers = node.numbers(*lengths)
    return numbers * 3 if len(numbers) == 1 else numbers


def read_light(source: Source, reference: JsonNode, scale: float) -> Light:
    """The specification's text puts a light in its node, and its schema puts an index there."""
    node = reference if isinstance(reference.value, dict) else source.item("lights", reference)
    kinds = {kind.value: kind for kind in LightKind}
    name = node["type"].text(LightKind.POINT.value)
    if name not in kinds:
        source.losses.add(G4mfLoss.G4MF_UNKNOWN_LIGHTS, node.path, name)
    kind = kinds.get(name, LightKind.POINT)
    return Light(
        kind,
        color=tuple(read_color(node["color"], 1, 3, 4)[:3]) if node["color"] else (1.0, 1.0, 1.0),
        intensity=node["intensity"].number(1000.0) * (1 if kind is LightKind.SUN else scale * scale),
        inner_angle=node["coneInnerAngle"].number(0.0),
        outer_angle=node["coneOuterAngle"].number(np.pi / 4),
        range=node["range"].number() * scale if node["range"] else None,
    )
