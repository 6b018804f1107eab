"""Rejoins vertices that were split, and keeps apart faces that lie back to back."""

import numpy as np

from ..arrays import (
    HASH_MULTIPLIER,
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


def equal_rows(tables: list[Array]) -> tuple[Array, Array]:
    """Groups the rows that are equal in every table.

    Returns the first row of each group, ascending, and the group of each row.
    """
    rows = np.hstack([_as_bits(table) for table in tables])
    hashes = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        hashes = (hashes ^ column) * HASH_MULTIPLIER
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
    # np.unique would use a stable sort, which is several times slower.
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=~keys[order[:1]]))
    firsts = np.empty_like(order)
    firsts[order] = np.minimum.reduceat(order, starts).repeat(np.diff(starts, append=len(keys)))
    return firsts


def _number_groups(firsts: Array) -> tuple[Array, Array]:
    """Returns the result of `equal_rows`, given the first row of each row's group."""
    is_first = firsts == np.arange(len(firsts))
    return np.flatnonzero(is_first), (np.cumsum(is_first, dtype=np.int32) - 1)[firsts]


def separate_doubled_faces(faces: Ragged, rows: Array, vertex_count: int) -> tuple[Array, Array]:
    """Adds copies of vertices, so that no two faces are on the same vertices.

    Returns the vertex that each new one copies, and the vertex of each corner. A doubled face is joined only
    to the neighbours that continue its own side of the surface. Other faces stay joined where their corners
    have the same entry in `rows`.
    """
    vertices = faces.values
    face_stacks, is_repeat = _stacks(faces, vertex_count)
    if not is_repeat.any():
        return np.empty(0, np.int32), vertices
    corner_faces = list_indices(faces.offsets)
    stacks = face_stacks[corner_faces]
    is_doubled = np.bincount(face_stacks)[stacks] > 1
    is_shared = np.zeros(vertex_count, bool)
    is_shared[vertices[is_doubled]] = True

    following = successors(faces.offsets)
    nearby = np.flatnonzero(is_shared[vertices] | is_shared[vertices[following]])
    sides, twins = _pair_sides(nearby, vertices, following, stacks, is_doubled)
    single = np.flatnonzero(is_shared[vertices] & ~is_doubled)
    corners = np.concatenate([sides, following[sides], single])
    partners = np.concatenate([following[twins], twins, single[_first_occurrences(rows[single])]])
    # Each fan of joined corners is labelled by its first corner.
    fans = connected_components(len(vertices), corners, partners)
    fans = np.where(is_shared[vertices], fans, _first_occurrences(vertices))
    # Where the neighbours have joined two faces again, the later face is cut loose.
    _, is_repeat = _stacks(Ragged(faces.offsets, fans), len(vertices))
    loose = np.flatnonzero(is_repeat[corner_faces])
    fans[loose] = len(vertices) + loose

    # The first fan round each vertex keeps that vertex.
    moves = fans != fans[_first_occurrences(vertices)]
    _, firsts, numbers = np.unique(fans[moves], return_index=True, return_inverse=True)
    separated = vertices.copy()
    separated[moves] = vertex_count + numbers
    return vertices[moves][firsts], separated


def _stacks(faces: Ragged, vertex_count: int) -> tuple[Array, Mask]:
    """Returns, for each face, the first face on the same vertices, and whether that is another face."""
    if not len(faces.values):
        return np.empty(0, np.int32), np.empty(0, bool)
    # Faces on the same vertices have the same sum of hashes.
    hashes = np.random.SFC64(0).random_raw(vertex_count)
    firsts = _first_occurrences(np.add.reduceat(take_rows(hashes, faces.values), faces.offsets[:-1]))
    return firsts, firsts != np.arange(len(firsts))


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
