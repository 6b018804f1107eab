"""Chooses quads by their shapes and by edge flow, for triangles whose order says nothing."""

from functools import cached_property

import numpy as np

from ..arrays import Array, Mask
from ..quads import QuadShapes, best_pairs, quad_corners
from .triangles import Triangles

# A quad is obvious up to this skew, in degrees.
OBVIOUS_SKEW = 18
# A diagonal gains this score for each end that its removal brings nearer to having four edges.
_FLOW_SCORE = 6
_FLOW_ROUNDS = 2


class ShapeMatch:
    """Holds every possible diagonal, and the choice among them by shape alone. All is computed lazily."""

    def __init__(self, triangles: Triangles) -> None:
        self._triangles = triangles

    @cached_property
    def sides(self) -> Array:
        """Returns the earlier side of each possible diagonal."""
        twins = self._triangles.twins
        return np.flatnonzero(twins > np.arange(len(twins))).astype(np.int32)

    @cached_property
    def twins(self) -> Array:
        return self._triangles.twins[self.sides]

    @cached_property
    def shapes(self) -> QuadShapes:
        return self._triangles.quad_shapes(self.sides, self.twins)

    @cached_property
    def is_chosen(self) -> Mask:
        return best_pairs(self.sides, self.twins, self.shapes.scores())

    @property
    def is_obvious(self) -> Mask:
        """Returns whether each diagonal is chosen and makes a nearly square quad."""
        return self.is_chosen & (self.shapes.skews < OBVIOUS_SKEW)

    def choose_with_flow(self) -> Mask:
        """Chooses again, in favour of diagonals whose removal leaves vertices with four edges."""
        triangles = self._triangles
        vertex_count = len(triangles.positions)
        ends = triangles.corners[quad_corners(self.sides, self.twins)[:, ::2]]
        is_inner = np.bincount(triangles.corners[triangles.twins < 0], minlength=vertex_count) == 0
        valences = np.bincount(triangles.corners, minlength=vertex_count)
        is_chosen = self.is_chosen
        for _ in range(_FLOW_ROUNDS):
            spare_edges = valences - np.bincount(ends[is_chosen].ravel(), minlength=vertex_count) - 4
            if not (spare_edges * is_inner).any():
                break
            # An inner vertex votes 1 if it would have over four edges with the diagonal, and otherwise -1.
            votes = np.clip(2 * (spare_edges[ends] + is_chosen[:, None]) - 1, -1, 1) * is_inner[ends]
            scores = self.shapes.scores() + _FLOW_SCORE * votes.sum(axis=1)
            is_chosen = best_pairs(self.sides, self.twins, scores)
        return is_chosen
