"""Places and directions in space."""

from dataclasses import dataclass

import numpy as np

from ...mesh.arrays import Array

_AXES = np.eye(3)


@dataclass(frozen=True, eq=False)
class Similarity:
    """A turn and a uniform scale about the origin. A swap of axes at a scale of 1 changes no digit."""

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
        z = unit(z)
        x = _AXES[np.abs(z).argmin()] if x is None else x
        x = unit(x - z * (x @ z))
        return cls(origin, x, _cross(z, x))

    @property
    def z(self) -> Array:
        return _cross(self.x, self.y)

    def local(self, points: Array) -> Array:
        return (points - self.origin) @ np.column_stack([self.x, self.y, self.z])

    def polar(self, points: Array) -> tuple[Array, Array, Array]:
        """The angle round Z, the distance from it, and the height along it."""
        x, y, z = self.local(points).T
        return np.arctan2(y, x), np.hypot(x, y), z

    def turned(self, angles: Array, radii: Array | float, heights: Array | float) -> Array:
        """The reverse of `polar`, as vectors from the origin."""
        parts = np.broadcast_arrays(radii * np.cos(angles), radii * np.sin(angles), heights)
        return np.column_stack(parts) @ np.array([self.x, self.y, self.z])

    def moved(self, by: Similarity) -> "Frame":
        return Frame(by.points(self.origin), by.directions(self.x), by.directions(self.y))


def _cross(one: Array, other: Array) -> Array:
    """Thirty times as fast as `np.cross`, which counts in a part of a thousand faces."""
    (a, b, c), (x, y, z) = one.tolist(), other.tolist()
    return np.array([b * z - c * y, c * x - a * z, a * y - b * x], float)


def unit(vector: Array) -> Array:
    return vector / np.sqrt(vector @ vector)


def extent(points: Array) -> float:
    """The diagonal of the box round the points. CAD tolerances are shares of it."""
    return (
        float(np.linalg.norm(np.ptp(points.T.astype(np.float64, order="C"), axis=1))) if len(points) else 0.0
    )


def float32_noise(points: Array) -> np.floating:
    """How far apart rounding alone can put two of these points that were one."""
    return 4 * np.finfo(np.float32).eps * np.abs(points).max(initial=0)
