"""Cuts a flat face with holes into as few polygons as can be found, along straight bridges.

The face must be flat, and its loops must not touch. mesh/rebuild/holes.py has no such limits, but makes more
polygons of a face with many holes. docs/cad.md has the measurement.
"""

import numpy as np

from ...mesh.arrays import (
    Array,
    Ragged,
    cycles,
    invert,
    list_indices,
    members_by_key,
    ordered_keys,
    successors,
    take_rows,
)
from .bridges import choose_bridges

# In a face with up to this many holes, lines of sight are tried between so many points of each two holes.
_MAX_HOLES = 24
_SAMPLES = 12
# So many of the shortest segments between two loops are kept.
_SHORTEST = 3
# So many pairs of segments are compared at once.
_MAX_PAIRS = 2**20
# Segments touch if they come within this share of a line's length.
_TOUCHING = 1e-5


def cut_holes(points: Array, offsets: Array, diagonals: Array) -> Ragged | None:
    """Returns polygons that fill the face, as indices into `points`, or None if a hole cannot be bridged.

    The 2D `points` run loop by loop, with the face on their left. `diagonals` are the inner edges of a
    triangulation of the face.
    """
    loops, following = list_indices(offsets), successors(offsets)
    loop_count = len(offsets) - 1
    outline = int(np.bincount(loops, _cross_2d(points, points[following])).argmax())
    diagonals = _few_shortest(points, loops, diagonals[loops[diagonals[:, 0]] != loops[diagonals[:, 1]]])
    bridges = _bridge_all(points, loops, diagonals, outline, {})
    # One chain through all holes has a bridge for each loop, and gives two polygons.
    if (bridges is None or len(bridges) > loop_count) and loop_count - 1 <= _MAX_HOLES:
        sight_lines = _sight_lines(points, offsets, outline)
        segments = np.vstack([sight_lines, diagonals])
        lines, obstacles = _crossings(points, sight_lines, segments)
        crossed = {line: set(obstacles[rows].tolist()) for line, rows in members_by_key(lines).items()}
        retry = _bridge_all(points, loops, segments, outline, crossed)
        if retry is not None and (bridges is None or len(retry) < len(bridges)):
            bridges = retry
    if bridges is None:
        return None
    polygons = _trace_polygons(points, following, bridges)
    # Rounded points can fold a thin face over itself. A polygon may then run along both sides of a bridge.
    visits = ordered_keys(list_indices(polygons.offsets), polygons.values)
    return polygons if len(np.unique(visits)) == len(visits) else None


def _bridge_all(
    points: Array, loops: Array, segments: Array, outline: int, crossed: dict[int, set[int]]
) -> Array | None:
    """Returns the segments that become bridges, or None if they do not reach every loop."""
    bridges = segments[
        choose_bridges(segments, loops[segments], _lengths(points, segments), outline, crossed)
    ]
    return bridges if len(np.unique(loops[bridges])) == loops[-1] + 1 else None


def _lengths(points: Array, segments: Array) -> Array:
    return np.linalg.norm(points[segments[..., 0]] - points[segments[..., 1]], axis=-1)


