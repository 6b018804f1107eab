"""A list of triangles, and the shape of the quads that pairs of them would make.

Side `3 * t + k` of triangle `t` leads from its corner `k` to the next, and has the number of that corner.
"""

from functools import cached_property

import numpy as np

from ..arrays import Array, Mask, in_blocks, pair_keys, pick
from ..geometry import cross, dot, unit_vectors


def next_sides(sides: Array) -> Array:
    return sides + 1 - 3 * (sides % 3 == 2)


def previous_sides(sides: Array) -> Array:
    return sides - 1 + 3 * (sides % 3 == 0)


def angles_between(ones: Array, others: Array) -> Array:
    """Of unit vectors, in degrees."""
    return np.degrees(np.arccos(np.clip(dot(ones, others), -1, 1)))


class Triangles:
    """Two corners have the same entry in `rows` only if they agree in all that is drawn.

    So no polygon crosses a UV seam, a sharp edge or the border of a material.
    """

    def __init__(self, positions: Array, rows: Array) -> None:
        self.positions = positions
        self.rows = rows
        self.corners = rows.ravel()

    def __len__(self) -> int:
        return len(self.rows)

    def points(self, corners: Array) -> Array:
        return pick(self.positions, pick(self.corners, corners))

    def areas(self, triangles: Array) -> Array:
        """Each one's normal times twice its area."""
        first, second, third = (self.points(3 * triangles + k).astype(np.float64) for k in range(3))
        return cross(second - first, third - first)

    def angles(self, triangles: Array) -> Array:
        """In degrees, with a row for each of the three corners."""
        a, b, c = (self.points(3 * triangles + k).astype(np.float64) for k in range(3))
        ab, bc, ca = map(unit_vectors, (b - a, c - b, a - c))
        return 180 - np.array([angles_between(ca, ab), angles_between(ab, bc), angles_between(bc, ca)])

    @cached_property
    def _meetings(self) -> tuple[Array, Array, Mask]:
        """Sides, the next that runs the opposite way along the edge of each, and whether it has no third."""
        ends = np.roll(self.rows, -1, axis=1).ravel()
        keys = pair_keys(np.array([self.corners, ends]).T)
        order = np.argsort(keys, kind="stable").astype(np.int32)
        keys = keys[order]
        repeats = np.concatenate([[False], keys[1:] == keys[:-1], [False]])
        places = np.flatnonzero(repeats[1:-1])
        ones, others = order[places], order[places + 1]
        meets = (self.corners[ones] == ends[others]) & self._have_two_tips(ones, others)
        return ones[meets], others[meets], ~(repeats[places] | repeats[places + 2])[meets]

    @cached_property
    def twins(self) -> Array:
        """For each side, the only other that runs along its edge, the opposite way; or -1."""
        ones, others, is_pair = self._meetings
        twins = np.full(len(self.corners), -1, np.int32)
        twins[ones[is_pair]], twins[others[is_pair]] = others[is_pair], ones[is_pair]
        return twins

    @cached_property
    def parents(self) -> Array:
        """For each triangle, the next that meets its last side; or the number of triangles."""
        ones, others, _ = self._meetings
        parents, is_last = np.full(len(self), len(self)), ones % 3 == 2
        parents[ones[is_last] // 3] = others[is_last] // 3
        return parents

    def _have_two_tips(self, ones: Array, others: Array) -> Mask:
        """False where the triangles on two sides of an edge lie back to back."""
        return pick(self.corners, previous_sides(ones)) != pick(self.corners, previous_sides(others))

    def quad_shapes(self, ones: Array, others: Array) -> Array:
        """For the quad round each diagonal, three rows of degrees.

        They are its corners' mean distance from square, its widest corner, and its bend.
        """
        with np.errstate(over="ignore", invalid="ignore"):
            return np.nan_to_num(in_blocks(self._quad_shapes, ones, others).T, nan=180)

    def _quad_shapes(self, ones: Array, others: Array) -> Array:
        a, b, c, d = map(self.points, quad_corners(ones, others).T)
        ab, bc, cd, da, ac = map(unit_vectors, (b - a, c - b, d - c, a - d, c - a))
        at_b, at_d = 180 - angles_between(ab, bc), 180 - angles_between(cd, da)
        at_a = angles_between(ab, ac) + angles_between(ac, -da)
        at_c = 360 - at_a - at_b - at_d
        skew = (abs(at_a - 90) + abs(at_b - 90) + abs(at_c - 90) + abs(at_d - 90)) / 4
        widest = np.maximum(np.maximum(at_a, at_b), np.maximum(at_c, at_d))
        bend = angles_between(unit_vectors(cross(ab, bc)), unit_vectors(cross(cd, da)))
        return np.column_stack([skew, widest, bend])


def quad_corners(ones: Array, others: Array) -> Array:
    """From the two sides of its diagonal, which then joins the first corner to the third."""
    return np.column_stack([next_sides(ones), previous_sides(ones), ones, previous_sides(others)])
