"""Pairs triangles into quads by their shapes and by edge flow, where their order says nothing."""

from functools import cached_property

import numpy as np

from ..arrays import Array, Mask
from ..quads import QuadShapes, best_pairs, quad_corners
from .triangles import Triangles

# What it is worth that a vertex has four edges.
_FLOW_WORTH = 6
# A quad is plain to see up to this skew.
PLAIN_SKEW = 18


class ShapeMatch:
    """Every diagonal that could be, and those that the shapes alone choose. Computed when first asked for."""

    def __init__(self, triangles: Triangles) -> None:
        self._triangles = triangles

    @cached_property
    def ones(self) -> Array:
        twins = self._triangles.twins
        return np.flatnonzero(twins > np.arange(len(twins))).astype(np.int32)

    @cached_property
    def others(self) -> Array:
        return self._triangles.twins[self.ones]

    @cached_property
    def shapes(self) -> QuadShapes:
        return self._triangles.quad_shapes(self.ones, self.others)

    @cached_property
    def chosen(self) -> Mask:
        return best_pairs(self.ones, self.others, self.shapes.scores())

    @property
    def is_plain(self) -> Mask:
        return self.chosen & (self.shapes[0] < PLAIN_SKEW)

    def with_flow(self) -> Mask:
        """Choose again, in favour of diagonals whose removal leaves vertices with four edges."""
        triangles, chosen = self._triangles, self.chosen
        count = len(triangles.positions)
        ends = triangles.corners[quad_corners(self.ones, self.others)[:, ::2]]
        is_inner = np.bincount(triangles.corners[triangles.twins < 0], minlength=count) == 0
        edges = np.bincount(triangles.corners, minlength=count)
        for _ in range(2):
            spare = edges - np.bincount(ends[chosen].ravel(), minlength=count) - 4
            votes = np.clip(2 * (spare[ends] + chosen[:, None]) - 1, -1, 1) * is_inner[ends]
            if not (spare * is_inner).any():
                break
            chosen = best_pairs(
                self.ones, self.others, self.shapes.scores() + _FLOW_WORTH * votes.sum(axis=1)
            )
        return chosen
