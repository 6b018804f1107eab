"""Finds the simplest analytic surface that a patch of polygons lies on."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...mesh.arrays import Array
from ...mesh.geometry import dot
from .frame import Frame, extent, unit
from .surfaces import AnySurface, Cone, Cylinder, Plane, Sphere, Surface, Torus, Unknown, project

# A polygon that leans further than this from the surface cuts across it, as a cap does a cylinder.
_MAX_LEAN = np.radians(50)
# The share of a patch's area that may do so all the same, since slivers have no reliable normal.
_SLIVERS = 0.01
_MAX_SAMPLES = 400
_ITERATIONS = 25


class Facets(NamedTuple):
    """The vertices of a patch, and each polygon's middle and its normal times its area."""

    points: Array
    centres: Array
    areas: Array


def lies_on(facets: Facets, surface: AnySurface, tolerance: float) -> bool:
    if isinstance(surface, Unknown):
        return True
    with np.errstate(all="ignore"):
        if not project(surface, facets.points)[0].max() <= tolerance:
            return False
        sizes = np.linalg.norm(facets.areas, axis=1)
        facing = np.abs(dot(project(surface, facets.centres)[1], facets.areas))
    return bool(sizes[~(facing >= np.cos(_MAX_LEAN) * sizes)].sum() <= _SLIVERS * sizes.sum())


def fit_surface(facets: Facets, tolerance: float) -> AnySurface:
    """Cylinders and cones come before spheres, because any two rings also lie on a sphere."""
    middle, size = facets.points.mean(axis=0), extent(facets.points)
    if not facets.areas.any():
        return Unknown()
    # About the origin and of size 1, every unknown has the same scale.
    scaled = Facets((facets.points - middle) / size, (facets.centres - middle) / size, facets.areas / size**2)
    normal = _least_direction(scaled.points)
    plane = Plane(Frame.around(middle, -normal if normal @ facets.areas.sum(axis=0) < 0 else normal))
    if lies_on(facets, plane, tolerance):
        return plane
    sample = scaled.points[
        np.linspace(0, len(scaled.points) - 1, min(len(scaled.points), _MAX_SAMPLES), dtype=int)
    ]
    for kind in _KINDS:
        if len(facets.points) <= kind.freedoms or len(facets.areas) < 3:
            continue
        try:
            with np.errstate(all="ignore"):
                numbers = _refined(kind.guess(scaled), lambda each: kind.misses(each, sample))  # noqa: B023
                surface = kind.build(
                    Frame.around(middle + size * numbers[:3], numbers[3:6]), numbers[6:], size
                )
        except np.linalg.LinAlgError:
            continue
        if surface and lies_on(facets, surface, tolerance):
            return surface
    return Unknown()


class _Kind(NamedTuple):
    """Its numbers are a point, an axis, and its own dimensions."""

    freedoms: int
    guess: Callable[[Facets], Array]
    # The signed distance of points, given as distances from the axis and heights along it.
    profile: Callable[..., Array]
    build: Callable[[Frame, Array, float], Surface | None]

    def misses(self, numbers: Array, points: Array) -> Array:
        return self.profile(*_in_profile(points, numbers[:3], numbers[3:6]), *numbers[6:])


def _in_profile(points: Array, origin: Array, axis: Array) -> tuple[Array, Array]:
    heights = (points - origin) @ unit(axis)
    return np.linalg.norm(points - origin - heights[:, None] * unit(axis), axis=1), heights


def _least_direction(vectors: Array) -> Array:
    return np.linalg.eigh(vectors.T @ vectors)[1][:, 0]


def _weighted_normals(facets: Facets) -> tuple[Array, Array]:
    """Unit normals, and weights that make a sum of squares one over area."""
    sizes = np.linalg.norm(facets.areas, axis=1, keepdims=True)
    return facets.areas / np.where(sizes > 0, sizes, 1), np.sqrt(sizes)


