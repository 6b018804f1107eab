"""Parallelogram prediction, and the dummies and patches that turn the discs' vertices into points."""

from typing import NamedTuple

import numpy as np

from ....mesh.arrays import Array
from ....storage.json_tree import FormatError


class Repairs(NamedTuple):
    """Dummy vertices vanish with their triangles. Each patched vertex is a point that another one has."""

    dummies: Array
    patched: Array
    targets: Array

    def points_of_vertices(self, vertex_count: int, point_count: int) -> Array:
        """-1 for a dummy."""
        removed = np.concatenate([self.dummies, self.patched])
        if ((removed < 0) | (removed >= vertex_count)).any() or (
            (self.targets < 0) | (self.targets >= point_count)
        ).any():
            raise FormatError("has a dummy or a patch that names no vertex")
        is_own = np.ones(vertex_count, bool)
        is_own[removed] = False
        if is_own.sum() != point_count:
            raise FormatError(f"says {point_count} points, but its operations make {is_own.sum()}")
        points = np.cumsum(is_own) - 1
        points[self.patched], points[self.dummies] = self.targets, -1
        return points


def parallelograms(neighbours: Array, points: Array, point_count: int) -> Array:
    """For each point, the earlier ones a, b and c that predict it at a + b - c. -1 is the origin.

    The nth point takes the neighbours of the nth vertex that is no dummy, even if that one is patched and so
    is not this point. The published page does not say so, but every file does it.
    """
    corners = np.append(points, -1)[neighbours[points >= 0][:point_count]]
    is_known = (corners >= 0) & (corners < np.arange(point_count)[:, None])
    first_known = np.where(is_known.any(axis=1), corners[np.arange(point_count), is_known.argmax(axis=1)], -1)
    alone = np.column_stack([first_known, np.full((point_count, 2), -1)])
    return np.where(is_known.all(axis=1, keepdims=True), corners, alone)


def to_residuals(steps: Array, predictors: Array) -> Array:
    a, b, c = np.vstack([steps, np.zeros(3, np.int64)])[predictors.T]
    return steps - (a + b - c)


def from_residuals(residuals: Array, predictors: Array) -> Array:
    """Each point needs those before it, so this is a loop. It wraps round as 32-bit integers do."""
    columns, (firsts, seconds, thirds) = [], predictors.T.tolist()
    for column in residuals.T:
        values = [*column.tolist(), 0]
        for point, a, b, c in zip(range(len(firsts)), firsts, seconds, thirds, strict=True):
            values[point] = (values[point] + values[a] + values[b] - values[c]) & 0xFFFFFFFF
        columns.append(values[:-1])
    return np.array(columns, np.uint32).view(np.int32).T
