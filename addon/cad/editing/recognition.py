"""Finds the analytic surfaces of faces that a file leaves undefined, all at once.

CAD programs write the surface's exact normal at each vertex, and with those every fit is linear. A face
without normals is left to `fit_surface`, which is slower.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...mesh.arrays import Array, finite, members_by_key, sums_by_key
from ...mesh.geometry import dot, unit_vectors
from ..geometry.fitting import Facets, fit_surface
from ..geometry.frame import extent, float32_noise
from ..geometry.surface_table import CONE, CYLINDER, OTHER, PLANE, SPHERE, TORUS, SurfaceTable
from ..geometry.surfaces import AnySurface, Unknown
from ..geometry.triangles import CadTriangles, FacePoints

_SAMPLES = 24
# As a share of its size, how far the edges of a face may be from a surface that the file gives.
_STRAY = 0.005
# How far a vertex may be from its surface, as shares of the size of the part and of the face.
_OF_PART, _OF_FACE = 1e-4, 1e-3
# How far the file's normals may lean from the surface's, and from the triangles round them.
_MAX_LEAN, _MAX_TRIANGLE_LEAN = np.radians(1), np.radians(40)


class _Samples(NamedTuple):
    """The first axis of each array is the faces, and the second their samples."""

    points: Array
    normals: Array
    weights: Array  # those of a face add up to 1

    def mean(self, values: Array) -> Array:
        return np.einsum("ij,ij...->i...", self.weights, values)

    def centred(self, values: Array) -> Array:
        return values - self.mean(values)[:, None]

    def products(self, left: Array, right: Array) -> Array:
        return (left * self.weights[..., None]).transpose(0, 2, 1) @ right

    def least_direction(self, vectors: Array) -> Array:
        return np.linalg.eigh(finite(self.products(vectors, vectors)))[1][..., 0]

    def solve(self, rows: Array, values: Array) -> Array:
        return np.linalg.solve(self.products(rows, rows) + 1e-13 * np.eye(3), self.products(rows, values))

    def round_through(self, points: Array, normals: Array) -> tuple[Array, Array]:
        """The centre and the radius for which each point is the centre plus the radius times its normal."""
        spread = self.centred(normals)
        radii = self.mean((self.centred(points) * spread).sum(axis=2)) / self.mean((spread**2).sum(axis=2))
        return self.mean(points) - radii[:, None] * self.mean(normals), np.abs(radii)


def recognise_surfaces(source: CadTriangles, max_distance: float = np.inf) -> list[AnySurface]:
    """The source's surfaces, with a fitted one for each face of which the file says nothing."""
    count = int(source.faces.max(initial=-1)) + 1
    if count > len(source.surfaces) + len(source.faces):  # Too sparse to be indices into a list.
        return source.surfaces
    surfaces = source.surfaces + [Unknown()] * (count - len(source.surfaces))
    # The last entry is for triangles of no face.
    is_open = np.array([isinstance(each, Unknown) and not each.kind for each in surfaces] + [False])
    chosen = is_open[source.faces]
    if not chosen.any():
        return surfaces
    own = FacePoints(source.points, source.triangles[chosen], source.faces[chosen])
    normals = np.empty_like(own.points)
    normals[own.corners] = finite(source.normals[np.repeat(chosen, 3)])
    allowed = np.minimum(min(_OF_PART * extent(source.points), max_distance), _OF_FACE * own.extents)
    allowed += float32_noise(source.points)
    with np.errstate(all="ignore"):
        found = _fit_all(own, normals, allowed)
    unshaded = np.flatnonzero(~own.highest(normals.any(axis=1))).tolist()
    triangles = members_by_key(own.rows) if unshaded else {}
    for row in (row for row in unshaded if isinstance(found[row], Unknown)):
        centres = own.points[own.corners.reshape(-1, 3)[triangles[row]]].mean(axis=1)
        points = own.points[own.starts[row] :][: own.counts[row]]
        found[row] = fit_surface(Facets(points, centres, own.areas[triangles[row]]), allowed[row])
    for face, surface in zip(own.faces.tolist(), found, strict=True):
        surfaces[face] = surface
    return surfaces


def without_strays(source: CadTriangles) -> list[AnySurface]:
    """Its surfaces, of which it has one for each face, with those unknown that their faces do not lie on."""
    if not len(source.faces):
        return source.surfaces
    own = FacePoints(source.points, source.triangles, source.faces)
    table = SurfaceTable.of([source.surfaces[face] for face in own.faces.tolist()])
    misses = own.highest(table.measure(own.owners, own.points).distances)
    strays = set(own.faces[~(misses <= _STRAY * own.extents + float32_noise(source.points))].tolist())
    return [Unknown() if face in strays else each for face, each in enumerate(source.surfaces)]


