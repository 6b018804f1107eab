"""Rejoins vertices that were split, and keeps apart faces that lie back to back."""

import numpy as np

from ..arrays import Array, Ragged, components, owners, pair_keys, pick, row_ids, rows_that_differ, successors

_MIXER = np.uint64(0x9E3779B97F4A7C15)


def equal_rows(tables: list[Array]) -> tuple[Array, Array]:
    """The first of each set of rows that are equal in every table, ascending; and for each row its set."""
    # Adding zero turns -0.0 into 0.0.
    rows = np.hstack(
        [
            (
                each.astype(np.float32) + np.float32(0) if each.dtype.kind == "f" else each.astype(np.int32)
            ).view(np.uint32)
            for each in tables
        ]
    )
    keys = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        keys = (keys ^ column) * _MIXER
        keys ^= keys >> np.uint64(29)
    firsts = _firsts(keys)
    if rows_that_differ(rows, pick(rows, firsts)).any():  # Two rows had one hash.
        firsts = _firsts(row_ids(rows))
    return _numbered(firsts)


def _firsts(keys: Array) -> Array:
    _, firsts, sets = np.unique(keys, return_index=True, return_inverse=True)
    return firsts[sets]


def _numbered(firsts: Array) -> tuple[Array, Array]:
    is_first = firsts == np.arange(len(firsts))
    return np.flatnonzero(is_first), (np.cumsum(is_first, dtype=np.int32) - 1)[firsts]


def part_doubled_faces(faces: Ragged, kept: Array, vertex_ids: Array) -> tuple[Array, Array]:
    """Undo `equal_rows` where it would put two faces on the same vertices. `faces` has the rows as corners.

    There, each face is joined only to the neighbours that continue its own side of the surface.
    """
    if len(kept) == len(vertex_ids) or not len(faces.values):
        return kept, vertex_ids
    vertices = pick(vertex_ids, faces.values)
    tags = np.random.default_rng(0).integers(2**64, size=len(kept), dtype=np.uint64)
    _, sets, counts = np.unique(
        np.add.reduceat(pick(tags, vertices), faces.offsets[:-1]), return_inverse=True, return_counts=True
    )
    if counts.max() == 1:
        return kept, vertex_ids
    corner_sets, following = sets[owners(faces.offsets)], successors(faces.offsets)
    is_doubled, is_shared = counts[corner_sets] > 1, np.zeros(len(kept), bool)
    is_shared[vertices[is_doubled]] = True

    sides = np.flatnonzero(is_shared[vertices] | is_shared[vertices[following]])
    keys = pair_keys(np.column_stack([vertices[sides], vertices[following[sides]]]))
    _, edges, uses = np.unique(keys, return_inverse=True, return_counts=True)
    order = np.argsort(edges, kind="stable")
    sides, edges = sides[order], edges[order]
    rest = np.flatnonzero(~is_shared[vertex_ids])
    ones, others, is_free = [rest], [kept[vertex_ids[rest]]], np.ones(len(vertices), bool)
    for gap in (1, 2, 3):
        for start in range(gap + 1):  # In turns, so that no side is offered twice at once.
            places = np.arange(start, len(sides) - gap, gap + 1)
            places = places[edges[places] == edges[places + gap]]
            one, other = sides[places], sides[places + gap]
            joins = (vertices[one] != vertices[other]) & (corner_sets[one] != corner_sets[other])
            joins &= is_doubled[one] | is_doubled[other] | (uses[edges[places]] == 2)
            joins &= is_free[one] & is_free[other]
            one, other = one[joins], other[joins]
            is_free[one] = is_free[other] = False
            ones += [faces.values[one], faces.values[following[one]]]
            others += [faces.values[following[other]], faces.values[other]]
    return _numbered(components(len(vertex_ids), np.concatenate(ones), np.concatenate(others)))
