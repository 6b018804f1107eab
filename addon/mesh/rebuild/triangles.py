"""A list of triangles, with their angles, areas and neighbours. mesh/quads.py explains sides and twins."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Floats, Indices, Mask, in_blocks, pair_keys, sums_by_key, take_rows
from ..geometry import cross, dot, unit_vectors
from ..quads import QuadShapes, angles_between, previous_sides, quad_shapes

# A triangle is a sliver if its squared area is no more than this share of its face's.
_SLIVER = 1e-6
# Up to this many triangles are quicker to measure all at once than bit by bit.
_FEW_TRIANGLES = 2000


class Faces(NamedTuple):
    """The faces that were inferred from a list of triangles."""

    offsets: Indices
    corners: Indices  # indices of the triangles' corners
    triangle_faces: Indices  # the face that each triangle is part of


class Triangles:
    """Holds triangles as `rows` of three indices into `positions`.

    Two corners have the same index only if they agree in all that is drawn. So no polygon crosses a UV seam,
    a sharp edge or the border of a material.
    """

    def __init__(self, positions: Array, rows: Array, normals: Floats | None = None) -> None:
        self.positions = positions
        # The file's normal at each position, or zero where it has none.
        self.normals = np.broadcast_to(np.float32(0), positions.shape) if normals is None else normals
        self.rows = rows
        self.corners = rows.ravel()
        self._measured = np.empty((len(rows), 6))
        self._is_measured = np.zeros(len(rows), bool)

    def __len__(self) -> int:
        return len(self.rows)

    def points(self, corners: Array) -> Array:
        """Returns the position of each corner."""
        return take_rows(self.positions, take_rows(self.corners, corners))

    def areas(self, triangles: Array) -> Array:
        """Returns each triangle's normal times twice its area."""
        return self._measures(triangles)[:, :3]

    def angles(self, triangles: Array) -> Array:
        """Returns the triangles' angles in degrees, with a row for each of the three corners."""
        return self._measures(triangles)[:, 3:].T

    def _measures(self, triangles: Array) -> Array:
        """Returns the area vector and the angles of each triangle. Each is measured only once."""
        missing = triangles[~self._is_measured[triangles]]
        if len(missing):
            if len(self) <= _FEW_TRIANGLES:
                missing = np.arange(len(self))
            self._measured[missing] = in_blocks(self._measure, missing)
            self._is_measured[missing] = True
        return take_rows(self._measured, triangles)

    def _measure(self, triangles: Array) -> Array:
        a, b, c = (self.points(3 * triangles + k).astype(np.float64) for k in range(3))
        ab, bc, ca = b - a, c - b, a - c
        areas = cross(ab, bc)
        sines = np.sqrt(dot(areas, areas))[:, None]
        cosines = -np.column_stack([dot(ca, ab), dot(ab, bc), dot(bc, ca)])
        return np.hstack([areas, np.degrees(np.arctan2(sines, cosines))])

    def leans(self, triangles: Array, groups: Array) -> Array:
        """Returns the angle between each triangle and its group, in degrees. That of a sliver counts as 0."""
        areas = self.areas(triangles)
        group_areas = take_rows(sums_by_key(groups, areas), groups)
        is_sliver = dot(areas, areas) <= _SLIVER * dot(group_areas, group_areas)
        return np.where(is_sliver, 0, angles_between(unit_vectors(areas), unit_vectors(group_areas)))

    def vertex_normals(self) -> Array:
        """Returns the smooth normal of each position, up to the last that a triangle uses."""
        everything = np.arange(len(self))
        weighted = np.tile(unit_vectors(self.areas(everything)), (3, 1)) * self.angles(everything).reshape(
            -1, 1
        )
        return unit_vectors(sums_by_key(self.rows.T.ravel(), weighted))

    def quad_shapes(self, sides: Array, twins: Array) -> QuadShapes:
        return quad_shapes(self.positions, self.corners, sides, twins)

    @cached_property
    def twins(self) -> Array:
        """Returns the twin of each side, or -1 unless exactly two opposite sides share the edge."""
        earlier, later, is_manifold = self._opposite_sides
        twins = np.full(len(self.corners), -1, np.int32)
        twins[earlier[is_manifold]] = later[is_manifold]
        twins[later[is_manifold]] = earlier[is_manifold]
        return twins

    @cached_property
    def parents(self) -> Array:
        """Returns, for each triangle, the next triangle that meets its last side, or else `len(self)`."""
        earlier, later, _ = self._opposite_sides
        parents = np.full(len(self), len(self))
        is_last_side = earlier % 3 == 2
        parents[earlier[is_last_side] // 3] = later[is_last_side] // 3
        return parents

    @cached_property
    def _opposite_sides(self) -> tuple[Array, Array, Mask]:
        """Pairs each side with the next side on its edge, if the two run opposite ways.

        Returns the earlier sides, the later sides, and whether the edge of each pair has no third side.
        """
        ends = np.roll(self.rows, -1, axis=1).ravel()
        keys = pair_keys(np.array([self.corners, ends]).T)
        order = np.argsort(keys, kind="stable").astype(np.int32)
        keys = keys[order]
        repeats = np.concatenate([[False], keys[1:] == keys[:-1], [False]])
        indices = np.flatnonzero(repeats[1:-1])
        earlier, later = order[indices], order[indices + 1]
        is_pair = (self.corners[earlier] == ends[later]) & self._have_two_tips(earlier, later)
        has_third_side = repeats[indices] | repeats[indices + 2]
        return earlier[is_pair], later[is_pair], ~has_third_side[is_pair]

    def _have_two_tips(self, sides: Array, twins: Array) -> Mask:
        """Returns False where the two triangles of an edge lie back to back."""
        return take_rows(self.corners, previous_sides(sides)) != take_rows(
            self.corners, previous_sides(twins)
        )
