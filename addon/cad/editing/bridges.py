"""Chooses few bridges that tie every hole of a face to its outline, since a polygon can have no holes.

A chain of bridges that leaves the outline, passes through holes and returns adds one polygon, however
many holes it takes in. So chains are made as long as a short search can make them.
"""

from typing import NamedTuple

import numpy as np

from ...mesh.arrays import Array

_MAX_STEPS = 2000


class _Bridge(NamedTuple):
    edge: int
    near: int  # its vertex on this loop
    far: int
    loop: int  # at the far end


# For each loop, and each loop beside it, the bridges between them, shortest first.
_Graph = dict[int, dict[int, list[_Bridge]]]


def choose_bridges(
    ends: Array, loops: Array, lengths: Array, outline: int, crossed: dict[int, set[int]]
) -> list[int]:
    """From segments between loops, given as their vertices and the loops that those are on.

    `crossed` has, for some segments, the others that cannot be chosen with them.
    """
    clashes = {edge: set(others) for edge, others in crossed.items()}
    for edge, other in ((edge, other) for edge, others in crossed.items() for other in others):
        clashes.setdefault(other, set()).add(edge)
    graph: _Graph = {}
    order = np.argsort(lengths, kind="stable")
    for edge, a, b, one, other in np.column_stack([order, ends[order], loops[order]]).tolist():
        graph.setdefault(one, {}).setdefault(other, []).append(_Bridge(edge, a, b, other))
        graph.setdefault(other, {}).setdefault(one, []).append(_Bridge(edge, b, a, one))
    joined, chosen = {outline}, list[int]()
    while len(joined) < len(graph) and (chain := _longest_chain(graph, joined, clashes, chosen)):
        chosen += [bridge.edge for bridge in chain]
        joined |= {bridge.loop for bridge in chain}
    return chosen


def _longest_chain(
    graph: _Graph, joined: set[int], clashes: dict[int, set[int]], chosen: list[int]
) -> list[_Bridge]:
    """Depth first, towards the hole with the fewest ways out. No two bridges of a chain share a vertex."""
    visited, taken = set(joined), set(chosen)
    best: list[_Bridge] = []
    chain: list[_Bridge] = []

    def is_free(bridge: _Bridge, arrival: int) -> bool:
        return bridge.near != arrival and taken.isdisjoint(clashes.get(bridge.edge, ()))

    def onward(loops: list[int], arrival: int) -> list[_Bridge]:
        ways = (each for loop in loops for other, each in graph[loop].items() if other not in visited)
        free = (next((bridge for bridge in each if is_free(bridge, arrival)), None) for each in ways)
        return sorted(filter(None, free), key=lambda way: -len(graph[way.loop].keys() - visited))

    pending = [onward(sorted(joined & graph.keys()), -1)]
    for step in range(_MAX_STEPS + 2 * len(graph)):
        if not pending or len(best) > len(graph) - len(joined) or (best and step > _MAX_STEPS + len(graph)):
            break
        if not pending[-1]:
            pending.pop()
            if chain:
                taken.remove(chain[-1].edge)
                visited.remove(chain.pop().loop)
            continue
        last = pending[-1].pop()
        chain.append(last)
        visited.add(last.loop)
        taken.add(last.edge)
        ways_back = (bridge for loop, each in graph[last.loop].items() if loop in joined for bridge in each)
        back = next(
            (each for each in ways_back if is_free(each, last.far) and each.far != chain[0].near), None
        )
        if back and len(chain) >= len(best):
            best = [*chain, back]
        pending.append(onward([last.loop], last.far))
    return best
