"""Writes vertex groups as G4MF's skins, and reads skins back.

A skin is a list of entries in three parallel arrays: a vertex, a group number and a weight.
"""

from typing import Any

import numpy as np

from ...mesh import Mesh, VertexGroup
from ...mesh.arrays import Array, Indices, group_by
from ...storage.json_tree import JsonNode
from .accessors import read_floats, read_indices
from .source import Source
from .target import Target


def write_skin(target: Target, mesh: Mesh, group_names: list[str]) -> dict[str, Any]:
    """Returns the mesh's `skin` object. `group_names` is the numbering that a skeleton's meshes share."""
    numbers = {name: number for number, name in enumerate(group_names)}
    groups = np.concatenate(
        [np.full(len(group.vertices), numbers[group.name]) for group in mesh.vertex_groups]
    )
    vertices = np.concatenate([group.vertices for group in mesh.vertex_groups])
    weights = np.concatenate([group.weights for group in mesh.vertex_groups])
    # G4MF wants the entries sorted by vertex, and then by descending weight.
    order = np.lexsort((-weights, vertices))
    return {
        "groupNames": group_names,
        "groups": target.store_indices(groups[order]),
        "vertices": target.store_indices(vertices[order]),
        "weights": target.store(weights[order]),
    }


def read_skin(
    source: Source, skin: JsonNode, vertex_count: int, bone_names: tuple[str | None, ...]
) -> list[VertexGroup]:
    """Reads a skin as vertex groups. `bone_names` has the bone of each of the skeleton's joints, or None."""
    groups = read_indices(source, skin["groups"])
    vertices = read_indices(source, skin["vertices"], vertex_count)
    weights = read_floats(source, skin["weights"], 1).ravel()
    if not len(groups) == len(vertices) == len(weights):
        raise skin.error("must have as many groups as vertices and weights")
    vertex_steps = np.diff(vertices)
    if (vertex_steps < 0).any() or (np.diff(weights)[vertex_steps == 0] > 0).any():
        source.note_broken_rule(skin, "must be sorted by vertex, then by descending weight")
    listed_names = [name.text() for name in skin["groupNames"]]
    if "" in listed_names or len(set(listed_names)) != len(listed_names):
        source.note_broken_rule(skin["groupNames"], "must be unique and not empty")

    # Every listed group is kept, even an empty one, and so is every further group that has entries.
    numbers = np.union1d(groups[groups >= len(listed_names)], np.arange(len(listed_names)))
    names = _group_names(numbers.tolist(), listed_names, bone_names)
    # Several joints may have the same bone. Their groups have one name, and become one vertex group.
    index_of_name = {name: index for index, name in enumerate(dict.fromkeys(names))}
    merged_indices = np.array([index_of_name[name] for name in names], np.int32)
    offsets, order = group_by(merged_indices[np.searchsorted(numbers, groups)], len(index_of_name))
    vertex_groups = []
    for name, index in index_of_name.items():
        entries = order[offsets[index] : offsets[index + 1]]
        vertex_groups.append(_vertex_group(name, vertices[entries], weights[entries]))
    return vertex_groups


def _group_names(
    numbers: list[int], listed_names: list[str], bone_names: tuple[str | None, ...]
) -> list[str]:
    """Returns a name for each group number.

    Blender ties a vertex group to a bone by name. So a group that has a joint takes its bone's name, and any
    other group gets a name that no bone or earlier group has.
    """
    names = []
    used_names = set(bone_names)
    for number in numbers:
        name = bone_names[number] if number < len(bone_names) else None
        if name is None:
            listed_name = listed_names[number] if number < len(listed_names) else ""
            name = listed_name or f"Group {number}"
            while name in used_names:
                name += "_"
            used_names.add(name)
        names.append(name)
    return names


def _vertex_group(name: str, vertices: Indices, weights: Array) -> VertexGroup:
    """Returns a group whose vertices ascend. A vertex with several entries gets the sum of their weights."""
    if (np.diff(vertices) <= 0).any():
        vertices, inverse = np.unique(vertices, return_inverse=True)
        weights = np.bincount(inverse, weights)
    return VertexGroup(name, vertices, weights.astype(np.float32))
