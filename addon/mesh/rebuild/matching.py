"""Pairs triangles into quads by their shapes and by edge flow, where their order says nothing."""

from functools import cached_property

import numpy as np

from ..arrays import Array, Mask
from .triangles import Triangles, quad_corners

# A quad's worth, in degrees. Its skew and a share of its bend are taken off.
_WORTH, _BEND_COST = 60, 0.3
# What it is worth that a vertex has four edges.
_FLOW_WORTH = 6
_ROUNDS = 12
# A quad is plain to see up to this skew.
PLAIN_SKEW = 18


def best_pairs(ones: Array, others: Array, worths: Array, rounds: int = _ROUNDS) -> Mask:
    """Choose among diagonals, each given as its two sides, so that no triangle is in two quads.

    Each diagonal's worth is first lowered by what its triangles would fetch elsewhere (max-product belief
    propagation), so that a row of quads is not broken for the sake of one that is a little squarer.
    """
    if not len(ones):
        return np.zeros(0, bool)
    count = max(ones.max(), others.max()) // 3 + 1
    # A row for each of a triangle's three sides.
    here, there = (each % 3 * np.int64(count) + each // 3 for each in (ones, others))
    worths, offers = worths.astype(np.float32), np.zeros((3, count), np.float32)
    across, own = np.arange(3 * count), np.zeros(3 * count, np.float32)
    across[here], across[there], own[here], own[there] = there, here, worths, worths
    rivals = np.zeros_like(offers)
    for _ in range(rounds):
        offers += np.maximum(own - rivals.take(across), 0).reshape(3, -1) * np.float32(2)
        offers /= 3
        for side in range(3):
            np.maximum(offers[side - 1], offers[side - 2], out=rivals[side])
    beliefs = worths - rivals.take(here) - rivals.take(there)

    chosen, is_taken = np.zeros(len(ones), bool), np.zeros(count, bool)
    left = np.flatnonzero(worths > 0)
    # Ties are broken at random, or a regular grid would take a round for each quad in a row.
    beliefs = beliefs + np.random.default_rng(0).random(len(ones)) * 0.1
    while len(left):
        bids = np.full(3 * count, -np.inf)
        bids[here[left]] = bids[there[left]] = beliefs[left]
        best, first, second = bids.reshape(3, -1).max(axis=0), ones[left] // 3, others[left] // 3
        wins = (best[first] == beliefs[left]) & (best[second] == beliefs[left])
        chosen[left[wins]] = is_taken[first[wins]] = is_taken[second[wins]] = True
        left = left[~is_taken[first] & ~is_taken[second]]
    return chosen


def quad_worths(shapes: Array) -> Array:
    return _WORTH - shapes[0] - _BEND_COST * shapes[2]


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
    def shapes(self) -> Array:
        return self._triangles.quad_shapes(self.ones, self.others)

    @cached_property
    def chosen(self) -> Mask:
        return best_pairs(self.ones, self.others, quad_worths(self.shapes))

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
                self.ones, self.others, quad_worths(self.shapes) + _FLOW_WORTH * votes.sum(axis=1)
            )
        return chosen
