"""Rejoins vertices that were split, and keeps apart faces that lie back to back."""

import numpy as np

from ..arrays import (
    Array,
    Mask,
    Ragged,
    connected_components,
    list_indices,
    pair_keys,
    row_ids,
    rows_that_differ,
    successors,
    take_rows,
)

_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def equal_rows(tables: list[Array]) -> tuple[Array, Array]:
    """Groups the rows that are equal in every table.

    Returns the first row of each group, ascending, and the group of each row.
    """
    rows = np.hstack([_as_bits(table) for table in tables])
    hashes = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        hashes = (hashes ^ column) * _HASH_MULTIPLIER
        hashes ^= hashes >> np.uint64(29)
    firsts = _first_occurrences(hashes)
    if rows_that_differ(rows, take_rows(rows, firsts)).any():  # Two different rows had one hash.
        firsts = _first_occurrences(row_ids(rows))
    return _number_groups(firsts)


def _as_bits(table: Array) -> Array:
    if table.dtype.kind == "f":
        # Adding zero turns -0.0 into 0.0.
        return (table.astype(np.float32) + np.float32(0)).view(np.uint32)
    return table.astype(np.int32).view(np.uint32)


def _first_occurrences(keys: Array) -> Array:
    """Returns, for each key, the index at which it first occurs."""
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    return firsts[groups]


def _number_groups(firsts: Array) -> tuple[Array, Array]:
    """Returns the result of `equal_rows`, given the first row of each row's group."""
    is_first = firsts == np.arange(len(firsts))
    return np.flatnonzero(is_first), (np.cumsum(is_first, dtype=np.int32) - 1)[firsts]


def separate_doubled_faces(faces: Ragged, kept: Array, vertex_ids: Array) -> tuple[Array, Array]:
    """Splits the groups of `equal_rows` again where they would put two faces on the same vertices.

    `kept` and `vertex_ids` are the result of `equal_rows`, and the corners of `faces` are its rows. A doubled
    face is joined only to the neighbours that continue its own side of the surface.
    """
    if len(kept) == len(vertex_ids) or not len(faces.values):
        return kept, vertex_ids
    vertices = take_rows(vertex_ids, faces.values)
    # Faces on the same vertices have the same sum of hashes, and form one stack.
    hashes = np.random.default_rng(0).integers(2**64, size=len(kept), dtype=np.uint64)
    face_hashes = np.add.reduceat(take_rows(hashes, vertices), faces.offsets[:-1])
    _, face_stacks, stack_sizes = np.unique(face_hashes, return_inverse=True, return_counts=True)
    if stack_sizes.max() == 1:
        return kept, vertex_ids
    stacks = face_stacks[list_indices(faces.offsets)]
    is_doubled = stack_sizes[stacks] > 1
    is_shared = np.zeros(len(kept), bool)
    is_shared[vertices[is_doubled]] = True

    following = successors(faces.offsets)
    nearby = np.flatnonzero(is_shared[vertices] | is_shared[vertices[following]])
    sides, twins = _pair_sides(nearby, vertices, following, stacks, is_doubled)
    unaffected = np.flatnonzero(~is_shared[vertex_ids])
    rows = [unaffected, faces.values[sides], faces.values[following[sides]]]
    partners = [kept[vertex_ids[unaffected]], faces.values[following[twins]], faces.values[twins]]
    return _number_groups(
        connected_components(len(vertex_ids), np.concatenate(rows), np.concatenate(partners))
    )


def _pair_sides(
    sides: Array, vertices: Array, following: Array, stacks: Array, is_doubled: Mask
) -> tuple[Array, Array]:
    """Pairs sides that run opposite ways along one edge and belong to different stacks of faces.

    A side has the number of the corner that it starts from. The other arrays have a value for each corner.
    """
    keys = pair_keys(np.column_stack([vertices[sides], vertices[following[sides]]]))
    _, edges, edge_uses = np.unique(keys, return_inverse=True, return_counts=True)
    order = np.argsort(edges, kind="stable")
    sides, edges = sides[order], edges[order]
    is_free = np.ones(len(vertices), bool)
    firsts, seconds = [], []
    for gap in (1, 2, 3):
        # The pairs are tried in turns, so that no side is offered twice at once.
        for start in range(gap + 1):
            indices = np.arange(start, len(sides) - gap, gap + 1)
            indices = indices[edges[indices] == edges[indices + gap]]
            first, second = sides[indices], sides[indices + gap]
            joins = (vertices[first] != vertices[second]) & (stacks[first] != stacks[second])
            joins &= is_doubled[first] | is_doubled[second] | (edge_uses[edges[indices]] == 2)
            joins &= is_free[first] & is_free[second]
            first, second = first[joins], second[joins]
            is_free[first] = is_free[second] = False
            firsts.append(first)
            seconds.append(second)
    return np.concatenate(firsts), np.concatenate(seconds)
