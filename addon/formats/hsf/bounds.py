"""Compares a scene with the bounding box that its file states."""

from functools import cache
from itertools import product

import numpy as np

from ...mesh import Mesh
from ...mesh.arrays import Array
from ...scene.model import Node, SceneMesh, world_matrices

_MARGIN = 0.01  # of the box's longest side, for rounded points
# Towards the faces, edges and corners of a cube, one of each opposite pair.
_DIRECTIONS = np.array(list(product((1, 0, -1), repeat=3))[:13], np.float32)


def outside_box(nodes: list[Node], box: Array) -> list[str]:
    """The names of the shown objects that leave it."""
    margin = _MARGIN * np.ptp(box, axis=0).max() + 1e-6 * np.abs(box).max()
    extremes, names = cache(_extremes), []
    with np.errstate(all="ignore"):
        for node, world in world_matrices(nodes).items():
            if isinstance(node.content, SceneMesh) and not node.state.hidden:
                points = extremes(node.content.mesh) @ world[:3, :3].T + world[:3, 3]
                if not ((points >= box[0] - margin) & (points <= box[1] + margin)).all():
                    names.append(node.name)
    return names


def _extremes(mesh: Mesh) -> Array:
    """A few outermost points, so that each further instance of a large mesh costs little."""
    if not len(mesh.positions):
        return mesh.positions
    heights = (mesh.positions @ direction for direction in _DIRECTIONS)
    return mesh.positions[np.ravel([(each.argmin(), each.argmax()) for each in heights])]
