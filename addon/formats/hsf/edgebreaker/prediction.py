"""Parallelogram prediction, and the dummies and patches that turn the discs' vertices into points.

A vertex belongs to the decoded discs, and a point belongs to the shell. Steps are quantised coordinates.
"""

from typing import NamedTuple

import numpy as np

from ....mesh.arrays import Array, are_in_range
from ....storage.json_tree import FormatError


class Repairs(NamedTuple):
    """The vertices that are not points of their own.

    A dummy vertex vanishes with its triangles. A patched vertex is a copy of its point in `targets`.
    """

    dummies: Array
    patched: Array
    targets: Array

    def points_of_vertices(self, vertex_count: int, point_count: int) -> Array:
        """Returns the point index of each vertex, or -1 for a dummy."""
        removed = np.concatenate([self.dummies, self.patched])
        if not (are_in_range(removed, vertex_count) and are_in_range(self.targets, point_count)):
            raise FormatError("has a dummy or a patch that names no vertex")
        is_point = np.ones(vertex_count, bool)
        is_point[removed] = False
        if is_point.sum() != point_count:
            raise FormatError(f"says {point_count} points, but its operations make {is_point.sum()}")
        points = np.cumsum(is_point) - 1
        points[self.patched] = self.targets
        points[self.dummies] = -1
        return points


def parallelograms(neighbours: Array, vertex_points: Array, point_count: int) -> Array:
    """Returns for each point the earlier points a, b and c that predict it at a + b - c.

    The index -1 stands for the origin. A point that lacks any of the three is predicted by the first it has.

    The nth point takes the neighbours of the nth vertex that is not a dummy, even if that vertex is patched
    and so is not this point. The published specification does not say so, but every sample file does it.
    """
    # The appended entry maps a missing neighbour, which is -1, to -1.
    corners = np.append(vertex_points, -1)[neighbours[vertex_points >= 0][:point_count]]
    is_known = (corners >= 0) & (corners < np.arange(point_count)[:, None])
    first_known = np.where(is_known.any(axis=1), corners[np.arange(point_count), is_known.argmax(axis=1)], -1)
    fallbacks = np.column_stack([first_known, np.full((point_count, 2), -1)])
    return np.where(is_known.all(axis=1, keepdims=True), corners, fallbacks)


def to_residuals(steps: Array, predictors: Array) -> Array:
    """Returns each quantised point minus its prediction."""
    # The appended row is the origin, at index -1.
    a, b, c = np.vstack([steps, np.zeros(3, np.int64)])[predictors.T]
    return steps - (a + b - c)


def from_residuals(residuals: Array, predictors: Array) -> Array:
    """Returns the quantised points, wrapping round on overflow as 32-bit integers do.

    Each point needs the points before it, so this is a Python loop.
    """
    all_a, all_b, all_c = predictors.T.tolist()
    columns = []
    for column in residuals.T:
        # The appended value is the origin, at index -1.
        values = [*column.tolist(), 0]
        for point, a, b, c in zip(range(len(predictors)), all_a, all_b, all_c, strict=True):
            values[point] = (values[point] + values[a] + values[b] - values[c]) & 0xFFFFFFFF
        columns.append(values[:-1])
    return np.array(columns, np.uint32).view(np.int32).T
