"""Finds quads from the order of triangles. Writers put the two halves of a quad one after the other.

A writer also cuts each quad the same way. Its *pattern* says which side of the first half meets which
side of the second, as `3 * first + second`. A fan's pattern is 6.
"""

import numpy as np

from ..arrays import Array, Mask
from ..geometry import cross, dot
from ..quads import best_pairs, quad_corners
from .matching import OBVIOUS_SKEW, ShapeMatch
from .triangles import Triangles

# The ways in which one writer cuts quads. obj2gltf has two, for the two windings.
Pattern = tuple[int, ...]
FAN = 6
# Blender uses this pattern for a quad that it has to cut along the other diagonal.
_FLIPPED = 5

# An obvious pattern has at least this many pairs for each triangle. A mesh of only quads has 0.5.
_MIN_PAIRS = 0.45
# In Blender's order, at least this share of the triangles continue the one before.
_MIN_CONTINUED = 0.25
# A mesh with fewer links than this for each triangle shows no pattern.
_MIN_LINKS = 0.08
_SAMPLE_SIZE = 4096
# A pair is a coincidence if over this share of the triangles in the window on both sides stay unpaired.
_MAX_UNPAIRED_SHARE = 0.65
_WINDOW = 16
# The widest corner of a quad inside a fan, in degrees.
_MAX_CORNER = 175
# A pair gains this score for following the pattern.
_ORDER_SCORE = 60


def _patterns_of(sides: Array, twins: Array) -> Array:
    return 3 * (sides % 3) + twins % 3


class TriangleOrder:
    """Lists the *links*: the edges that a triangle shares with the next triangle.

    For each link, `firsts` has the earlier triangle, `sides` and `twins` the two sides, and `patterns` the
    way in which they meet.
    """

    def __init__(self, triangles: Triangles) -> None:
        self._triangles = triangles
        columns = np.ascontiguousarray(triangles.rows.T)
        # `equal[j][k]` says whether corner j of each triangle is corner k of the next.
        equal = [[first[:-1] == second[1:] for second in columns] for first in columns]
        patterns = np.full(len(triangles) - 1, -1, np.int8)
        for side, twin in np.ndindex(3, 3):
            meets = equal[side][twin - 2] & equal[side - 2][twin] & ~equal[side - 1][twin - 1]
            patterns[meets] = 3 * side + twin
        self.firsts = np.flatnonzero(patterns >= 0).astype(np.int32)
        self.patterns = patterns[self.firsts]
        self.sides = 3 * self.firsts + self.patterns // 3
        self.twins = 3 * self.firsts + 3 + self.patterns % 3

    def is_blenders(self) -> bool:
        """Tells whether so many triangles continue a fan or a row of ears that it cannot be chance."""
        rows = self._triangles.rows
        ear_count = np.count_nonzero((rows[:-1, 2] == rows[1:, 0]) | (rows[:-1, 0] == rows[1:, 2]))
        return bool(np.count_nonzero(self.patterns == FAN) + ear_count >= _MIN_CONTINUED * len(rows))

    def obvious_pattern(self) -> Pattern | None:
        """Returns a pattern that pairs all triangles, or that makes obvious quads of nearly all."""
        count = len(self._triangles)
        candidates = []
        for pattern in np.flatnonzero(np.bincount(self.patterns) >= _MIN_PAIRS * count).tolist():
            links = np.flatnonzero(self.patterns == pattern)
            links = links[np.diff(self.firsts[links], prepend=-2) > 1]
            sample = links[:: len(links) // _SAMPLE_SIZE + 1]
            skew = np.median(self._triangles.quad_shapes(self.sides[sample], self.twins[sample]).skews)
            pairs_all = 2 * len(links) == count
            if pairs_all or (len(links) >= _MIN_PAIRS * count and skew < OBVIOUS_SKEW):
                candidates.append((not pairs_all, skew, pattern))
        if not candidates:
            return None
        _, _, best = min(candidates)
        return (best,)

    def learned_pattern(self, match: ShapeMatch) -> Pattern | None:
        """Returns the pattern of the obvious quads, or None if their halves are not written together."""
        if len(self.firsts) < _MIN_LINKS * len(self._triangles):
            return None
        sides, twins = match.sides[match.is_obvious], match.twins[match.is_obvious]
        patterns = _patterns_of(sides, twins)
        is_link = twins // 3 == sides // 3 + 1
        counts = np.bincount(patterns[is_link], minlength=9)
        commonest = counts.argsort()[-2:].tolist()
        pattern = tuple(sorted(cut for cut in commonest if counts[cut] > 0.2 * counts.sum()))
        # An optimiser keeps the pattern but separates the halves. Draco keeps them close, in any pattern.
        cut_alike = np.isin(patterns, pattern) | np.isin(_patterns_of(twins, sides), pattern)
        needed = max(0.8 * np.count_nonzero(cut_alike), 0.7 * counts.sum(), 0.25 * len(sides))
        return pattern if counts[list(pattern)].sum() > needed else None

    def quads(self, pattern: Pattern, is_free: Mask) -> Array:
        """Returns the links that are the diagonals of quads. Only triangles that are free are paired."""
        are_both_free = is_free[self.firsts] & is_free[self.firsts + 1]
        links = np.flatnonzero(are_both_free & np.isin(self.patterns, pattern))
        is_gap = np.diff(self.firsts[links], prepend=-2, append=len(is_free) + 1) > 1
        is_isolated = is_gap[1:] & is_gap[:-1]
        # Halves that also meet the triangle before or after them in this way may be a fan of triangles.
        quads = np.append(links[is_isolated], self._best_quads(links[~is_isolated]))
        return np.append(quads, self._flipped_quads(self._unpaired(quads, is_free)))

    def _best_quads(self, rivals: Array) -> Array:
        """Chooses among links that share triangles, by the shapes of their quads."""
        if not len(rivals):
            return rivals
        shapes = self._triangles.quad_shapes(self.sides[rivals], self.twins[rivals])
        scores = np.where(shapes.widest_corners < _MAX_CORNER, shapes.scores() + _ORDER_SCORE, 0)
        return rivals[best_pairs(self.sides[rivals], self.twins[rivals], scores)]

    def are_coincidences(self, quads: Array, is_free: Mask) -> Mask:
        """Returns whether each quad lies among unpaired triangles, a few of which fit any pattern."""
        firsts = self.firsts[quads]
        unpaired_before = np.append(0, np.cumsum(self._unpaired(quads, is_free)))
        low = np.maximum(firsts - _WINDOW, 0)
        high = np.minimum(firsts + 2 + _WINDOW, len(is_free))
        return (unpaired_before[high] - unpaired_before[low]) / (high - low) > _MAX_UNPAIRED_SHARE

    def _unpaired(self, quads: Array, is_free: Mask) -> Mask:
        """Returns whether each triangle is free and in none of the quads."""
        firsts = self.firsts[quads]
        is_unpaired = is_free.copy()
        is_unpaired[firsts] = is_unpaired[firsts + 1] = False
        return is_unpaired

    def _flipped_quads(self, is_free: Mask) -> Array:
        """Returns the links of quads that Blender cut the other way, since its usual cut would fold them."""
        links = np.flatnonzero(is_free[self.firsts] & is_free[self.firsts + 1] & (self.patterns == _FLIPPED))
        if not len(links):
            return links
        sides, twins = self.sides[links], self.twins[links]
        a, b, c, d = (self._triangles.points(row).astype(float) for row in quad_corners(sides, twins).T)
        would_fold = dot(cross(c - b, d - b), cross(d - b, a - b)) <= 0
        return links[best_pairs(sides, twins, would_fold)]
