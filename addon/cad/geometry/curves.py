"""The curves along which edges run.

Each has `at`, which returns the points at parameters, and `breaks`, which returns the parameters at which
to sample a stretch of the curve.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...mesh.arrays import Array
from .frame import Frame, Similarity
from .nurbs import Basis, Tolerances, refine


@dataclass(frozen=True, eq=False)
class Line:
    """A straight line, whose parameter is a length."""

    origin: Array
    direction: Array

    def at(self, t: Array) -> Array:
        return self.origin + t[:, None] * self.direction

    def breaks(self, start: float, end: float, _fineness: Tolerances) -> Array:
        return np.array([start, end])

    def moved(self, by: Similarity) -> "Line":
        """Returns the moved line. The caller must scale the intervals of the edges on it."""
        return Line(by.points(self.origin), by.directions(self.direction))


@dataclass(frozen=True, eq=False)
class Circle:
    """A circle round the frame's Z axis, whose parameter is the angle from X."""

    frame: Frame
    radius: float

    def at(self, t: Array) -> Array:
        return self.frame.origin + self.frame.turned(t, self.radius, 0)

    def breaks(self, start: float, end: float, fineness: Tolerances) -> Array:
        return np.linspace(start, end, fineness.steps(self.radius, end - start) + 1)

    def moved(self, by: Similarity) -> "Circle":
        return Circle(self.frame.moved(by), self.radius * by.scale)


@dataclass(frozen=True, eq=False)
class NurbsCurve:
    """A rational B-spline curve."""

    points: Array  # not multiplied by the weights
    weights: Array
    basis: Basis

    def at(self, t: Array) -> Array:
        indices, values = self.basis.at(t)
        values = values * self.weights[indices]
        return np.einsum("ij,ijk->ik", values, self.points[indices]) / values.sum(axis=1, keepdims=True)

    def breaks(self, start: float, end: float, fineness: Tolerances) -> Array:
        return refine(self.basis.breaks(start, end), lambda t: self.at(t)[:, None], fineness)

    def moved(self, by: Similarity) -> "NurbsCurve":
        return replace(self, points=by.points(self.points))


Curve = Line | Circle | NurbsCurve