def _cross_2d(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _crossings(points: Array, lines: Array, segments: Array) -> tuple[Array, Array]:
    """Returns the indices of each line and segment that cross or nearly touch, unless they share an end."""
    starts, ends = points[lines.T]
    segment_starts, segment_ends = points[segments.T]
    margins = _TOUCHING * np.linalg.norm(ends - starts, axis=1)
    # Most pairs are ruled out by their bounding boxes.
    low = np.minimum(starts, ends) - margins[:, None]
    high = np.maximum(starts, ends) + margins[:, None]
    is_near = np.ones((len(lines), len(segments)), bool)
    for axis in range(2):
        is_near &= low[:, axis, None] <= np.maximum(segment_starts, segment_ends)[:, axis]
        is_near &= high[:, axis, None] >= np.minimum(segment_starts, segment_ends)[:, axis]
    rows, columns = np.nonzero(is_near)

    # Two segments cross if each has its ends on both sides of the other.
    a, b = take_rows(starts, rows), take_rows(ends, rows)
    c, d = take_rows(segment_starts, columns), take_rows(segment_ends, columns)
    crosses = np.ones(len(rows), bool)
    for start, step, tail, head in ((a, b - a, c, d), (c, d - c, a, b)):
        tail_side, head_side = _cross_2d(step, tail - start), _cross_2d(step, head - start)
        tolerance = margins[rows] * np.hypot(*step.T)
        crosses &= np.minimum(tail_side, head_side) <= tolerance
        crosses &= np.maximum(tail_side, head_side) >= -tolerance
    rows, columns = rows[crosses], columns[crosses]
    shares_no_end = (lines[rows, :, None] != segments[columns, None]).all(axis=(1, 2))
    return rows[shares_no_end], columns[shares_no_end]


def _sight_lines(points: Array, offsets: Array, outline: int) -> Array:
    """Returns a few short segments between each two holes that can see each other."""
    boundary = np.column_stack([np.arange(len(points)), successors(offsets)])
    samples = np.delete(np.linspace(offsets[:-1], offsets[1:] - 1, _SAMPLES, dtype=int).T, outline, axis=0)
    first, second = np.triu_indices(len(samples), 1)
    # There is a row of lines for each pair of holes, shortest first.
    lines = np.dstack([np.repeat(samples[first], _SAMPLES, axis=1), np.tile(samples[second], _SAMPLES)])
    shortest = np.argsort(_lengths(points, lines), axis=1)[:, : 2 * _SAMPLES, None]
    lines = np.take_along_axis(lines, shortest, axis=1)
    is_clear = np.zeros(lines.shape[:2], bool)
    batch_size = max(_MAX_PAIRS // len(points), 1)
    for rank in range(lines.shape[1]):
        pending = np.flatnonzero(is_clear.sum(axis=1) < _SHORTEST)
        is_clear[pending, rank] = True
        for batch in np.split(pending, range(batch_size, len(pending), batch_size)):
            blocked, _ = _crossings(points, lines[batch, rank], boundary)
            is_clear[batch[blocked], rank] = False
    return np.unique(lines[is_clear], axis=0)


def _few_shortest(points: Array, loops: Array, segments: Array) -> Array:
    """Returns a few of the shortest segments between each two loops, from different vertices."""
    segments = np.sort(segments, axis=1)
    segments = segments[np.argsort(_lengths(points, segments), kind="stable")]
    loop_pairs = ordered_keys(*loops[segments].T)
    is_kept = np.zeros(len(segments), bool)
    for end in range(2):
        # Only the shortest segment from each vertex to each loop competes.
        keys = ordered_keys(segments[:, end], loops[segments[:, 1 - end]])
        shortest = np.unique(keys, return_index=True)[1]
        shortest = shortest[np.lexsort((shortest, loop_pairs[shortest]))]
        ranks = np.arange(len(shortest)) - np.searchsorted(loop_pairs[shortest], loop_pairs[shortest])
        is_kept[shortest[ranks < _SHORTEST]] = True
    return segments[is_kept]


def _trace_polygons(points: Array, following: Array, bridges: Array) -> Ragged:
    """Returns the polygons that the bridges cut the face into.

    At each vertex, a polygon goes on along the edge that is next clockwise from the way back.
    """
    starts = np.concatenate([np.arange(len(points)), bridges[:, 0], bridges[:, 1]])
    ends = np.concatenate([following, bridges[:, 1], bridges[:, 0]])

    def anticlockwise(vertices: Array, targets: Array) -> Array:
        """Sorts edges by vertex, and then by their angle from the boundary that leaves the vertex."""
        boundary = points[following[vertices]] - points[vertices]
        spokes = points[targets] - points[vertices]
        angles = np.arctan2(_cross_2d(boundary, spokes), (boundary * spokes).sum(axis=1)) % (2 * np.pi)
        return np.lexsort((np.where(targets == following[vertices], 0, angles), vertices))

    offsets, edges = cycles(anticlockwise(starts, ends)[invert(anticlockwise(ends, starts))])
    return Ragged(offsets, starts[edges])
