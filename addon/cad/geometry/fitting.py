"""Finds the simplest analytic surface that a patch of polygons lies on."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...mesh.arrays import Array
from ...mesh.geometry import dot
from .frame import Frame, extent, unit
from .surfaces import AnySurface, Cone, Cylinder, Plane, Sphere, Surface, Torus, Unknown, project

# A polygon that leans further than this from the surface cuts across it, as a cap does a cylinder.
_MAX_LEAN = np.radians(50)
# This share of a patch's area may lean further all the same, since slivers have no reliable normal.
_SLIVER_SHARE = 0.01
_MAX_SAMPLES = 400
_ITERATIONS = 25
_DERIVATIVE_STEP = 1e-7
# Refinement stops when a step takes less than this share off the squared error.
_MIN_GAIN = 0.02


class Facets(NamedTuple):
    """The vertices of a patch, and each polygon's middle and its normal times its area."""

    points: Array
    centres: Array
    areas: Array


def lies_on(facets: Facets, surface: AnySurface, tolerance: float) -> bool:
    """Returns whether the vertices are within `tolerance` of the surface, and the polygons follow it."""
    if isinstance(surface, Unknown):
        return True
    with np.errstate(all="ignore"):
        if not project(surface, facets.points)[0].max() <= tolerance:
            return False
        sizes = np.linalg.norm(facets.areas, axis=1)
        facing = np.abs(dot(project(surface, facets.centres)[1], facets.areas))
    return bool(sizes[~(facing >= np.cos(_MAX_LEAN) * sizes)].sum() <= _SLIVER_SHARE * sizes.sum())


def fit_surface(facets: Facets, tolerance: float) -> AnySurface:
    """Returns the first plane, cylinder, cone, sphere or torus that the patch lies on, or `Unknown`.

    Cylinders and cones come before spheres, because any two rings also lie on a sphere.
    """
    middle, size = facets.points.mean(axis=0), extent(facets.points)
    if not facets.areas.any():
        return Unknown()
    # About the origin and of size 1, every unknown has the same scale.
    scaled = Facets((facets.points - middle) / size, (facets.centres - middle) / size, facets.areas / size**2)
    normal = _least_direction(scaled.points)
    plane = Plane(Frame.around(middle, -normal if normal @ facets.areas.sum(axis=0) < 0 else normal))
    if lies_on(facets, plane, tolerance):
        return plane
    picks = np.linspace(0, len(scaled.points) - 1, min(len(scaled.points), _MAX_SAMPLES), dtype=int)
    sample = scaled.points[picks]
    for model in _MODELS:
        if len(facets.points) <= model.degrees_of_freedom or len(facets.areas) < 3:
            continue
        try:
            with np.errstate(all="ignore"):
                numbers = _refined(model.guess(scaled), partial(model.misses, sample))
                frame = Frame.around(middle + size * numbers[:3], numbers[3:6])
                surface = model.build(frame, numbers[6:], size)
        except np.linalg.LinAlgError:
            continue
        if surface and lies_on(facets, surface, tolerance):
            return surface
    return Unknown()


class _Model(NamedTuple):
    """Says how to fit one kind of surface. The fitted numbers are a point, an axis, and the dimensions."""

    degrees_of_freedom: int
    guess: Callable[[Facets], Array]
    # Takes distances from the axis, heights along it and the dimensions. Returns signed distances.
    profile: Callable[..., Array]
    # Takes the frame, the dimensions and the size of the patch. Returns None if the dimensions make no sense.
    build: Callable[[Frame, Array, float], Surface | None]

    def misses(self, points: Array, numbers: Array) -> Array:
        """Returns the signed distance of each point from the surface that has these numbers."""
        return self.profile(*_in_profile(points, numbers[:3], numbers[3:6]), *numbers[6:])


def _in_profile(points: Array, origin: Array, axis: Array) -> tuple[Array, Array]:
    """Returns each point's distance from the axis, and its height along the axis."""
    heights = (points - origin) @ unit(axis)
    return np.linalg.norm(points - origin - heights[:, None] * unit(axis), axis=1), heights


def _least_direction(vectors: Array) -> Array:
    """Returns the direction that is most nearly at right angles to all the vectors."""
    return np.linalg.eigh(vectors.T @ vectors)[1][:, 0]


