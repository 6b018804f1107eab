"""Pairs triangles into quads by their shapes. The CAD import and Rebuild Polygons share this matcher.

Side `3 * t + k` of triangle `t` leads from its corner `k` to the next, and has the number of that corner.
A possible quad is given by its diagonal: a side of one triangle and its *twin*, the side of the other
triangle that runs along the same edge.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array, Mask, in_blocks, take_rows
from .geometry import cross, dot, unit_vectors

# A flat, square quad has this score, in degrees. Its skew and a share of its bend are taken off.
_BEST_SCORE = 60
_BEND_COST = 0.3
_BELIEF_ROUNDS = 12
_TIE_BREAK = 0.1


class QuadShapes(NamedTuple):
    """The shape of each possible quad, in degrees."""

    skews: Array  # the mean distance of the corners from a right angle
    widest_corners: Array
    bends: Array  # the angle between the two triangles

    def scores(self) -> Array:
        """Returns how good each quad is. A quad that scores 0 or less is worse than two triangles."""
        return _BEST_SCORE - self.skews - _BEND_COST * self.bends


def next_sides(sides: Array) -> Array:
    return sides + 1 - 3 * (sides % 3 == 2)


def previous_sides(sides: Array) -> Array:
    return sides - 1 + 3 * (sides % 3 == 0)


def angles_between(first: Array, second: Array) -> Array:
    """Returns the angle between each pair of unit vectors, in degrees."""
    return np.degrees(np.arccos(np.clip(dot(first, second), -1, 1)))


def quad_corners(sides: Array, twins: Array) -> Array:
    """Returns the four corners of each quad. The diagonal joins the first corner to the third."""
    return np.column_stack([next_sides(sides), previous_sides(sides), sides, previous_sides(twins)])


def quad_shapes(positions: Array, corner_vertices: Array, sides: Array, twins: Array) -> QuadShapes:
    """Measures the quad round each diagonal. An angle that overflows counts as 180 degrees."""

    def measure(sides: Array, twins: Array) -> Array:
        a, b, c, d = (
            take_rows(positions, take_rows(corner_vertices, row)) for row in quad_corners(sides, twins).T
        )
        ab, bc, cd, da, ac = map(unit_vectors, (b - a, c - b, d - c, a - d, c - a))
        at_b = 180 - angles_between(ab, bc)
        at_d = 180 - angles_between(cd, da)
        at_a = angles_between(ab, ac) + angles_between(ac, -da)
        at_c = 360 - at_a - at_b - at_d
        skews = (abs(at_a - 90) + abs(at_b - 90) + abs(at_c - 90) + abs(at_d - 90)) / 4
        widest = np.maximum(np.maximum(at_a, at_b), np.maximum(at_c, at_d))
        bends = angles_between(unit_vectors(cross(ab, bc)), unit_vectors(cross(cd, da)))
        return np.column_stack([skews, widest, bends])

    with np.errstate(over="ignore", invalid="ignore"):
        return QuadShapes(*np.nan_to_num(in_blocks(measure, sides, twins).T, nan=180))


def best_pairs(sides: Array, twins: Array, scores: Array) -> Mask:
    """Chooses diagonals with a high total score, so that no triangle is in two quads.

    In each round, the diagonals that are the first choice of both their triangles are taken.
    """
    if not len(sides):
        return np.zeros(0, bool)
    triangle_count = max(sides.max(), twins.max()) // 3 + 1
    # Slots index a flattened table that has a row for each of a triangle's three sides.
    side_slots = sides % 3 * np.int64(triangle_count) + sides // 3
    twin_slots = twins % 3 * np.int64(triangle_count) + twins // 3
    scores = scores.astype(np.float32)
    beliefs = _beliefs(side_slots, twin_slots, scores, triangle_count)
    # Ties are broken at random, or a regular grid would take a round for each quad in a row.
    beliefs = beliefs + np.random.default_rng(0).random(len(sides)) * _TIE_BREAK

    is_chosen = np.zeros(len(sides), bool)
    is_paired = np.zeros(triangle_count, bool)
    undecided = np.flatnonzero(scores > 0)
    while len(undecided):
        bids = np.full(3 * triangle_count, -np.inf)
        bids[side_slots[undecided]] = bids[twin_slots[undecided]] = beliefs[undecided]
        best_bids = bids.reshape(3, -1).max(axis=0)
        first, second = sides[undecided] // 3, twins[undecided] // 3
        wins = (best_bids[first] == beliefs[undecided]) & (best_bids[second] == beliefs[undecided])
        is_chosen[undecided[wins]] = True
        is_paired[first[wins]] = is_paired[second[wins]] = True
        undecided = undecided[~is_paired[first] & ~is_paired[second]]
    return is_chosen


def _beliefs(side_slots: Array, twin_slots: Array, scores: Array, triangle_count: int) -> Array:
    """Returns each diagonal's score, less what its two triangles could score in other quads.

    This is max-product belief propagation. It keeps a row of quads from being broken for the sake of one
    quad that is a little squarer.
    """
    opposite_slots = np.arange(3 * triangle_count)
    opposite_slots[side_slots] = twin_slots
    opposite_slots[twin_slots] = side_slots
    slot_scores = np.zeros(3 * triangle_count, np.float32)
    slot_scores[side_slots] = slot_scores[twin_slots] = scores
    # What a triangle would gain across each side, and the most that it would gain across its other two.
    offers = np.zeros((3, triangle_count), np.float32)
    rival_offers = np.zeros_like(offers)
    for _ in range(_BELIEF_ROUNDS):
        # A third of the last offer is kept, which damps oscillation.
        gains = np.maximum(slot_scores - rival_offers.take(opposite_slots), 0)
        offers += gains.reshape(3, -1) * np.float32(2)
        offers /= 3
        for side in range(3):
            np.maximum(offers[side - 1], offers[side - 2], out=rival_offers[side])
    return scores - rival_offers.take(side_slots) - rival_offers.take(twin_slots)
