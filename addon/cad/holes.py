"""Cuts a flat face with holes into as few polygons as can be found, along straight bridges."""

from itertools import combinations, islice

import numpy as np

from ..mesh.arrays import Array, Mask, Ragged, cycles, invert, owners, successors
from .bridges import choose_bridges

# Holes that the triangulation does not join are tried pair by pair, up to these numbers.
_MAX_HOLES, _SAMPLES, _SHORTEST = 24, 12, 3


def cut_holes(points: Array, offsets: Array, diagonals: Array) -> Ragged | None:
    """Polygons, as indices into the 2D `points`. Those run loop by loop, with the face on their left.

    `diagonals` are the inner edges of a triangulation of the face.
    """
    loops, following = owners(offsets), successors(offsets)
    outline = int(np.bincount(loops, _cross(points, points[following])).argmax())
    diagonals = diagonals[loops[diagonals[:, 0]] != loops[diagonals[:, 1]]]
    bridges = _choose(points, loops, diagonals, outline, {})
    # One chain through all holes has a bridge for each loop, and gives two polygons.
    if (bridges is None or len(bridges) >= len(offsets)) and len(offsets) - 2 <= _MAX_HOLES:
        sights = _sight_lines(points, offsets, outline)
        ends = np.vstack([sights, diagonals])
        crossed = {
            n: set(np.flatnonzero(_meet(points, line, ends)).tolist()) for n, line in enumerate(sights)
        }
        others = _choose(points, loops, ends, outline, crossed)
        if others is not None and (bridges is None or len(others) < len(bridges)):
            bridges = others
    return None if bridges is None else _trace(points, following, bridges)


def _choose(
    points: Array, loops: Array, ends: Array, outline: int, crossed: dict[int, set[int]]
) -> Array | None:
    lengths = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
    bridges = ends[choose_bridges(ends, loops[ends], lengths, outline, crossed)]
    return bridges if len(np.unique(loops[bridges])) == loops[-1] + 1 else None


def _cross(one: Array, other: Array) -> Array:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]


def _meet(points: Array, line: Array, others: Array) -> Mask:
    """The segments that cross or all but touch `line`, apart from those that share an end with it."""
    (a, b), c, d = points[line], points[others[:, 0]], points[others[:, 1]]
    meet = ~np.isin(others, line).any(axis=1)
    margin = 1e-5 * np.linalg.norm(b - a)
    for start, step, one, two in ((a, b - a, c, d), (c, d - c, a, b)):
        sides = np.stack([_cross(step, one - start), _cross(step, two - start)])
        tolerance = margin * np.linalg.norm(step, axis=-1)
        meet &= (sides.min(axis=0) <= tolerance) & (sides.max(axis=0) >= -tolerance)
    along = np.stack([(c - a) @ (b - a), (d - a) @ (b - a)])
    return meet & (along.max(axis=0) >= 0) & (along.min(axis=0) <= (b - a) @ (b - a))


def _sight_lines(points: Array, offsets: Array, outline: int) -> Array:
    """For each two holes that can see each other, a few short segments between them."""
    boundary = np.column_stack([np.arange(len(points)), successors(offsets)])
    holes = [
        np.unique(np.linspace(offsets[loop], offsets[loop + 1] - 1, _SAMPLES, dtype=int))
        for loop in range(len(offsets) - 1)
        if loop != outline
    ]
    lines: list[Array] = []
    for one, other in combinations(holes, 2):
        pairs = np.column_stack([np.repeat(one, len(other)), np.tile(other, len(one))])
        pairs = pairs[np.argsort(np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1))]
        clear = (pair for pair in pairs[: 2 * _SAMPLES] if not _meet(points, pair, boundary).any())
        lines += islice(clear, _SHORTEST)
    return np.array(lines, int).reshape(-1, 2)


def _trace(points: Array, following: Array, bridges: Array) -> Ragged:
    """At each vertex, go on along the edge that is next clockwise from the way back."""
    starts = np.concatenate([np.arange(len(points)), bridges[:, 0], bridges[:, 1]])
    ends = np.concatenate([following, bridges[:, 1], bridges[:, 0]])

    def anticlockwise(at: Array, towards: Array) -> Array:
        """Edges sorted by vertex, then by their angle from the boundary that leaves it."""
        zero, spokes = points[following[at]] - points[at], points[towards] - points[at]
        angles = np.arctan2(_cross(zero, spokes), (zero * spokes).sum(axis=1)) % (2 * np.pi)
        return np.lexsort((np.where(towards == following[at], 0, angles), at))

    offsets, edges = cycles(anticlockwise(starts, ends)[invert(anticlockwise(ends, starts))])
    return Ragged(offsets, starts[edges])
