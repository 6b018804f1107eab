"""Coordinate frames, similarity transforms, and the sizes that tolerances are measured against."""

from dataclasses import dataclass

import numpy as np

from ...mesh.arrays import Array

_AXES = np.eye(3)


@dataclass(frozen=True, eq=False)
class Similarity:
    """A rotation and a uniform scale about the origin. A swap of axes at a scale of 1 changes no digit."""

    rotation: Array
    scale: float = 1.0

    def directions(self, vectors: Array) -> Array:
        return vectors @ self.rotation.T

    def points(self, points: Array) -> Array:
        return self.directions(points) * self.scale


@dataclass(frozen=True, eq=False)
class Frame:
    """An origin and two axes of length 1, at right angles."""

    origin: Array
    x: Array
    y: Array

    @classmethod
    def around(cls, origin: Array, z: Array, x: Array | None = None) -> "Frame":
        """Returns a frame with this Z axis, and an X axis as close to `x` or to a world axis as can be."""
        z = unit(z)
        x = _AXES[np.abs(z).argmin()] if x is None else x
        x = unit(x - z * (x @ z))
        return cls(origin, x, _cross(z, x))

    @property
    def z(self) -> Array:
        return _cross(self.x, self.y)

    def local(self, points: Array) -> Array:
        """Returns the points in the frame's own coordinates."""
        return (points - self.origin) @ np.column_stack([self.x, self.y, self.z])

    def polar(self, points: Array) -> tuple[Array, Array, Array]:
        """Returns each point's angle round Z, its distance from Z, and its height along Z."""
        x, y, z = self.local(points).T
        return np.arctan2(y, x), np.hypot(x, y), z

    def turned(self, angles: Array, radii: Array | float, heights: Array | float) -> Array:
        """Returns the vectors from the origin that have these coordinates. This reverses `polar`."""
        parts = np.broadcast_arrays(radii * np.cos(angles), radii * np.sin(angles), heights)
        return np.column_stack(parts) @ np.array([self.x, self.y, self.z])

    def moved(self, by: Similarity) -> "Frame":
        return Frame(by.points(self.origin), by.directions(self.x), by.directions(self.y))


def _cross(left: Array, right: Array) -> Array:
    """Returns one cross product, thirty times as fast as `np.cross`. A part may have thousands of frames."""
    a, b, c = left.tolist()
    x, y, z = right.tolist()
    return np.array([b * z - c * y, c * x - a * z, a * y - b * x], float)


def unit(vector: Array) -> Array:
    return vector / np.sqrt(vector @ vector)


def extent(points: Array) -> float:
    """Returns the diagonal of the bounding box of the points. CAD tolerances are shares of this size."""
    if not len(points):
        return 0.0
    return float(np.linalg.norm(np.ptp(points.T.astype(np.float64, order="C"), axis=1)))


def float32_noise(points: Array) -> np.floating:
    """Returns how far apart the rounding of float32 alone can put two copies of one of these points."""
    return 4 * np.finfo(np.float32).eps * np.abs(points).max(initial=0)