def _weighted_normals(facets: Facets) -> tuple[Array, Array]:
    """Returns unit normals, and weights that make each polygon count by its area in a sum of squares."""
    sizes = np.linalg.norm(facets.areas, axis=1, keepdims=True)
    return facets.areas / np.where(sizes > 0, sizes, 1), np.sqrt(sizes)


def _fit_round(points: Array) -> tuple[Array, float]:
    """Returns the centre and radius of the circle or sphere that best fits the points."""
    rows = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(rows, (points**2).sum(axis=1), rcond=None)[0][:-1]
    return centre, float(np.linalg.norm(points - centre, axis=1).mean())


def _guess_cylinder(facets: Facets) -> Array:
    normals, weights = _weighted_normals(facets)
    frame = Frame.around(np.zeros(3), _least_direction(normals * weights))
    (x, y), radius = _fit_round(frame.local(facets.points)[:, :2])
    return np.array([*x * frame.x + y * frame.y, *frame.z, radius])


def _guess_cone(facets: Facets) -> Array:
    """Guesses a cone. Each facet's plane holds the apex, and the normals lie on a circle round the axis."""
    normals, weights = _weighted_normals(facets)
    offsets = dot(normals, facets.centres)
    apex = np.linalg.lstsq(normals * weights, offsets * weights[:, 0], rcond=None)[0]
    axis = _least_direction((normals - np.average(normals, axis=0, weights=weights[:, 0] ** 2)) * weights)
    axis = -axis if axis @ apex > 0 else axis
    radii, heights = _in_profile(facets.points, apex, axis)
    return np.array([*apex, *axis, np.arctan2(radii.sum(), heights.sum())])


def _guess_sphere(facets: Facets) -> Array:
    centre, radius = _fit_round(facets.points)
    return np.array([*centre, 0, 0, 1, radius])


def _guess_torus(facets: Facets) -> Array:
    """Guesses a torus. Its axis is the line that all normals meet, found in Pluecker coordinates."""
    normals, weights = _weighted_normals(facets)
    moments = np.cross(facets.centres, normals) * weights
    normals = normals * weights
    to_moment = -np.linalg.lstsq(normals, moments, rcond=None)[0]
    axis = _least_direction(moments + normals @ to_moment)
    origin = np.cross(axis, to_moment @ axis)
    (major, height), minor = _fit_round(np.column_stack(_in_profile(facets.points, origin, axis)))
    return np.array([*origin + height * axis, *axis, major, minor])


def _refined(numbers: Array, misses: Callable[[Array], Array]) -> Array:
    """Improves the numbers by Levenberg-Marquardt.

    It stops once a step gains little, which soon happens for the wrong kind of surface.
    """
    residuals = misses(numbers)
    damping = 1e-9
    for _ in range(_ITERATIONS):
        changes = [misses(numbers + step) - residuals for step in _DERIVATIVE_STEP * np.eye(len(numbers))]
        jacobian = np.column_stack(changes) / _DERIVATIVE_STEP
        gram = jacobian.T @ jacobian + damping * len(residuals) * np.eye(len(numbers))
        tried = numbers - np.linalg.solve(gram, jacobian.T @ residuals)
        new_residuals = misses(tried)
        gain = 1 - (new_residuals @ new_residuals) / (residuals @ residuals)
        if gain > 0:
            numbers, residuals = tried, new_residuals
        damping *= 0.1 if gain > 0 else 1000
        if np.isnan(gain) or 0 <= gain <= _MIN_GAIN or damping > 1:
            break
    return numbers


_MODELS = (
    _Model(
        5,
        _guess_cylinder,
        lambda radii, _, radius: radii - radius,
        lambda frame, dims, size: Cylinder(frame, dims[0] * size) if dims[0] > 0 else None,
    ),
    _Model(
        6,
        _guess_cone,
        lambda radii, heights, angle: radii * np.cos(angle) - heights * np.sin(angle),
        lambda frame, dims, _: Cone(frame, 0.0, dims[0]) if 0 < dims[0] < np.pi / 2 else None,
    ),
    _Model(
        4,
        _guess_sphere,
        lambda radii, heights, radius: np.hypot(radii, heights) - radius,
        lambda frame, dims, size: Sphere(frame, dims[0] * size) if dims[0] > 0 else None,
    ),
    _Model(
        7,
        _guess_torus,
        lambda radii, heights, major, minor: np.hypot(radii - major, heights) - minor,
        lambda frame, dims, size: Torus(frame, dims[0] * size, dims[1] * size) if dims.min() > 0 else None,
    ),
)
