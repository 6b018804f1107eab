"""Cuts any set of triangles into topological discs, which are all that EdgeBreaker can describe.

Holes are closed with a fan round a dummy vertex. Handles are cut open, which gives some vertices copies.

A side is a half-edge: side `i` belongs to triangle `i // 3` and starts at corner `i`. Its twin is the side of
the neighbouring triangle that runs the other way along the same edge. A boundary side has the twin -1.
"""

from typing import NamedTuple

import numpy as np

from ....mesh.arrays import Array, connected_components, pair_keys

DUMMY = -1


class Cut(NamedTuple):
    """Triangles that have been cut into discs. The input triangles come before those that close holes."""

    # Each corner has its input vertex here, or DUMMY.
    sources: Array
    # Each corner has its vertex here, numbered so that every copy is a vertex of its own.
    vertices: Array
    twins: Array
    # Each disc has one side of its outline here, at which encoding starts.
    gates: Array


def cut_into_discs(triangles: Array) -> Cut:
    """Closes the holes, cuts every edge that a spanning tree does not cross, and closes the needless cuts."""
    sources, twins = _fill_holes(triangles.ravel(), pair_sides(triangles))
    is_crossed, last_triangles = _spanning_forest(twins)
    is_open = _zip_up(twins, ~is_crossed, last_triangles)
    twins = np.where(is_open, -1, twins)
    outline_sides = np.flatnonzero(is_open)
    _, first_of_each_disc = np.unique(_pieces(twins)[outline_sides // 3], return_index=True)
    return Cut(sources, _fans(twins), twins, outline_sides[first_of_each_disc])


def _next_sides(sides: Array) -> Array:
    """Returns the side that follows each given side in its triangle."""
    return sides + np.where(sides % 3 == 2, -2, 1)


def pair_sides(triangles: Array) -> Array:
    """Returns the twin of each side. Only the two opposed sides of a manifold edge are twins."""
    start_vertices = triangles.ravel()
    edge_keys = pair_keys(np.column_stack([start_vertices, np.roll(triangles, -1, axis=1).ravel()]))
    order = np.argsort(edge_keys, kind="stable")
    edge_starts = np.flatnonzero(np.diff(edge_keys[order], prepend=-1))
    pair_starts = edge_starts[np.diff(edge_starts, append=len(edge_keys)) == 2]
    first_sides = order[pair_starts]
    second_sides = order[pair_starts + 1]
    are_opposed = start_vertices[first_sides] != start_vertices[second_sides]
    are_twins = are_opposed & (first_sides // 3 != second_sides // 3)
    first_sides = first_sides[are_twins]
    second_sides = second_sides[are_twins]
    twins = np.full(len(edge_keys), -1)
    twins[first_sides] = second_sides
    twins[second_sides] = first_sides
    return twins


def _fans(twins: Array) -> Array:
    """Labels each corner with the lowest corner that can be reached by turning round its vertex."""
    paired = np.flatnonzero(twins >= 0)
    return connected_components(len(twins), paired, _next_sides(twins[paired]))


def _pieces(twins: Array) -> Array:
    """Labels each triangle with the lowest triangle of its connected piece."""
    paired = np.flatnonzero(twins > np.arange(len(twins)))
    return connected_components(len(twins) // 3, paired // 3, twins[paired] // 3)


def _fill_holes(sources: Array, twins: Array) -> tuple[Array, Array]:
    """Closes all but the longest boundary loop of each piece, and returns the extended sources and twins."""
    boundary = np.flatnonzero(twins < 0)
    fans = _fans(twins)
    # Both of these hold indices into `boundary`.
    leaving_fan = np.empty(len(twins), np.int64)
    leaving_fan[fans[boundary]] = np.arange(len(boundary))
    next_on_boundary = leaving_fan[fans[_next_sides(boundary)]]
    loops = connected_components(len(boundary), np.arange(len(boundary)), next_on_boundary)
    longest_first = np.lexsort((loops, -np.bincount(loops)[loops]))
    _, first_of_each_piece = np.unique(_pieces(twins)[boundary[longest_first] // 3], return_index=True)
    is_filled = ~np.isin(loops, loops[longest_first[first_of_each_piece]])

    # Each new triangle runs back along a side of the hole, then to the dummy, and out again.
    new_first_sides = len(twins) + 3 * (np.cumsum(is_filled) - 1)
    hole_sides = boundary[is_filled]
    back_sides = new_first_sides[is_filled]
    outward_sides = back_sides + 2
    next_inward_sides = new_first_sides[next_on_boundary[is_filled]] + 1
    new_sources = np.column_stack(
        [sources[_next_sides(hole_sides)], sources[hole_sides], np.full(len(hole_sides), DUMMY)]
    )
    twins = np.append(twins, np.empty(new_sources.size, np.int64))
    twins[hole_sides] = back_sides
    twins[back_sides] = hole_sides
    twins[outward_sides] = next_inward_sides
    twins[next_inward_sides] = outward_sides
    return np.append(sources, new_sources), twins


def _spanning_forest(twins: Array) -> tuple[Array, Array]:
    """Returns a mask of the sides that a breadth-first walk crosses, and its last triangle in each piece."""
    twin_of = twins.tolist()
    # A side with no twin leads to the extra entry at index -1, which counts as visited.
    is_visited = bytearray(len(twins) // 3) + b"\1"
    entered_sides = []
    last_triangles = []
    seed = 0
    while (seed := is_visited.find(0, seed)) >= 0:
        is_visited[seed] = 1
        piece = [seed]
        # The list grows while the loop runs over it.
        for triangle in piece:
            for twin in twin_of[3 * triangle : 3 * triangle + 3]:
                neighbour = twin // 3
                if not is_visited[neighbour]:
                    is_visited[neighbour] = 1
                    piece.append(neighbour)
                    entered_sides.append(twin)
        last_triangles.append(piece[-1])
    is_crossed = np.zeros(len(twins), bool)
    is_crossed[entered_sides] = True
    is_crossed[twins[entered_sides]] = True
    return is_crossed, np.array(last_triangles, np.int64)


def _zip_up(twins: Array, is_open: Array, last_triangles: Array) -> Array:
    """Closes every cut from its loose ends inwards, and returns a mask of the sides that are still open."""
    fans = _fans(twins)
    must_stay_open = _sides_to_keep_open(twins, last_triangles)
    # One side stands for each open edge.
    edge_sides = np.flatnonzero(is_open & (twins < np.arange(len(twins))))
    edge_vertices = np.column_stack([fans[edge_sides], fans[_next_sides(edge_sides)]])
    edge_vertices = np.unique(edge_vertices, return_inverse=True)[1].reshape(-1, 2)
    closed_sides = edge_sides[_prune_loose_edges(edge_vertices, must_stay_open[edge_sides].tolist())]
    is_open = is_open.copy()
    is_open[closed_sides] = False
    is_open[twins[closed_sides]] = False
    return is_open


def _sides_to_keep_open(twins: Array, last_triangles: Array) -> Array:
    """Returns a mask of the boundary sides, and of a slit in each closed piece to serve as its outline."""
    pieces = _pieces(twins)
    must_stay_open = twins < 0
    pieces_with_boundary = pieces[np.flatnonzero(must_stay_open) // 3]
    slit_triangles = last_triangles[~np.isin(pieces[last_triangles], pieces_with_boundary)]
    must_stay_open.reshape(-1, 3)[slit_triangles] = True
    must_stay_open[twins[must_stay_open & (twins >= 0)]] = True
    return must_stay_open


def _prune_loose_edges(edge_vertices: Array, is_fixed: list[bool]) -> list[int]:
    """Returns the edges that go when each unfixed edge that is alone at a vertex is removed, repeatedly."""
    initial_degrees = np.bincount(edge_vertices.ravel())
    degrees = initial_degrees.tolist()
    # At a vertex with one edge left, the sum of the indices of its edges is the index of that edge.
    edge_indices = np.repeat(np.arange(len(edge_vertices)), 2)
    edge_sums = np.bincount(edge_vertices.ravel(), edge_indices).astype(np.int64).tolist()
    # Likewise, the sum of an edge's vertices minus one of them is the other.
    vertex_sums = edge_vertices.sum(axis=1).tolist()
    loose_ends = np.flatnonzero(initial_degrees == 1).tolist()
    removed = []
    # The list grows while the loop runs over it.
    for vertex in loose_ends:
        edge = edge_sums[vertex]
        if degrees[vertex] != 1 or is_fixed[edge]:
            continue
        neighbour = vertex_sums[edge] - vertex
        degrees[vertex] = 0
        degrees[neighbour] -= 1
        edge_sums[neighbour] -= edge
        removed.append(edge)
        if degrees[neighbour] == 1:
            loose_ends.append(neighbour)
    return removed
