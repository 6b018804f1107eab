"""Cuts a flat face with holes into as few polygons as can be found, along straight bridges."""

import numpy as np

from ...mesh.arrays import (
    Array,
    Ragged,
    cycles,
    invert,
    members_by_key,
    ordered_keys,
    owners,
    pick,
    successors,
)
from .bridges import choose_bridges

# Holes that the triangulation does not join are tried pair by pair, up to these numbers.
_MAX_HOLES, _SAMPLES, _SHORTEST = 24, 12, 3
# Of segments, compared at once.
_MAX_PAIRS = 2**20


def cut_holes(points: Array, offsets: Array, diagonals: Array) -> Ragged | None:
    """Polygons, as indices into the 2D `points`. Those run loop by loop, with the face on their left.

    `diagonals` are the inner edges of a triangulation of the face.
    """
    loops, following = owners(offsets), successors(offsets)
    outline = int(np.bincount(loops, _cross(points, points[following])).argmax())
    diagonals = _few_shortest(points, loops, diagonals[loops[diagonals[:, 0]] != loops[diagonals[:, 1]]])
    bridges = _choose(points, loops, diagonals, outline, {})
    # One chain through all holes has a bridge for each loop, and gives two polygons.
    if (bridges is None or len(bridges) >= len(offsets)) and len(offsets) - 2 <= _MAX_HOLES:
        sights = _sight_lines(points, offsets, outline)
        ends = np.vstack([sights, diagonals])
        lines, others = _meetings(points, sights, ends)
        crossed = {line: set(others[rows].tolist()) for line, rows in members_by_key(lines).items()}
        fewer = _choose(points, loops, ends, outline, crossed)
        if fewer is not None and (bridges is None or len(fewer) < len(bridges)):
            bridges = fewer
    return None if bridges is None else _trace(points, following, bridges)


def _choose(
    points: Array, loops: Array, ends: Array, outline: int, crossed: dict[int, set[int]]
) -> Array | None:
    lengths = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
    bridges = ends[choose_bridges(ends, loops[ends], lengths, outline, crossed)]
    return bridges if len(np.unique(loops[bridges])) == loops[-1] + 1 else None


def _cross(one: Array, other: Array) -> Array:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]


def _meetings(points: Array, lines: Array, others: Array) -> tuple[Array, Array]:
    """Pairs of a line and another segment that cross or all but touch, unless they share an end."""
    (starts, ends), (firsts, seconds) = points[lines.T], points[others.T]
    margins = 1e-5 * np.linalg.norm(ends - starts, axis=1)
    # Most pairs are ruled out by their boxes.
    low, high = np.minimum(starts, ends) - margins[:, None], np.maximum(starts, ends) + margins[:, None]
    is_near = np.ones((len(lines), len(others)), bool)
    for axis in range(2):
        is_near &= low[:, axis, None] <= np.maximum(firsts, seconds)[:, axis]
        is_near &= high[:, axis, None] >= np.minimum(firsts, seconds)[:, axis]
    rows, columns = np.nonzero(is_near)
    a, b, c, d = pick(starts, rows), pick(ends, rows), pick(firsts, columns), pick(seconds, columns)
    meet = np.ones(len(rows), bool)
    for start, step, one, two in ((a, b - a, c, d), (c, d - c, a, b)):
        left, right = _cross(step, one - start), _cross(step, two - start)
        tolerance = margins[rows] * np.hypot(*step.T)
        meet &= (np.minimum(left, right) <= tolerance) & (np.maximum(left, right) >= -tolerance)
    rows, columns = rows[meet], columns[meet]
    is_apart = (lines[rows, :, None] != others[columns, None]).all(axis=(1, 2))
    return rows[is_apart], columns[is_apart]


def _sight_lines(points: Array, offsets: Array, outline: int) -> Array:
    """For each two holes that can see each other, a few short segments between them."""
    boundary = np.column_stack([np.arange(len(points)), successors(offsets)])
    holes = np.delete(np.linspace(offsets[:-1], offsets[1:] - 1, _SAMPLES, dtype=int).T, outline, axis=0)
    one, other = np.triu_indices(len(holes), 1)
    pairs = np.dstack([np.repeat(holes[one], _SAMPLES, axis=1), np.tile(holes[other], _SAMPLES)])
    lengths = np.linalg.norm(points[pairs[..., 0]] - points[pairs[..., 1]], axis=2)
    pairs = np.take_along_axis(pairs, np.argsort(lengths, axis=1)[:, : 2 * _SAMPLES, None], axis=1)
    is_clear, step = np.zeros(pairs.shape[:2], bool), max(_MAX_PAIRS // len(points), 1)
    for place in range(pairs.shape[1]):
        wanted = np.flatnonzero(is_clear.sum(axis=1) < _SHORTEST)
        is_clear[wanted, place] = True
        for some in np.split(wanted, range(step, len(wanted), step)):
            is_clear[some[_meetings(points, pairs[some, place], boundary)[0]], place] = False
    return np.unique(pairs[is_clear], axis=0)


def _few_shortest(points: Array, loops: Array, ends: Array) -> Array:
    """Of the segments between each two loops: the shortest from each vertex, and of those a few."""
    ends = np.sort(ends, axis=1)
    ends = ends[np.argsort(np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1), kind="stable")]
    gaps, is_kept = ordered_keys(*loops[ends].T), np.zeros(len(ends), bool)
    for side in range(2):
        firsts = np.unique(ordered_keys(ends[:, side], loops[ends[:, 1 - side]]), return_index=True)[1]
        firsts = firsts[np.lexsort((firsts, gaps[firsts]))]
        is_kept[firsts[np.arange(len(firsts)) - np.searchsorted(gaps[firsts], gaps[firsts]) < _SHORTEST]] = (
            True
        )
    return ends[is_kept]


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
