"""Describes the transforms and the skins of a G4MF scene for the checksums that reveal later edits."""

from functools import cache

import numpy as np

from ...scene.model import Bone, Node, SceneMesh
from ..common.edits import FileNode, checksum, combined


def file_nodes(nodes: list[Node], has_topology: bool) -> dict[Node, FileNode]:
    """Returns what the file shows of each node. Without topology, vertices are split, and so are weights."""
    described: dict[Node, FileNode] = {}
    weights_of = cache(_weights)
    for node in nodes:
        parent = described[node.parent] if node.parent else None
        is_bone = isinstance(node.content, Bone)
        own = described[node] = FileNode(node.name, parent, node.matrix.copy, [] if is_bone else [node.state])
        if isinstance(node.content, SceneMesh):
            own.weights = weights_of(node.content) if has_topology else None
            own.skinned_by = parent if node.is_skinned else None
    return described


def _weights(content: SceneMesh) -> int | None:
    groups = [group for group in content.mesh.vertex_groups if len(group.vertices)]
    return combined(*(checksum(group.name, np.asarray(group.vertices), group.weights) for group in groups))
