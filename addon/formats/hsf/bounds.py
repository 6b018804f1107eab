"""Compares a scene with the bounding box that its file states."""

import numpy as np

from ...mesh.arrays import Array
from ...scene.model import Node, SceneMesh, world_matrices

_MARGIN = 0.01  # of the box's longest side, for rounded points


def outside_box(nodes: list[Node], box: Array) -> list[str]:
    """The names of the shown objects that leave it."""
    margin = _MARGIN * np.ptp(box, axis=0).max() + 1e-6 * np.abs(box).max()
    names = []
    with np.errstate(all="ignore"):
        for node, world in world_matrices(nodes).items():
            mesh = node.content.mesh if isinstance(node.content, SceneMesh) else None
            if mesh and not node.state.hidden:
                points = mesh.positions @ world[:3, :3].T + world[:3, 3]
                if not ((points >= box[0] - margin) & (points <= box[1] + margin)).all():
                    names.append(node.name)
    return names
