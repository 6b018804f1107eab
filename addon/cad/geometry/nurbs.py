"""Evaluates the B-spline basis, and samples curves to a tolerance."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...mesh.arrays import Array

MAX_STEPS = 1024


@dataclass(frozen=True)
class Tolerances:
    """The tolerances of a tessellation: how far a chord may leave its arc, and how far the arc may turn."""

    distance: float
    angle: float = np.pi / 18

    def steps(self, radius: float, turn: float = 2 * np.pi) -> int:
        """Returns the number of chords for an arc of a circle."""
        step = min(self.angle, 2 * np.arccos(max(1 - self.distance / radius, 0)))
        # A whole number of steps in each quarter lets arcs line up with the grids of their faces.
        step = np.pi / 2 / np.ceil(np.pi / 2 / max(step, 2 * np.pi / MAX_STEPS) - 1e-6)
        return int(np.clip(np.ceil(turn / step - 1e-3), 1, MAX_STEPS))


@dataclass(frozen=True, eq=False)
class Basis:
    """The B-spline basis functions of one parameter."""

    knots: Array
    order: int  # the degree plus one

    @property
    def count(self) -> int:
        """Returns the number of control points."""
        return len(self.knots) - self.order

    @property
    def domain(self) -> tuple[float, float]:
        return float(self.knots[self.order - 1]), float(self.knots[self.count])

    def breaks(self, start: float, end: float) -> Array:
        """Returns enough parameters in each knot span that no wiggle can hide between them."""
        knots = np.unique([start, *self.knots[(self.knots > start) & (self.knots < end)], end])
        steps = 1 if self.order == 2 else 2
        return np.interp(np.arange((len(knots) - 1) * steps + 1) / steps, np.arange(len(knots)), knots)

    def at(self, t: Array) -> tuple[Array, Array]:
        """Returns the control points that affect each parameter, and their weights, by Cox and de Boor."""
        knots, degree = self.knots, self.order - 1
        t = np.clip(t, *self.domain)[:, None]
        last = np.searchsorted(knots, self.domain[1]) - 1
        spans = np.clip(np.searchsorted(knots, t, side="right") - 1, degree, last)
        values = np.ones((len(t), 1))
        for level in range(1, self.order):
            highs = spans + 1 + np.arange(level)
            shares = (t - knots[highs - level]) / (knots[highs] - knots[highs - level])
            falling = np.pad(values * (1 - shares), ((0, 0), (0, 1)))
            rising = np.pad(values * shares, ((0, 0), (1, 0)))
            values = falling + rising
        return spans - degree + np.arange(self.order), values


def refine(breaks: Array, evaluate: Callable[[Array], Array], fineness: Tolerances) -> Array:
    """Returns the parameters with their steps halved until they are fine enough.

    `evaluate` returns points in the shape (parameters, curves, 3).
    """
    while len(breaks) < MAX_STEPS:
        middles = (breaks[:-1] + breaks[1:]) / 2
        points = evaluate(breaks)
        chords = np.diff(points, axis=0)
        spokes = evaluate(middles) - points[:-1]
        lengths = np.linalg.norm(chords, axis=-1)
        along = np.einsum("...i,...i", chords, spokes) / np.where(lengths > 0, lengths**2, 1)
        sags = np.linalg.norm(spokes - np.clip(along, 0, 1)[..., None] * chords, axis=-1)
        # An arc that turns by a small angle sags by an eighth of that times its length.
        allowed = np.clip(lengths * fineness.angle / 8, fineness.distance / 256, fineness.distance)
        is_coarse = (sags > allowed).any(axis=1)
        if not is_coarse.any():
            break
        breaks = np.sort(np.concatenate([breaks, middles[is_coarse]]))
    return breaks
