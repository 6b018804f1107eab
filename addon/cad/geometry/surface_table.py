"""The analytic surfaces of many faces as rows of arrays, so that all their points are measured at once.

Each surface is made by turning its *profile*, a line or a circle, round the Z axis of a frame.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...mesh.arrays import Array, take_rows
from ...mesh.geometry import cross, dot, unit_vectors
from .frame import Frame
from .surfaces import AnySurface, Cone, Cylinder, Plane, Sphere, Torus, Unknown

# The order matters: kinds after PLANE wrap round their axis, and kinds from SPHERE on have a round profile.
OTHER, PLANE, CYLINDER, CONE, SPHERE, TORUS = range(6)


class Measures(NamedTuple):
    """Says where points lie, each relative to its own surface."""

    distances: Array
    normals: Array
    radii: Array  # from the axis
    # On a plane these are X and Y. Elsewhere they are the angle round the axis, and the length or the angle
    # along the profile.
    parameters: Array


class SurfaceTable(NamedTuple):
    """Holds one analytic surface in each row. A row of the kind OTHER holds none."""

    kinds: Array
    origins: Array  # a cone's origin is its apex
    x: Array
    z: Array
    offsets: Array  # the profile's distance from the axis: a cylinder's radius, or a torus's major radius
    shapes: Array  # a cone's half angle, or the radius of a round profile

    @classmethod
    def of(cls, surfaces: Sequence[AnySurface]) -> "SurfaceTable":
        rows = np.array([_row(surface) for surface in surfaces], float).reshape(-1, 12)
        x, y = rows[:, 4:7], rows[:, 7:10]
        return cls(rows[:, 0].astype(int), rows[:, 1:4], x, cross(x, y), rows[:, 10], rows[:, 11])

    @classmethod
    def around(cls, kind: int, origins: Array, z: Array, offsets: Array, shapes: Array) -> "SurfaceTable":
        """Returns a table of surfaces of one kind round these Z axes, with any X axes."""
        return cls(np.full(len(z), kind), origins, perpendiculars(z), z, offsets, shapes)

    def surfaces(self) -> list[AnySurface]:
        frames = map(Frame, self.origins, self.x, cross(self.z, self.x))
        return list(map(_surface, self.kinds.tolist(), frames, self.offsets.tolist(), self.shapes.tolist()))

    def measure(self, rows: Array, points: Array) -> Measures:
        """Measures each point against the surface in its row."""
        kinds, shapes = self.kinds[rows], self.shapes[rows]
        spokes = points - take_rows(self.origins, rows)
        axes = [take_rows(axis, rows) for axis in (self.x, cross(self.z, self.x), self.z)]
        x, y, heights = (dot(spokes, axis) for axis in axes)
        radii = np.sqrt(x * x + y * y)
        from_profile = radii - self.offsets[rows]
        lengths = np.sqrt(from_profile * from_profile + heights * heights)
        is_round, is_plane = kinds >= SPHERE, kinds == PLANE
        slopes = np.where(self.kinds == PLANE, np.pi / 2, self.shapes)
        divisors = np.where(lengths > 0, lengths, 1)
        # The profile's normal has a part away from the axis and a part along it.
        outward = np.where(is_round, from_profile / divisors, np.cos(slopes)[rows])
        upward = np.where(is_round, heights / divisors, np.copysign(np.sin(slopes)[rows], -heights))
        outward[is_plane] = 0
        upward[is_plane] = 1
        distances = np.abs(from_profile * outward + heights * upward - shapes * is_round)
        outward /= np.where(radii > 0, radii, 1)
        normals = spokes * outward[:, None] + axes[2] * (upward - heights * outward)[:, None]
        along = np.where(
            is_round, np.arctan2(heights, from_profile), np.where(kinds == CONE, lengths, heights)
        )
        parameters = np.column_stack([np.where(is_plane, x, np.arctan2(y, x)), np.where(is_plane, y, along)])
        return Measures(np.where(kinds == OTHER, np.inf, distances), normals, radii, parameters)


def perpendiculars(directions: Array) -> Array:
    """Returns a unit vector at right angles to each unit vector, and close to a world axis."""
    axes = np.eye(3)[np.abs(directions).argmin(axis=1)]
    return unit_vectors(axes - directions * dot(axes, directions)[:, None])


def _row(surface: AnySurface) -> list[float]:
    """Returns the surface's kind, origin, X axis, Y axis, offset and shape, as twelve numbers."""
    match surface:
        case Plane():
            kind, offset, shape = PLANE, 0.0, 0.0
        case Cylinder():
            kind, offset, shape = CYLINDER, surface.radius, 0.0
        case Cone():
            angle = abs(surface.half_angle)
            kind = CONE if angle < np.pi / 2 - 1e-6 else PLANE
            offset, shape = 0.0, angle
        case Sphere():
            kind, offset, shape = SPHERE, 0.0, surface.radius
        case Torus():
            kind, offset, shape = TORUS, surface.major_radius, surface.minor_radius
        case _:
            return [OTHER, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0]
    frame, origin = surface.frame, surface.frame.origin
    if isinstance(surface, Cone) and surface.radius:
        origin = surface.at(np.array([[0, surface.apex_v]]))[0]
    return [kind, *origin.tolist(), *frame.x.tolist(), *frame.y.tolist(), offset, shape]


def _surface(kind: int, frame: Frame, offset: float, shape: float) -> AnySurface:
    if kind == PLANE:
        return Plane(frame)
    if kind == CYLINDER:
        return Cylinder(frame, offset)
    if kind == CONE:
        return Cone(frame, 0.0, shape)
    if kind == SPHERE:
        return Sphere(frame, shape)
    if kind == TORUS:
        return Torus(frame, offset, shape)
    return Unknown()
