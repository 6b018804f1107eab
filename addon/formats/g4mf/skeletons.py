"""Reads the joints of skeletons, and the names and lengths of their bones."""

import numpy as np

from ...storage.json_tree import JsonNode
from .names import original_name
from .node_tree import TreeNode
from .source import NO_INDEX, Source

# G4MF's length for a bone that has none.
_NO_LENGTH = -1


def read_joints(source: Source, tree: list[TreeNode]) -> dict[TreeNode, list[TreeNode | None]]:
    """Returns the bone of each joint of each skeleton. A joint that has no bone is None."""
    return {
        skeleton: _read_skeleton_joints(source, skeleton.component["joints"], bones)
        for skeleton, bones in _bones_by_skeleton(tree).items()
    }


def _bones_by_skeleton(tree: list[TreeNode]) -> dict[TreeNode, dict[int, TreeNode]]:
    """Returns the bones of each skeleton, by their node indices."""
    bones: dict[TreeNode, dict[int, TreeNode]] = {}
    skeleton_of: dict[TreeNode | None, TreeNode] = {}
    for node in tree:
        if node.component_type == "skeleton":
            skeleton_of[node] = node
            bones[node] = {}
        elif node.component_type == "bone":
            skeleton_of[node] = skeleton_of[node.parent]
            bones[skeleton_of[node]][node.index] = node
    return bones


def _read_skeleton_joints(
    source: Source, references: JsonNode, bones: dict[int, TreeNode]
) -> list[TreeNode | None]:
    joints: list[TreeNode | None] = []
    for reference in references:
        if reference.value == NO_INDEX:
            joints.append(None)
        elif reference.index() in bones:
            joints.append(bones[reference.index()])
        else:
            raise reference.error("must be a bone of this skeleton")
    if (np.diff([bone.index for bone in joints if bone]) < 0).any():
        source.note_broken_rule(references, "must be in increasing order")
    return joints


def read_bone_length(bone: JsonNode) -> float | None:
    """Returns the length in a bone component, or None if the length is missing, 0 or -1."""
    # In the 2025-09 revision, the component is the length itself.
    node = bone["length"] if isinstance(bone.value, dict) else bone
    length = node.number(0.0)
    if length < 0 and length != _NO_LENGTH:
        raise node.error("must not be negative")
    return length if length > 0 else None


def unique_node_names(tree: list[TreeNode]) -> dict[TreeNode, str]:
    """Returns a name for every node.

    Vertex groups find their bones by name, so the names of one skeleton's bones are made unique.
    """
    names = {}
    # Each bone shares its parent's set, so a skeleton has one set for all its bones.
    used_bone_names: dict[TreeNode | None, set[str]] = {}
    for node in tree:
        label = (node.component_type or "node").capitalize()
        name = original_name(node.json, f"{label} {node.index}")
        if node.component_type == "bone":
            used = used_bone_names[node.parent]
            while name in used:
                name = f"{node.index} {name}"
            used.add(name)
            used_bone_names[node] = used
        else:
            used_bone_names[node] = set()
        names[node] = name
    return names
