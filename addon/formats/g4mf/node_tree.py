"""Reads the hierarchy of a file's nodes, and checks its rules."""

from dataclasses import dataclass

import numpy as np

from ...mesh.arrays import Array
from ...storage.json_tree import JsonNode
from ...storage.limits import MAX_FLOAT, MAX_NODE_DEPTH
from .losses import G4mfLoss
from .names import own_extras
from .source import Source
from .transforms import TRANSFORM_KEYS, read_transform

# Each component's key, in the current revision and in the 2025-09 one.
_COMPONENTS = {
    "bone": ("bone", "boneLength"),
    "camera": ("camera",),
    "light": ("light",),
    "mesh": ("meshInstance", "mesh"),
    "model": ("modelInstance", "model"),
    "physics": ("physics",),
    "skeleton": ("skeleton",),
}


@dataclass(eq=False)
class TreeNode:
    index: int
    node: JsonNode
    parent: "TreeNode | None"
    matrix: Array
    world: Array
    is_visible: bool
    kind: str | None
    component: JsonNode
    # Whether our writer moved the component to a child node.
    is_from_part: bool = False
    depth: int = 0

    @property
    def mesh_instance(self) -> JsonNode:
        """In the 2025-09 revision a node names its mesh itself."""
        if isinstance(self.component.value, dict):
            return self.component
        return JsonNode({"mesh": self.component.value}, self.component.path.removesuffix("/mesh"))


def read_tree(source: Source) -> list[TreeNode]:
    """The root and all below it, parents first. A file with no nodes gets one for each mesh."""
    nodes, identity = source.table("nodes"), np.eye(source.dimension + 1)
    if not nodes:
        return [
            TreeNode(
                index, mesh, None, identity, identity, True, "mesh", JsonNode({"mesh": index}, mesh.path)
            )
            for index, mesh in enumerate(source.table("meshes"))
        ]
    if not np.array_equal(read_transform(nodes[0], source.dimension), identity):
        raise nodes[0].error("is the root, and must have no transform")
    if any(nodes[0][key] for key in TRANSFORM_KEYS):
        source.repaired(nodes[0], "is the root, and must have no transform")

    tree, reached = [_read_node(source, 0, None)], {0}
    for parent in tree:  # It grows as it is walked.
        for reference in parent.node["children"]:
            index = source.index_in("nodes", reference)
            if index in reached:
                raise reference.error(
                    f"makes node {index} a child again; a node has one parent, and the root none"
                )
            reached.add(index)
            child = _read_node(source, index, parent)
            if own_extras(child.node)["isPart"] and parent.kind is None and not child.node["children"]:
                parent.kind, parent.component, parent.is_from_part = child.kind, child.component, True
            else:
                tree.append(child)
    for index in set(range(len(nodes))) - reached:
        source.losses.add(G4mfLoss.G4MF_STRAY_NODES, nodes[index].path)
    return tree


def _read_node(source: Source, index: int, parent: TreeNode | None) -> TreeNode:
    node = source.table("nodes")[index]
    components = [(kind, node[key]) for kind, keys in _COMPONENTS.items() for key in keys if node[key]]
    if len(components) > 1:
        raise node.error(f"must be one thing, but is {' and '.join(kind for kind, _ in components)}")
    kind, component = components[0] if components else (None, JsonNode(None, node.path))
    if kind == "bone" and not (parent and parent.kind in ("bone", "skeleton")):
        raise node.error("is a bone, so its parent must be a bone or a skeleton")
    matrix = read_transform(node, source.dimension)
    world = parent.world @ matrix if parent else matrix
    if np.abs(world).max() > MAX_FLOAT:
        raise node.refusal("has a transform too large for Blender")
    is_visible = node["visible"].flag(True) and (parent is None or parent.is_visible)
    depth = parent.depth + 1 if parent else 0
    if depth > MAX_NODE_DEPTH:
        raise node.refusal(f"has more than {MAX_NODE_DEPTH} ancestors")
    return TreeNode(index, node, parent, matrix, world, is_visible, kind, component, depth=depth)
