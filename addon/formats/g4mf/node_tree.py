"""Reads the hierarchy of a file's nodes, and checks its rules."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...mesh.arrays import Array
from ...storage.json_tree import JsonNode
from ...storage.limits import MAX_FLOAT, MAX_NODE_DEPTH
from .losses import G4mfLoss
from .names import polykeep_extras
from .source import Source
from .transforms import TRANSFORM_KEYS, read_transform

ComponentType = Literal["bone", "camera", "light", "mesh", "model", "physics", "skeleton"]

# Where a component has two keys, the second is that of the 2025-09 revision.
_COMPONENT_KEYS: dict[ComponentType, tuple[str, ...]] = {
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
    """A node of the file, with its place in the hierarchy. Its matrices have the file's dimensions."""

    index: int
    json: JsonNode
    parent: "TreeNode | None"
    matrix: Array
    world: Array
    # A node is visible only if all its ancestors are visible too.
    is_visible: bool
    component_type: ComponentType | None
    component: JsonNode
    # This is true if Polykeep's writer had moved the component to an added child node, called a part.
    is_from_part: bool = False
    depth: int = 0

    @property
    def mesh_instance(self) -> JsonNode:
        """The mesh component as a `meshInstance` object. The 2025-09 revision has only the mesh's index."""
        if isinstance(self.component.value, dict):
            return self.component
        return JsonNode({"mesh": self.component.value}, self.component.path.removesuffix("/mesh"))


def read_tree(source: Source) -> list[TreeNode]:
    """Returns the root and its descendants, parents first. A file with no nodes gets one for each mesh."""
    nodes = source.table("nodes")
    if not nodes:
        return _nodes_for_meshes(source)
    _check_root(source, nodes[0])

    tree = [_read_node(source, 0, None)]
    reached = {0}
    # The list grows while it is walked, which visits the nodes breadth first.
    for parent in tree:
        for reference in parent.json["children"]:
            index = source.index_in("nodes", reference)
            if index in reached:
                raise reference.error(
                    f"makes node {index} a child again; a node has one parent, and the root none"
                )
            reached.add(index)
            child = _read_node(source, index, parent)
            if _is_part_of(child, parent):
                parent.component_type = child.component_type
                parent.component = child.component
                parent.is_from_part = True
            else:
                tree.append(child)
    for index in set(range(len(nodes))) - reached:
        source.losses.add(G4mfLoss.G4MF_STRAY_NODES, nodes[index].path)
    return tree


def _nodes_for_meshes(source: Source) -> list[TreeNode]:
    """Returns a top-level node with no transform for each of the file's meshes."""
    identity = np.eye(source.dimension + 1)
    return [
        TreeNode(
            index,
            json=mesh,
            parent=None,
            matrix=identity,
            world=identity,
            is_visible=True,
            component_type="mesh",
            component=JsonNode({"mesh": index}, mesh.path),
        )
        for index, mesh in enumerate(source.table("meshes"))
    ]


def _check_root(source: Source, root: JsonNode) -> None:
    """Raises FormatError if the root has a transform, or only warns if that transform is the identity."""
    rule = "is the root, and must have no transform"
    if not np.array_equal(read_transform(root, source.dimension), np.eye(source.dimension + 1)):
        raise root.error(rule)
    if any(root[key] for key in TRANSFORM_KEYS):
        source.note_broken_rule(root, rule)


def _is_part_of(child: TreeNode, parent: TreeNode) -> bool:
    """Returns whether `child` exists only to hold its parent's component, and can be merged back."""
    is_marked = bool(polykeep_extras(child.json)["isPart"])
    return is_marked and parent.component_type is None and not child.json["children"]


def _read_node(source: Source, index: int, parent: TreeNode | None) -> TreeNode:
    node = source.table("nodes")[index]
    component_type, component = _read_component(node)
    if component_type == "bone" and not (parent and parent.component_type in ("bone", "skeleton")):
        raise node.error("is a bone, so its parent must be a bone or a skeleton")
    matrix = read_transform(node, source.dimension)
    world = parent.world @ matrix if parent else matrix
    if np.abs(world).max() > MAX_FLOAT:
        raise node.refusal("has a transform too large for Blender")
    is_visible = node["visible"].flag(True) and (parent is None or parent.is_visible)
    depth = parent.depth + 1 if parent else 0
    if depth > MAX_NODE_DEPTH:
        raise node.refusal(f"has more than {MAX_NODE_DEPTH} ancestors")
    return TreeNode(index, node, parent, matrix, world, is_visible, component_type, component, depth=depth)


def _read_component(node: JsonNode) -> tuple[ComponentType | None, JsonNode]:
    """Returns the type and the JSON of a node's one component, or None and an absent value."""
    components = [(name, node[key]) for name, keys in _COMPONENT_KEYS.items() for key in keys if node[key]]
    if len(components) > 1:
        raise node.error(f"must have one component, but has {' and '.join(name for name, _ in components)}")
    return components[0] if components else (None, JsonNode(None, node.path))
