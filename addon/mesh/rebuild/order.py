"""Finds quads from the order of triangles. Writers put the two halves of a quad one after the other.

A writer also cuts each quad the same way. Its *pattern* says which side of the first half meets which
side of the second, as `3 * first + second`. A fan's is 6.
"""

import numpy as np

from ..arrays import Array, Mask
from ..geometry import cross, dot
from ..quads import best_pairs, quad_corners
from .matching import PLAIN_SKEW, ShapeMatch
from .triangles import Triangles

# The ways in which one writer cuts quads. obj2gltf has two, for the two windings.
Pattern = tuple[int, ...]
FAN, _FLIPPED = 6, 5
_SAMPLE = 4096
# A pair is chance if more than this share of so many triangles on either side of it stay alone.
_MAX_ALONE, _WINDOW = 0.65, 16
# Degrees: the widest corner of a quad inside a fan, and what it is worth that a pair follows the pattern.
_MAX_CORNER, _ORDER_WORTH = 175, 60


def patterns_of(ones: Array, others: Array) -> Array:
    return 3 * (ones % 3) + others % 3


class Order:
    """The edges that each triangle shares with the next, as their two sides."""

    def __init__(self, triangles: Triangles) -> None:
        self._triangles = triangles
        columns = np.ascontiguousarray(triangles.rows.T)
        equal = [[one[:-1] == other[1:] for other in columns] for one in columns]
        patterns = np.full(len(triangles) - 1, -1, np.int8)
        for one, other in np.ndindex(3, 3):
            meets = equal[one][other - 2] & equal[one - 2][other] & ~equal[one - 1][other - 1]
            patterns[meets] = 3 * one + other
        self.firsts = np.flatnonzero(patterns >= 0).astype(np.int32)
        self.patterns = patterns[self.firsts]
        self.ones = 3 * self.firsts + self.patterns // 3
        self.others = 3 * self.firsts + 3 + self.patterns % 3

    def obvious_pattern(self) -> Pattern | None:
        """One that pairs nearly all triangles into quads of a plain shape, or all of them exactly."""
        count, found = len(self._triangles), []
        for pattern in np.flatnonzero(np.bincount(self.patterns) >= 0.45 * count).tolist():
            links = np.flatnonzero(self.patterns == pattern)
            links = links[np.diff(self.firsts[links], prepend=-2) > 1]
            sample = links[:: len(links) // _SAMPLE + 1]
            skew = np.median(self._triangles.quad_shapes(self.ones[sample], self.others[sample])[0])
            if 2 * len(links) == count or (len(links) >= 0.45 * count and skew < PLAIN_SKEW):
                found.append((2 * len(links) != count, skew, pattern))
        return (min(found)[2],) if found else None

    def learned_pattern(self, match: ShapeMatch) -> Pattern | None:
        """The one that the quads which are plain to see have. None if those are not written together."""
        ones, others = match.ones[match.is_plain], match.others[match.is_plain]
        patterns, is_together = patterns_of(ones, others), others // 3 == ones // 3 + 1
        counts = np.bincount(patterns[is_together], minlength=9)
        pattern = tuple(
            sorted(int(each) for each in counts.argsort()[-2:] if counts[each] > 0.2 * counts.sum())
        )
        # An optimiser keeps the pattern and parts the halves. Draco keeps them close, in any pattern.
        alike = np.count_nonzero(np.isin(patterns, pattern) | np.isin(patterns_of(others, ones), pattern))
        is_kept = counts[list(pattern)].sum() > max(0.8 * alike, 0.7 * counts.sum(), 0.25 * len(ones))
        return pattern if is_kept else None

    def quads(self, pattern: Pattern, is_free: Mask) -> Array:
        """Which of the shared edges are diagonals, among the free triangles."""
        is_open = is_free[self.firsts] & is_free[self.firsts + 1]
        links = np.flatnonzero(is_open & np.isin(self.patterns, pattern))
        apart = np.diff(self.firsts[links], prepend=-2, append=len(is_free) + 1) > 1
        is_alone = apart[1:] & apart[:-1]
        chosen, rivals = links[is_alone], links[~is_alone]
        # Halves that also meet the triangle before or after them in this way may be a fan of triangles.
        shapes = self._triangles.quad_shapes(self.ones[rivals], self.others[rivals])
        worths = np.where(shapes[1] < _MAX_CORNER, shapes.scores() + _ORDER_WORTH, 0)
        chosen = np.append(chosen, rivals[best_pairs(self.ones[rivals], self.others[rivals], worths)])

        # Blender leaves its pattern for a quad that has to be cut the other way.
        is_left = is_free.copy()
        is_left[self.firsts[chosen]] = is_left[self.firsts[chosen] + 1] = False
        rest = np.flatnonzero(is_left[self.firsts] & is_left[self.firsts + 1] & (self.patterns == _FLIPPED))
        ones, others = self.ones[rest], self.others[rest]
        is_dart = self._would_fold(ones, others)
        return np.append(chosen, rest[best_pairs(ones, others, is_dart)])

    def are_chance(self, quads: Array, is_free: Mask) -> Mask:
        """Among triangles that meet in every way, some meet in the pattern too."""
        firsts, is_alone = self.firsts[quads], is_free.copy()
        is_alone[firsts] = is_alone[firsts + 1] = False
        before = np.append(0, np.cumsum(is_alone))
        low, high = np.maximum(firsts - _WINDOW, 0), np.minimum(firsts + 2 + _WINDOW, len(is_free))
        shares = (before[firsts] - before[low] + before[high] - before[firsts]) / (high - low)
        return shares > _MAX_ALONE

    def _would_fold(self, ones: Array, others: Array) -> Mask:
        a, b, c, d = (self._triangles.points(each).astype(float) for each in quad_corners(ones, others).T)
        return dot(cross(c - b, d - b), cross(d - b, a - b)) <= 0
