"""Reads TKE_Camera and TKE_View."""

from typing import NamedTuple

import numpy as np

from ...scene.model import Camera, Node
from .stream import Stream

_PERSPECTIVE, _STRETCHED, _OBLIQUE_Y, _OBLIQUE_X, _NEAR_LIMIT = 0x01, 0x02, 0x04, 0x08, 0x10
# The clipping range, in distances to the target.
_NEAR, _FAR = 1e-3, 100
_PICTURE_ASPECT = 16 / 9  # Blender's default


class CameraRecord(NamedTuple):
    node: Node | None  # None if it looks nowhere
    is_distorted: bool


def read_camera(stream: Stream, is_view: bool = False) -> CameraRecord:
    projection, (position, target, up) = stream.byte(), stream.coordinates(3)
    width, height = np.abs(stream.coordinates(1, 2)[0]).tolist()
    skews = stream.floats((projection & (_OBLIQUE_Y | _OBLIQUE_X)).bit_count(), 1)
    near = float(stream.floats(1, 1)[0, 0]) if projection & _NEAR_LIMIT else 0.0
    name = stream.name().decode(errors="replace").replace("\0", "") if is_view else ""

    back = position - target
    right, distance = np.cross(up, back), float(np.linalg.norm(back))
    axes = np.array([right, np.cross(back, right), back])
    lengths = np.linalg.norm(axes, axis=1, keepdims=True)
    if not lengths.all() or not max(width, height):
        return CameraRecord(None, False)
    matrix = np.eye(4)
    matrix[:3] = np.vstack([axes / lengths, position]).T
    # The field is the least that must be in the picture.
    is_vertical = height * _PICTURE_ASPECT >= width
    field = height if is_vertical else width
    extent = 2 * float(np.arctan2(field / 2, distance)) if projection & _PERSPECTIVE else field
    camera = Camera(
        not projection & _PERSPECTIVE, extent, is_vertical, distance * max(near, _NEAR), distance * _FAR
    )
    return CameraRecord(
        Node(name or "Camera", None, matrix, camera), bool(projection & _STRETCHED or skews.any())
    )
