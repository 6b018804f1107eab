"""Reads TKE_Camera and TKE_View as camera objects."""

from typing import NamedTuple

import numpy as np

from ...mesh.arrays import Array
from ...scene.model import Camera, Node
from .stream import Stream

# The bits of a camera's projection
_PERSPECTIVE = 0x01
_STRETCHED = 0x02
_OBLIQUE_Y = 0x04
_OBLIQUE_X = 0x08
_NEAR_LIMIT = 0x10

# The clipping range is measured in distances from the camera to its target.
_MIN_CLIP_START = 1e-3
_CLIP_END = 100
_BLENDER_DEFAULT_ASPECT = 16 / 9


class CameraRecord(NamedTuple):
    """A camera from the stream. It has no node if it has no direction or no field of view."""

    node: Node | None
    # The camera is skewed or stretched, which the node does not reproduce.
    is_distorted: bool


def read_camera(stream: Stream, is_view: bool = False) -> CameraRecord:
    """Reads a camera. A view is a camera that is followed by its name."""
    projection = stream.byte()
    position, target, up = stream.coordinates(3)
    width, height = np.abs(stream.coordinates(1, 2)[0]).tolist()
    skews = stream.floats((projection & (_OBLIQUE_Y | _OBLIQUE_X)).bit_count(), 1)
    near_limit = float(stream.floats(1, 1)[0, 0]) if projection & _NEAR_LIMIT else 0.0
    name = stream.name().decode(errors="replace").replace("\0", "") if is_view else ""

    matrix = _look_at(position, target, up)
    if matrix is None or not max(width, height):
        return CameraRecord(None, False)
    distance = float(np.linalg.norm(position - target))
    is_perspective = bool(projection & _PERSPECTIVE)
    # HSF's field is the smallest rectangle at the target that must be in the picture.
    is_vertical = height * _BLENDER_DEFAULT_ASPECT >= width
    field = height if is_vertical else width
    camera = Camera(
        is_orthographic=not is_perspective,
        extent=2 * float(np.arctan2(field / 2, distance)) if is_perspective else field,
        is_vertical=is_vertical,
        near=distance * max(near_limit, _MIN_CLIP_START),
        far=distance * _CLIP_END,
    )
    is_distorted = bool(projection & _STRETCHED or skews.any())
    return CameraRecord(Node(name or "Camera", None, matrix, camera), is_distorted)


def _look_at(position: Array, target: Array, up: Array) -> Array | None:
    """Returns the matrix of a camera that looks along its -Z axis, or None if the vectors define none."""
    back = position - target
    right = np.cross(up, back)
    axes = np.array([right, np.cross(back, right), back])
    lengths = np.linalg.norm(axes, axis=1, keepdims=True)
    if not lengths.all():
        return None
    matrix = np.eye(4)
    matrix[:3] = np.vstack([axes / lengths, position]).T
    return matrix
