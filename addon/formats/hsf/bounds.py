"""Compares a scene with the bounding box that its file states."""

from functools import cache
from itertools import product

import numpy as np

from ...mesh import Mesh
from ...mesh.arrays import Array
from ...scene.model import Node, SceneMesh, world_matrices

# Quantised points may leave the box by this fraction of its longest side.
_MARGIN = 0.01
# Far from the origin, 32-bit floats need a margin that is relative to the coordinates.
_FLOAT_PRECISION = 1e-6
# These point to the faces, edges and corners of a cube, with only one of each opposite pair.
_DIRECTIONS = np.array(list(product((1, 0, -1), repeat=3))[:13], np.float32)


def outside_box(nodes: list[Node], box: Array) -> list[str]:
    """Returns the names of the visible mesh objects that reach outside the bounding box."""
    margin = _MARGIN * np.ptp(box, axis=0).max() + _FLOAT_PRECISION * np.abs(box).max()
    extreme_points = cache(_extreme_points)
    names = []
    with np.errstate(all="ignore"):
        for node, world in world_matrices(nodes).items():
            if isinstance(node.content, SceneMesh) and not node.state.hidden:
                points = extreme_points(node.content.mesh) @ world[:3, :3].T + world[:3, 3]
                if not ((points >= box[0] - margin) & (points <= box[1] + margin)).all():
                    names.append(node.name)
    return names


def _extreme_points(mesh: Mesh) -> Array:
    """Returns a few outermost points, so that each further instance of a large mesh is cheap to check."""
    if not len(mesh.positions):
        return mesh.positions
    projections = (mesh.positions @ direction for direction in _DIRECTIONS)
    return mesh.positions[np.ravel([(heights.argmin(), heights.argmax()) for heights in projections])]