def _fit_all(own: FacePoints, normals: Array, allowed: Array) -> list[AnySurface]:
    # The golden ratio keeps the samples from falling in step with the rows of a grid.
    shares = (np.arange(_SAMPLES) + np.arange(_SAMPLES) * 0.618034 % 1) / _SAMPLES
    picks = own.starts[:, None] + (own.counts[:, None] * shares).astype(int)
    # A cone's tip has no normal, whatever the file says.
    is_sound = dot(normals, unit_vectors(own.point_areas())) > np.cos(_MAX_TRIANGLE_LEAN)
    weights = is_sound[picks] / np.maximum(is_sound[picks].sum(axis=1, keepdims=True), 1)
    middles = own.points[picks].mean(axis=1)
    samples = _Samples(own.points[picks] - middles[:, None], normals[picks], weights)

    facing = unit_vectors(sums_by_key(own.rows, own.areas))
    zeros = np.zeros(len(facing))
    planes = SurfaceTable.around(PLANE, np.zeros_like(middles), facing, zeros, zeros)
    best = SurfaceTable(*(each.copy() for each in planes))
    best.kinds[:] = OTHER
    spokes = own.points - middles[own.owners]
    is_flat = own.highest(np.abs(dot(spokes, facing[own.owners]))) <= allowed
    is_even = (np.abs(_along(samples.normals, facing)) >= np.cos(_MAX_LEAN / 4) * (weights > 0)).all(axis=1)
    best.kinds[is_flat & is_even] = PLANE

    left = np.flatnonzero((best.kinds == OTHER) & weights.any(axis=1))
    some = _Samples(*(each[left] for each in samples))
    rows = np.repeat(np.arange(len(left)), _SAMPLES)
    for table in _candidates(some):
        measures = table.measure(rows, some.points.reshape(-1, 3))
        agrees = np.abs(dot(measures.normals, some.normals.reshape(-1, 3))) >= np.cos(_MAX_LEAN)
        fits = (measures.distances <= allowed[left][rows]) & (agrees | (some.weights.ravel() == 0))
        fits = fits.reshape(-1, _SAMPLES).all(axis=1) & (best.kinds[left] == OTHER)
        for column, values in zip(best, table, strict=True):
            column[left[fits]] = values[fits]
    # The samples chose the surface, and every vertex must agree.
    curved = np.flatnonzero((best.kinds > PLANE)[own.owners])
    rows = own.owners[curved]
    best.kinds[rows[~(best.measure(rows, spokes[curved]).distances <= allowed[rows])]] = OTHER
    is_plane = is_flat & (best.kinds == OTHER)
    for column, values in zip(best, planes, strict=True):
        column[is_plane] = values[is_plane]
    return best._replace(origins=best.origins + middles).surfaces()


def _along(vectors: Array, axes: Array) -> Array:
    return np.einsum("ijk,ik->ij", vectors, axes)


def _across(vectors: Array, axes: Array) -> Array:
    return vectors - _along(vectors, axes)[..., None] * axes[:, None]


def _candidates(samples: _Samples) -> Iterator[SurfaceTable]:
    """The simplest first. Where a fit makes no sense its numbers are NaN, so that nothing lies on it."""
    points, normals, _ = samples
    zeros = np.zeros(len(points))

    axes = samples.least_direction(normals)
    centres, radii = samples.round_through(_across(points, axes), normals)
    yield SurfaceTable.around(CYLINDER, centres, axes, radii, zeros)

    # A cone's normals lie on a circle round its axis, and all its tangent planes meet in the apex.
    axes = samples.least_direction(samples.centred(normals))
    apexes = samples.solve(normals, (normals * points).sum(axis=2, keepdims=True))[..., 0]
    axes *= -np.sign(dot(apexes, axes))[:, None]
    angles = np.arcsin(np.abs(samples.mean(_along(normals, axes))))
    yield SurfaceTable.around(CONE, apexes, axes, zeros, np.where(angles > 1e-6, angles, np.nan))

    centres, radii = samples.round_through(points, normals)
    yield SurfaceTable.around(SPHERE, centres, np.tile([0.0, 0, 1], (len(zeros), 1)), zeros, radii)

    # A torus's axis is the line that all its normals meet, found in Pluecker coordinates.
    moments = np.cross(points, normals)
    to_moment = -samples.solve(normals, moments)
    axes = samples.least_direction(moments + normals @ to_moment)
    origins = np.cross(axes, (to_moment @ axes[..., None])[..., 0])
    spokes = _across(points - origins[:, None], axes)
    distances = np.linalg.norm(spokes, axis=2)
    centres, radii = samples.round_through(
        np.dstack([distances, _along(points - origins[:, None], axes)]),
        np.dstack([(normals * spokes).sum(axis=2) / distances, _along(normals, axes)]),
    )
    majors = np.where(centres[:, 0] > 0, centres[:, 0], np.nan)
    yield SurfaceTable.around(TORUS, origins + axes * centres[:, 1:], axes, majors, radii)
