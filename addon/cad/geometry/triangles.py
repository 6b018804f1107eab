"""Triangles that know their CAD faces, and the points of each such face."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...mesh.arrays import Array, connected_components, ordered_keys, take_rows
from ...mesh.geometry import cross
from .surfaces import AnySurface


class LooseTriangles(NamedTuple):
    """The triangles of a part before they are sewn. Each CAD face has points of its own."""

    points: Array
    normals: Array  # for each point
    triangles: Array
    faces: Array  # the CAD face of each triangle
    materials: Array  # for each triangle


@dataclass(eq=False)
class CadTriangles:
    """The triangles of a part, with the CAD face and the surface that each belongs to."""

    points: Array
    triangles: Array  # no triangle uses a point twice
    faces: Array  # the CAD face of each triangle, or -1
    surfaces: list[AnySurface]  # by CAD face; the last faces may have no entry
    # A seam is a pair of points along which a face meets itself or another face.
    seams: Array
    # Triangles that differ in material are never merged.
    materials: Array
    # Each corner of each triangle has a normal, which is zero where the file has none.
    normals: Array


class FacePoints:
    """Gives each CAD face its own copy of the points that it uses. The copies are sorted by face.

    `faces` lists the CAD faces that occur, and a face's *row* is its index in that list.
    """

    def __init__(self, points: Array, triangles: Array, faces: Array) -> None:
        self.faces, self.triangle_rows = np.unique(faces, return_inverse=True)
        # `corners` has the copy that each corner of each triangle uses.
        keys, self.corners = _distinct_pairs(np.repeat(self.triangle_rows, 3), triangles.ravel(), len(points))
        # Each copy has the row of its face, and the index of the point that it copies.
        self.point_rows = keys >> 32
        self.sources = keys & 0xFFFFFFFF
        self.starts = np.searchsorted(self.point_rows, np.arange(len(self.faces)))
        self.counts = np.diff(self.starts, append=len(keys))
        self.points = take_rows(points, self.sources).astype(np.float64)
        self.areas = triangle_areas(self.points, self.corners.reshape(-1, 3))
        self.extents = np.linalg.norm(self.face_maxima(self.points) + self.face_maxima(-self.points), axis=1)

    def span(self, row: int) -> slice:
        """Returns the range of one face's points."""
        return slice(self.starts[row], self.starts[row] + self.counts[row])

    def face_maxima(self, point_values: Array) -> Array:
        """Returns the highest value at the points of each face."""
        return np.maximum.reduceat(point_values, self.starts)

    def point_areas(self) -> Array:
        """Returns, for each point, the sum of the area vectors of the triangles round it."""
        return np.column_stack([np.bincount(self.corners, column.repeat(3)) for column in self.areas.T])


def _distinct_pairs(rows: Array, points: Array, point_count: int) -> tuple[Array, Array]:
    """Returns `np.unique` of the keys of (row, point), with its inverse.

    Most points are in one face, so sorting each of those only once saves time.
    """
    last_rows = np.full(point_count, -1)
    last_rows[points] = rows
    used = np.flatnonzero(last_rows >= 0)
    in_other_rows = np.flatnonzero(last_rows[points] != rows)
    other_keys = ordered_keys(rows[in_other_rows], points[in_other_rows])
    keys, inverse = np.unique(np.append(ordered_keys(last_rows[used], used), other_keys), return_inverse=True)
    copies = np.empty_like(last_rows)
    copies[used] = inverse[: len(used)]
    corners = copies[points]
    corners[in_other_rows] = inverse[len(used) :]
    return keys, corners


def triangle_areas(points: Array, triangles: Array) -> Array:
    """Returns each triangle's normal times twice its area."""
    a, b, c = (take_rows(points, column) for column in triangles.T)
    return cross(b - a, c - a)


def islands(triangles: Array) -> Array:
    """Numbers the sets of triangles that share vertices. Open CASCADE writes one for each CAD face."""
    firsts = triangles[:, 0]
    labels = connected_components(
        triangles.max(initial=0) + 1, np.repeat(firsts, 2), triangles[:, 1:].ravel()
    )
    return np.unique(labels[firsts], return_inverse=True)[1]


def next_in_triangle(corner_values: Array) -> Array:
    """Returns, for each corner, the value at the next corner of its triangle."""
    return np.roll(corner_values.reshape(-1, 3), -1, axis=1).ravel()
