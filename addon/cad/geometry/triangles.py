"""Triangles that know their CAD faces, and the points of each such face."""

from dataclasses import dataclass

import numpy as np

from ...mesh.arrays import Array, components, ordered_keys, pick
from ...mesh.geometry import cross
from .surfaces import AnySurface


@dataclass(eq=False)
class CadTriangles:
    points: Array
    triangles: Array  # none uses a point twice
    faces: Array  # the CAD face of each triangle, or -1
    surfaces: list[AnySurface]  # of as many CAD faces as have one
    # Pairs of points along which a face meets itself or another.
    seams: Array
    # Triangles that differ in this are never merged.
    materials: Array
    # At each corner of each triangle; zero where the file has none.
    normals: Array


class FacePoints:
    """Each face has its own copy of the points that it uses. They come face by face."""

    def __init__(self, points: Array, triangles: Array, faces: Array) -> None:
        # The faces that occur, and for each triangle the row of its face among those.
        self.faces, self.rows = np.unique(faces, return_inverse=True)
        keys, self.corners = _distinct_pairs(np.repeat(self.rows, 3), triangles.ravel(), len(points))
        # For each copy: the row of its face, and the point that it is.
        self.owners, self.sources = keys >> 32, keys & 0xFFFFFFFF
        self.starts = np.searchsorted(self.owners, np.arange(len(self.faces)))
        self.counts = np.diff(self.starts, append=len(keys))
        self.points = pick(points, self.sources).astype(np.float64)
        self.areas = triangle_areas(self.points, self.corners.reshape(-1, 3))
        self.extents = np.linalg.norm(self.highest(self.points) + self.highest(-self.points), axis=1)

    def highest(self, values: Array) -> Array:
        """For each face, of the values at its points."""
        return np.maximum.reduceat(values, self.starts)

    def point_areas(self) -> Array:
        """For each point, the sum of the areas of the triangles round it."""
        return np.column_stack([np.bincount(self.corners, each.repeat(3)) for each in self.areas.T])


def _distinct_pairs(rows: Array, points: Array, count: int) -> tuple[Array, Array]:
    """`np.unique` of their keys, with its inverse. Most points are in one face, and are sorted only once."""
    last = np.full(count, -1)
    last[points] = rows
    others, used = np.flatnonzero(last[points] != rows), np.flatnonzero(last >= 0)
    keys = np.append(ordered_keys(last[used], used), ordered_keys(rows[others], points[others]))
    keys, places = np.unique(keys, return_inverse=True)
    last[used] = places[: len(used)]
    corners = last[points]
    corners[others] = places[len(used) :]
    return keys, corners


def triangle_areas(points: Array, triangles: Array) -> Array:
    """Each triangle's normal times twice its area."""
    a, b, c = (pick(points, each) for each in triangles.T)
    return cross(b - a, c - a)


def islands(triangles: Array) -> Array:
    """Number the sets of triangles that share vertices. Open CASCADE writes one for each CAD face."""
    firsts = triangles[:, 0]
    labels = components(triangles.max(initial=0) + 1, np.repeat(firsts, 2), triangles[:, 1:].ravel())
    return np.unique(labels[firsts], return_inverse=True)[1]


def next_in_triangle(corner_values: Array) -> Array:
    return np.roll(corner_values.reshape(-1, 3), -1, axis=1).ravel()
