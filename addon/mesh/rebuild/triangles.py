"""A list of triangles, and the shape of the quads that pairs of them would make.

Side `3 * t + k` of triangle `t` leads from its corner `k` to the next, and has the number of that corner.
"""

from functools import cached_property

import numpy as np

from ..arrays import Array, Mask, pair_keys, pick
from ..geometry import cross, unit_vectors
from ..quads import QuadShapes, angles_between, previous_sides, quad_shapes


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

    def quad_shapes(self, ones: Array, others: Array) -> QuadShapes:
        return quad_shapes(self.positions, self.corners, ones, others)
