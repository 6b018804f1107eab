"""Shape keys as blend shapes and vertex groups as skins, both ways."""

from typing import Any

import numpy as np

from ...mesh import Mesh, VertexGroup
from ...mesh.arrays import Array, Floats, Indices, group_by
from ...mesh.model import key_offsets
from ...storage.json_tree import JsonNode
from ..common.space import to_file_axes
from .accessors import read_floats, read_indices
from .losses import G4mfLoss
from .source import Source
from .target import Target


def write_blend(target: Target, mesh: Mesh) -> tuple[dict[str, Any], dict[int, Floats]]:
    """One shape for each key after the basis. Also the positions that a reader will get for each key."""
    shapes, read_back = [], {}
    for index, key in enumerate(mesh.shape_keys[1:], start=1):
        offsets = key_offsets(mesh, key)
        moved = np.flatnonzero(offsets.any(axis=1))
        members = {
            "indices": target.store_indices(moved),
            "offsets": target.store(to_file_axes(offsets[moved])),
        }
        shapes.append(target.named(key.name, {"position": members} if len(moved) else {}))
        read_back[index] = mesh.positions.copy()
        read_back[index][moved] += offsets[moved]
    amounts = [
        key.value if mesh.shape_keys_relative and not key.muted else 0.0 for key in mesh.shape_keys[1:]
    ]
    return {"amounts": amounts, "shapes": shapes}, read_back


def read_blend(source: Source, blend: JsonNode, vertices: Array) -> list[tuple[Indices, Array]]:
    """The vertices that each shape moves, and where they are at an amount of 1, in the file's space."""
    shapes = []
    for shape in blend["shapes"]:
        indices, moved = np.empty(0, np.int32), vertices[:0]
        if position := shape["position"]:
            indices = read_indices(source, position["indices"], len(vertices))
            offsets = read_floats(source, position["offsets"], source.dimension)
            if len(offsets) != len(indices):
                raise position.error(
                    f"must have as many offsets as indices, not {len(offsets)} and {len(indices)}"
                )
            moved = vertices.take(indices, axis=0)
            with np.errstate(over="ignore"):
                moved[:, : source.dimension] += offsets
        if any(each["textureMap"] or each["topologyTextureMap"] for each in [shape, *shape["surfaces"]]):
            source.losses.add(G4mfLoss.G4MF_MOVING_UVS, shape.path)
        shapes.append((indices, moved))
    return shapes


def read_amounts(amounts: JsonNode, blend: JsonNode) -> list[float]:
    count = len(list(blend["shapes"]))
    return amounts.numbers(count) if amounts else [0.0] * count


def write_skin(target: Target, mesh: Mesh, group_names: list[str]) -> dict[str, Any]:
    """`group_names` is the numbering that all meshes of one skeleton share."""
    numbers = {name: number for number, name in enumerate(group_names)}
    groups = np.concatenate(
        [np.full(len(group.vertices), numbers[group.name]) for group in mesh.vertex_groups]
    )
    vertices = np.concatenate([group.vertices for group in mesh.vertex_groups])
    weights = np.concatenate([group.weights for group in mesh.vertex_groups])
    order = np.lexsort((-weights, vertices))
    return {
        "groupNames": group_names,
        "groups": target.store_indices(groups[order]),
        "vertices": target.store_indices(vertices[order]),
        "weights": target.store(weights[order]),
    }


def read_skin(
    source: Source, skin: JsonNode, vertex_count: int, bones: tuple[str | None, ...]
) -> list[VertexGroup]:
    """Blender ties a group to a bone by name, so a group that has a joint takes its bone's name."""
    groups, vertices = (
        read_indices(source, skin["groups"]),
        read_indices(source, skin["vertices"], vertex_count),
    )
    weights = read_floats(source, skin["weights"], 1).ravel()
    if not len(groups) == len(vertices) == len(weights):
        raise skin.error("must have as many groups as vertices and weights")
    steps = np.diff(vertices)
    if (steps < 0).any() or (np.diff(weights)[steps == 0] > 0).any():
        source.repaired(skin, "must be sorted by vertex, then by descending weight")
    listed = [name.text() for name in skin["groupNames"]]
    if "" in listed or len(set(listed)) != len(listed):
        source.repaired(skin["groupNames"], "must be unique and not empty")

    numbers = np.union1d(groups[groups >= len(listed)], np.arange(len(listed)))
    names: list[str] = []
    taken = set(bones)
    for number in numbers.tolist():
        name = bones[number] if number < len(bones) else None
        if name is None:
            name = listed[number] if number < len(listed) and listed[number] else f"Group {number}"
            while name in taken:
                name += "_"
            taken.add(name)
        names.append(name)
    # A bone that has several joints gets the sum of their weights.
    places = {name: place for place, name in enumerate(dict.fromkeys(names))}
    entry_places = np.array([places[name] for name in names], np.int32)[np.searchsorted(numbers, groups)]
    offsets, order = group_by(entry_places, len(places))
    result = []
    for name, place in places.items():
        entries = order[offsets[place] : offsets[place + 1]]
        members, sums = vertices[entries], weights[entries]
        if (np.diff(members) <= 0).any():
            members, inverse = np.unique(members, return_inverse=True)
            sums = np.bincount(inverse, sums)
        result.append(VertexGroup(name, members, sums.astype(np.float32)))
    return result