def _round_through(points: Array) -> tuple[Array, float]:
    """The centre and radius of a circle or a sphere."""
    rows = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(rows, (points**2).sum(axis=1), rcond=None)[0][:-1]
    return centre, float(np.linalg.norm(points - centre, axis=1).mean())


def _guess_cylinder(facets: Facets) -> Array:
    normals, weights = _weighted_normals(facets)
    frame = Frame.around(np.zeros(3), _least_direction(normals * weights))
    (x, y), radius = _round_through(frame.local(facets.points)[:, :2])
    return np.array([*x * frame.x + y * frame.y, *frame.z, radius])


def _guess_cone(facets: Facets) -> Array:
    """Every facet's plane passes through the apex, and the normals lie on a circle round the axis."""
    normals, weights = _weighted_normals(facets)
    offsets = dot(normals, facets.centres)
    apex = np.linalg.lstsq(normals * weights, offsets * weights[:, 0], rcond=None)[0]
    axis = _least_direction((normals - np.average(normals, axis=0, weights=weights[:, 0] ** 2)) * weights)
    axis = -axis if axis @ apex > 0 else axis
    radii, heights = _in_profile(facets.points, apex, axis)
    return np.array([*apex, *axis, np.arctan2(radii.sum(), heights.sum())])


def _guess_sphere(facets: Facets) -> Array:
    centre, radius = _round_through(facets.points)
    return np.array([*centre, 0, 0, 1, radius])


def _guess_torus(facets: Facets) -> Array:
    """The axis is the line that all normals meet, found in Pluecker coordinates."""
    normals, weights = _weighted_normals(facets)
    moments, normals = np.cross(facets.centres, normals) * weights, normals * weights
    to_moment = -np.linalg.lstsq(normals, moments, rcond=None)[0]
    axis = _least_direction(moments + normals @ to_moment)
    origin = np.cross(axis, to_moment @ axis)
    (major, height), minor = _round_through(np.column_stack(_in_profile(facets.points, origin, axis)))
    return np.array([*origin + height * axis, *axis, major, minor])


def _refined(numbers: Array, misses: Callable[[Array], Array]) -> Array:
    """Levenberg-Marquardt. It gives up once a step gains little, as it soon does for the wrong kind."""
    current, damping = misses(numbers), 1e-9
    for _ in range(_ITERATIONS):
        slopes = (
            np.column_stack([misses(numbers + step) - current for step in 1e-7 * np.eye(len(numbers))]) / 1e-7
        )
        gram = slopes.T @ slopes + damping * len(current) * np.eye(len(numbers))
        tried = numbers - np.linalg.solve(gram, slopes.T @ current)
        left = misses(tried)
        gain = 1 - (left @ left) / (current @ current)
        if gain > 0:
            numbers, current = tried, left
        damping *= 0.1 if gain > 0 else 1000
        if (not gain < 0 and not gain > 0.02) or damping > 1:
            break
    return numbers


_KINDS = (
    _Kind(
        5,
        _guess_cylinder,
        lambda radii, _, radius: radii - radius,
        lambda frame, own, size: Cylinder(frame, own[0] * size) if own[0] > 0 else None,
    ),
    _Kind(
        6,
        _guess_cone,
        lambda radii, heights, angle: radii * np.cos(angle) - heights * np.sin(angle),
        lambda frame, own, _: Cone(frame, 0.0, own[0]) if 0 < own[0] < np.pi / 2 else None,
    ),
    _Kind(
        4,
        _guess_sphere,
        lambda radii, heights, radius: np.hypot(radii, heights) - radius,
        lambda frame, own, size: Sphere(frame, own[0] * size) if own[0] > 0 else None,
    ),
    _Kind(
        7,
        _guess_torus,
        lambda radii, heights, major, minor: np.hypot(radii - major, heights) - minor,
        lambda frame, own, size: Torus(frame, own[0] * size, own[1] * size) if own.min() > 0 else None,
    ),
)
