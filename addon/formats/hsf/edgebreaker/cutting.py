"""Cuts any triangles into discs, which are all that EdgeBreaker can describe.

Holes are closed with a fan round a dummy vertex. Handles are cut open, which gives some vertices copies.
"""

from typing import NamedTuple

import numpy as np

from ....mesh.arrays import Array, components, pair_keys

DUMMY = -1


class Cut(NamedTuple):
    """Arrays by corner, or by the side that starts there. The given triangles come first."""

    sources: Array  # the given vertex, or DUMMY
    vertices: Array  # numbered so that every copy is a vertex of its own
    twins: Array  # the side that runs the other way, or -1
    gates: Array  # one side on the outline of each disc


def cut_into_discs(triangles: Array) -> Cut:
    sources, twins = _fill_holes(triangles.ravel(), pair_sides(triangles))
    is_crossed, leaves = _spanning_forest(twins)
    is_open = _zip_up(twins, ~is_crossed, leaves)
    twins = np.where(is_open, -1, twins)
    rim = np.flatnonzero(is_open)
    gates = rim[np.unique(_pieces(twins)[rim // 3], return_index=True)[1]]
    return Cut(sources, _fans(twins), twins, gates)


def _following(sides: Array) -> Array:
    return sides + np.where(sides % 3 == 2, -2, 1)


def pair_sides(triangles: Array) -> Array:
    """Only the two sides of a manifold edge are twins."""
    starts = triangles.ravel()
    keys = pair_keys(np.column_stack([starts, np.roll(triangles, -1, axis=1).ravel()]))
    order = np.argsort(keys, kind="stable")
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    firsts = firsts[np.diff(firsts, append=len(keys)) == 2]
    one, other = order[firsts], order[firsts + 1]
    are_twins = (starts[one] != starts[other]) & (one // 3 != other // 3)
    twins = np.full(len(keys), -1)
    twins[one[are_twins]], twins[other[are_twins]] = other[are_twins], one[are_twins]
    return twins


def _fans(twins: Array) -> Array:
    """For each corner, the lowest corner that can be reached by turning round its vertex."""
    paired = np.flatnonzero(twins >= 0)
    return components(len(twins), paired, _following(twins[paired]))


def _pieces(twins: Array) -> Array:
    paired = np.flatnonzero(twins > np.arange(len(twins)))
    return components(len(twins) // 3, paired // 3, twins[paired] // 3)


def _fill_holes(sources: Array, twins: Array) -> tuple[Array, Array]:
    """All but the longest boundary of each piece."""
    rim, fans = np.flatnonzero(twins < 0), _fans(twins)
    leaving = np.empty(len(twins), np.int64)
    leaving[fans[rim]] = np.arange(len(rim))
    onward = leaving[fans[_following(rim)]]
    loops = components(len(rim), np.arange(len(rim)), onward)
    longest_first = np.lexsort((loops, -np.bincount(loops)[loops]))
    outlines = longest_first[np.unique(_pieces(twins)[rim[longest_first] // 3], return_index=True)[1]]
    is_filled = ~np.isin(loops, loops[outlines])

    # Each new triangle runs back along its side, to the dummy, and out again.
    added = len(twins) + 3 * (np.cumsum(is_filled) - 1)
    sides, own, following = rim[is_filled], added[is_filled], added[onward[is_filled]]
    fill = np.column_stack([sources[_following(sides)], sources[sides], np.full(len(sides), DUMMY)])
    twins = np.append(twins, np.empty(fill.size, np.int64))
    twins[sides], twins[own], twins[own + 2], twins[following + 1] = own, sides, following + 1, own + 2
    return np.append(sources, fill), twins


def _spanning_forest(twins: Array) -> tuple[Array, Array]:
    """The sides that a breadth-first walk crosses, and the last triangle that it reaches in each piece."""
    twin_of, seen = twins.tolist(), bytearray(len(twins) // 3) + b"\1"
    entries, leaves, first = [], [], 0
    while (first := seen.find(0, first)) >= 0:
        seen[first], piece = 1, [first]
        for triangle in piece:  # It grows as it is walked.
            for twin in twin_of[3 * triangle : 3 * triangle + 3]:
                if not seen[neighbour := twin // 3]:
                    seen[neighbour] = 1
                    piece.append(neighbour)
                    entries.append(twin)
        leaves.append(piece[-1])
    is_crossed = np.zeros(len(twins), bool)
    is_crossed[entries] = is_crossed[twins[entries]] = True
    return is_crossed, np.array(leaves, np.int64)


def _zip_up(twins: Array, is_open: Array, leaves: Array) -> Array:
    """Close every cut from its loose ends. A closed piece keeps a slit, to be its outline."""
    sides, fans, pieces = np.arange(len(twins)), _fans(twins), _pieces(twins)
    is_held = twins < 0
    slits = leaves[~np.isin(pieces[leaves], pieces[sides[is_held] // 3])]
    is_held.reshape(-1, 3)[slits] = True
    is_held[twins[is_held & (twins >= 0)]] = True

    edges = np.flatnonzero(is_open & (twins < sides))
    ends = np.column_stack([fans[edges], fans[_following(edges)]])
    ends = np.unique(ends, return_inverse=True)[1].reshape(-1, 2)
    # At a vertex with one edge left, the sum of its edges' numbers is that edge.
    counts = np.bincount(ends.ravel())
    sums = np.bincount(ends.ravel(), np.repeat(np.arange(len(edges)), 2)).astype(np.int64).tolist()
    loose, degrees = np.flatnonzero(counts == 1).tolist(), counts.tolist()
    both_ends, held, closed = ends.sum(axis=1).tolist(), is_held[edges].tolist(), []
    for vertex in loose:  # It grows as it is walked.
        if degrees[vertex] == 1 and not held[edge := sums[vertex]]:
            other = both_ends[edge] - vertex
            degrees[vertex], degrees[other], sums[other] = 0, degrees[other] - 1, sums[other] - edge
            closed.append(edge)
            if degrees[other] == 1:
                loose.append(other)
    is_open = is_open.copy()
    is_open[edges[closed]] = is_open[twins[edges[closed]]] = False
    return is_open
