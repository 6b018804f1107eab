"""Finds the points that lie near straight segments, without trying every pair."""

import numpy as np

from ...mesh.arrays import Array, list_indices, take_rows
from ...mesh.geometry import dot


def project_on_segments(points: Array, starts: Array, ends: Array) -> tuple[Array, Array]:
    """Returns how far along its segment the place nearest to each point is, from 0 to 1, and how far away."""
    steps, spokes = ends - starts, points - starts
    shares = np.clip(dot(spokes, steps) / np.maximum(dot(steps, steps), np.finfo(float).tiny), 0, 1)
    misses = spokes - shares[:, None] * steps
    return shares, np.sqrt(dot(misses, misses))


def points_near_segments(points: Array, starts: Array, ends: Array, reaches: Array) -> tuple[Array, Array]:
    """Returns the indices of each point and segment that are within the segment's reach of each other.

    The points are halved again and again, and a segment follows only the halves that it comes near.
    """
    order = np.arange(len(points))
    segments = np.arange(len(starts) if len(points) else 0)
    groups = np.zeros_like(segments)
    offsets = np.array([0, len(points)], np.int32)
    while len(segments):
        placed = take_rows(points, order)
        low, high = np.minimum.reduceat(placed, offsets[:-1]), np.maximum.reduceat(placed, offsets[:-1])
        centres, radii = (low + high) / 2, np.linalg.norm(high - low, axis=1) / 2
        _, distances = project_on_segments(centres[groups], starts[segments], ends[segments])
        is_near = distances <= radii[groups] + reaches[segments]
        groups, segments = groups[is_near], segments[is_near]
        if len(offsets) > len(points):
            break
        point_groups = list_indices(offsets)
        longest_axes = (high - low).argmax(axis=1)[point_groups]
        order = order[np.lexsort((placed[np.arange(len(points)), longest_axes], point_groups))]
        # A group of one point has only a second half.
        halves = np.union1d(offsets, (offsets[:-1] + offsets[1:]) // 2)
        first_halves = np.searchsorted(halves, offsets)
        has_two = np.diff(first_halves)[groups] == 2
        segments = np.append(segments, segments[has_two])
        groups = np.append(first_halves[groups], first_halves[groups[has_two]] + 1)
        offsets = halves
    return order[groups], segments
