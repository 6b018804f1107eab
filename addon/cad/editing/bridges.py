"""Chooses few bridges that tie every hole of a face to its outline, since a polygon can have no holes.

A chain of bridges that leaves the outline, passes through holes and returns adds one polygon, however
many holes it takes in. So chains are made as long as a short search can make them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...mesh.arrays import Array

_MAX_STEPS = 2000
_NO_VERTEX = -1


class _Bridge(NamedTuple):
    """A segment between two loops, as seen from one of them."""

    segment: int
    near_vertex: int
    far_vertex: int
    far_loop: int


# For each loop, and each loop beside it, the bridges between them, shortest first.
_Graph = dict[int, dict[int, list[_Bridge]]]


def choose_bridges(
    ends: Array, loops: Array, lengths: Array, outline: int, crossed: dict[int, set[int]]
) -> list[int]:
    """Returns the indices of the segments that become bridges.

    `ends` has the two vertices of each segment, and `loops` the loops that those vertices are on.
    `crossed` has, for some segments, the other segments that cannot be chosen with them.
    """
    clashes = {segment: set(rivals) for segment, rivals in crossed.items()}
    for segment, rivals in crossed.items():
        for rival in rivals:
            clashes.setdefault(rival, set()).add(segment)
    graph: _Graph = {}
    order = np.argsort(lengths, kind="stable")
    for segment, a, b, loop_a, loop_b in np.column_stack([order, ends[order], loops[order]]).tolist():
        graph.setdefault(loop_a, {}).setdefault(loop_b, []).append(_Bridge(segment, a, b, loop_b))
        graph.setdefault(loop_b, {}).setdefault(loop_a, []).append(_Bridge(segment, b, a, loop_a))
    joined = {outline}
    chosen: list[int] = []
    while len(joined) < len(graph):
        chain = _longest_chain(graph, joined, clashes, chosen)
        if not chain:
            break
        chosen += [bridge.segment for bridge in chain]
        joined |= {bridge.far_loop for bridge in chain}
    return chosen


def _longest_chain(
    graph: _Graph, joined: set[int], clashes: dict[int, set[int]], chosen: list[int]
) -> list[_Bridge]:
    """Returns the longest chain that a short search finds from the joined loops back to them.

    The search is depth first, towards the hole with the fewest ways out. No two bridges share a vertex.
    """
    visited, used_segments = set(joined), set(chosen)
    best: list[_Bridge] = []
    chain: list[_Bridge] = []

    def is_free(bridge: _Bridge, arrival: int) -> bool:
        return bridge.near_vertex != arrival and used_segments.isdisjoint(clashes.get(bridge.segment, ()))

    def exits(loops: list[int], arrival: int) -> Iterator[_Bridge]:
        """Yields the shortest free bridge from each of the loops to each hole that is not yet visited."""
        for loop in loops:
            for far_loop, bridges in graph[loop].items():
                if far_loop not in visited:
                    shortest = next((bridge for bridge in bridges if is_free(bridge, arrival)), None)
                    if shortest:
                        yield shortest

    def ways_onward(loops: list[int], arrival: int) -> list[_Bridge]:
        """Returns the exits, with the one to try first at the end."""
        return sorted(exits(loops, arrival), key=lambda way: -len(graph[way.far_loop].keys() - visited))

    def way_back(last: _Bridge) -> _Bridge | None:
        for loop, bridges in graph[last.far_loop].items():
            if loop in joined:
                for bridge in bridges:
                    if is_free(bridge, last.far_vertex) and bridge.far_vertex != chain[0].near_vertex:
                        return bridge
        return None

    stack = [ways_onward(sorted(joined & graph.keys()), _NO_VERTEX)]
    for step in range(_MAX_STEPS + 2 * len(graph)):
        has_all_holes = len(best) > len(graph) - len(joined)
        if not stack or has_all_holes or (best and step > _MAX_STEPS + len(graph)):
            break
        if not stack[-1]:
            stack.pop()
            if chain:
                dead_end = chain.pop()
                used_segments.remove(dead_end.segment)
                visited.remove(dead_end.far_loop)
            continue
        last = stack[-1].pop()
        chain.append(last)
        visited.add(last.far_loop)
        used_segments.add(last.segment)
        closing = way_back(last)
        if closing and len(chain) >= len(best):
            best = [*chain, closing]
        stack.append(ways_onward([last.far_loop], last.far_vertex))
    return best
