"""The analytic surfaces. They share these methods with `NurbsSurface`:

- `at` returns the point for each row of (u, v).
- `locate` is the reverse. It returns the (u, v) of the nearest point of the surface.
- `normals` returns the direction of dS/du x dS/dv for each row of (u, v).
- `moved` returns the surface after a similarity transform.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...mesh.arrays import Array
from .frame import Frame, Similarity
from .nurbs_surface import NurbsSurface


@dataclass(frozen=True, eq=False)
class Plane:
    """The XY plane of a frame."""

    frame: Frame

    def at(self, uv: Array) -> Array:
        return self.frame.origin + uv @ np.array([self.frame.x, self.frame.y])

    def locate(self, points: Array) -> Array:
        return self.frame.local(points)[:, :2]

    def normals(self, uv: Array) -> Array:
        return np.tile(self.frame.z, (len(uv), 1))

    def moved(self, by: Similarity) -> "Plane":
        return Plane(self.frame.moved(by))


@dataclass(frozen=True, eq=False)
class Cylinder:
    """A cylinder round the frame's Z axis. U is the angle, and V the height."""

    frame: Frame
    radius: float

    def at(self, uv: Array) -> Array:
        return self.frame.origin + self.frame.turned(uv[:, 0], self.radius, uv[:, 1])

    def locate(self, points: Array) -> Array:
        angles, _, heights = self.frame.polar(points)
        return np.column_stack([angles, heights])

    def normals(self, uv: Array) -> Array:
        return self.frame.turned(uv[:, 0], 1, 0)

    def moved(self, by: Similarity) -> "Cylinder":
        return Cylinder(self.frame.moved(by), self.radius * by.scale)


@dataclass(frozen=True, eq=False)
class Cone:
    """A cone round the frame's Z axis, which has `radius` at the origin.

    U is the angle. V runs along the slope, so that it stays finite if the cone is flat.
    """

    frame: Frame
    radius: float
    half_angle: float

    @property
    def apex_v(self) -> float:
        return -self.radius / np.sin(self.half_angle)

    def radii(self, v: Array) -> Array:
        """Returns the radius at each V, which is negative beyond the apex."""
        return self.radius + v * np.sin(self.half_angle)

    def at(self, uv: Array) -> Array:
        u, v = uv.T
        return self.frame.origin + self.frame.turned(u, self.radii(v), v * np.cos(self.half_angle))

    def locate(self, points: Array) -> Array:
        angles, radii, heights = self.frame.polar(points)
        sine, cosine = np.sin(self.half_angle), np.cos(self.half_angle)
        # A face lies on one side of the apex, so all the points decide together which side.
        side = -1 if (self.radius * cosine + heights * sine).sum() < -1e-6 * radii.sum() else 1
        v = (side * radii - self.radius) * sine + heights * cosine
        return np.column_stack([angles + np.pi * (side < 0), v])

    def normals(self, uv: Array) -> Array:
        side = -1 if self.radii(uv[:, 1]).sum() < 0 else 1
        return side * self.frame.turned(uv[:, 0], np.cos(self.half_angle), -np.sin(self.half_angle))

    def moved(self, by: Similarity) -> "Cone":
        return replace(self, frame=self.frame.moved(by), radius=self.radius * by.scale)


@dataclass(frozen=True, eq=False)
class Sphere:
    """A sphere. U is the longitude, and V the latitude."""

    frame: Frame
    radius: float

    def at(self, uv: Array) -> Array:
        return self.frame.origin + self.radius * self.normals(uv)

    def locate(self, points: Array) -> Array:
        angles, radii, heights = self.frame.polar(points)
        return np.column_stack([angles, np.arctan2(heights, radii)])

    def normals(self, uv: Array) -> Array:
        return self.frame.turned(uv[:, 0], np.cos(uv[:, 1]), np.sin(uv[:, 1]))

    def moved(self, by: Similarity) -> "Sphere":
        return Sphere(self.frame.moved(by), self.radius * by.scale)


@dataclass(frozen=True, eq=False)
class Torus:
    """A torus. U is the angle round the frame's Z axis, and V the angle round the tube."""

    frame: Frame
    major_radius: float
    minor_radius: float

    def at(self, uv: Array) -> Array:
        ring = self.frame.origin + self.frame.turned(uv[:, 0], self.major_radius, 0)
        return ring + self.minor_radius * self.normals(uv)

    def locate(self, points: Array) -> Array:
        angles, radii, heights = self.frame.polar(points)
        return np.column_stack([angles, np.arctan2(heights, radii - self.major_radius)])

    def normals(self, uv: Array) -> Array:
        return self.frame.turned(uv[:, 0], np.cos(uv[:, 1]), np.sin(uv[:, 1]))

    def moved(self, by: Similarity) -> "Torus":
        return Torus(self.frame.moved(by), self.major_radius * by.scale, self.minor_radius * by.scale)


@dataclass(frozen=True, eq=False)
class Unknown:
    """A surface that the file does not define. It may say what kind it was."""

    kind: str = ""

    def moved(self, _by: Similarity) -> "Unknown":
        return self


Surface = Plane | Cylinder | Cone | Sphere | Torus | NurbsSurface
AnySurface = Surface | Unknown


def project(surface: Surface, points: Array) -> tuple[Array, Array]:
    """Returns each point's distance from the surface, and the surface's normal at the nearest point."""
    uv = surface.locate(points)
    return np.linalg.norm(surface.at(uv) - points, axis=1), surface.normals(uv)
