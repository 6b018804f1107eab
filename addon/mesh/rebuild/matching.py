"""Chooses quads by their shapes alone, as a first guess."""

from functools import cached_property

import numpy as np

from ..arrays import Array, Mask, take_rows
from ..quads import QuadShapes, best_pairs, quad_corners
from .triangles import Triangles

# A quad is obvious up to this skew, in degrees.
OBVIOUS_SKEW = 18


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

    def quads(self, diagonals: Array) -> Array:
        """Returns the four vertices round each of these diagonals, which joins the first to the third."""
        return take_rows(self._triangles.corners, quad_corners(self.sides[diagonals], self.twins[diagonals]))

    @cached_property
    def is_chosen(self) -> Mask:
        return best_pairs(self.sides, self.twins, self.shapes.scores())

    @cached_property
    def is_obvious(self) -> Mask:
        """Returns whether each diagonal is chosen and makes a nearly square quad."""
        return self.is_chosen & (self.shapes.skews < OBVIOUS_SKEW)

    @cached_property
    def triangle_faces(self) -> Array:
        """Returns, for each triangle, the first triangle of the face that it is chosen for."""
        faces = np.arange(len(self._triangles))
        faces[self.twins[self.is_chosen] // 3] = self.sides[self.is_chosen] // 3
        return faces
