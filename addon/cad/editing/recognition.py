"""Finds the analytic surfaces of faces that a file leaves undefined, all at once.

CAD programs write the surface's exact normal at each vertex, and with those every fit is linear. A face
without normals is left to `fit_surface`, which is slower.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...mesh.arrays import Array, Mask, members_by_key, sums_by_key, zero_non_finite
from ...mesh.geometry import dot, unit_vectors
from ..geometry.fitting import Facets, fit_surface
from ..geometry.frame import extent, float32_noise
from ..geometry.surface_table import CONE, CYLINDER, OTHER, PLANE, SPHERE, TORUS, SurfaceTable
from ..geometry.surfaces import AnySurface, Unknown
from ..geometry.triangles import CadTriangles, FacePoints

_SAMPLES = 24
_GOLDEN_RATIO = 0.618034
# The edges of a face may be this share of its size from a surface that the file gives.
_MAX_STRAY = 0.005
# A vertex may be this far from a fitted surface, as shares of the size of the part and of the face.
_PART_TOLERANCE = 1e-4
_FACE_TOLERANCE = 1e-3
# The file's normals may lean this far from the surface's, and from the triangles round them.
_MAX_LEAN = np.radians(1)
_MAX_TRIANGLE_LEAN = np.radians(40)


class _Samples(NamedTuple):
    """Sample points of many faces. The first axis of each array is the face, and the second the sample."""

    points: Array
    normals: Array
    weights: Array  # the weights of each face add up to 1

    def mean(self, values: Array) -> Array:
        return np.einsum("ij,ij...->i...", self.weights, values)

    def centred(self, values: Array) -> Array:
        return values - self.mean(values)[:, None]

    def products(self, left: Array, right: Array) -> Array:
        """Returns the weighted sum of outer products for each face."""
        return (left * self.weights[..., None]).transpose(0, 2, 1) @ right

    def least_direction(self, vectors: Array) -> Array:
        """Returns, for each face, the direction that is most nearly at right angles to its vectors."""
        return np.linalg.eigh(zero_non_finite(self.products(vectors, vectors)))[1][..., 0]

    def solve(self, rows: Array, values: Array) -> Array:
        """Returns the least-squares solution of `rows @ x = values` for each face."""
        return np.linalg.solve(self.products(rows, rows) + 1e-13 * np.eye(3), self.products(rows, values))

    def fit_round(self, points: Array, normals: Array) -> tuple[Array, Array]:
        """Returns the centre and radius that best give each point as `centre + radius * normal`."""
        spread = self.centred(normals)
        radii = self.mean((self.centred(points) * spread).sum(axis=2)) / self.mean((spread**2).sum(axis=2))
        return self.mean(points) - radii[:, None] * self.mean(normals), np.abs(radii)


def recognise_surfaces(source: CadTriangles, max_distance: float = np.inf) -> list[AnySurface]:
    """Returns the source's surfaces, with a fitted one for each face of which the file says nothing."""
    count = int(source.faces.max(initial=-1)) + 1
    if count > len(source.surfaces) + len(source.faces):
        # The numbers are too sparse to be indices into a list.
        return source.surfaces
    surfaces = source.surfaces + [Unknown()] * (count - len(source.surfaces))
    # The last entry is for triangles of no face.
    is_undefined = np.array(
        [isinstance(surface, Unknown) and not surface.kind for surface in surfaces] + [False]
    )
    faces = np.unique(source.faces[is_undefined[source.faces]])
    if len(faces):
        part_tolerance = min(_PART_TOLERANCE * extent(source.points), max_distance)
        for face, surface in zip(faces.tolist(), _fit_or_give_up(source, faces, part_tolerance), strict=True):
            surfaces[face] = surface
    return surfaces


def _fit_or_give_up(source: CadTriangles, faces: Array, part_tolerance: float) -> list[AnySurface]:
    """Returns a surface for each of these faces. One on which the fitting fails is unknown."""
    try:
        with np.errstate(all="ignore"):
            return _fit_faces(source, faces, part_tolerance)
    except Exception:
        if len(faces) == 1:
            return [Unknown()]
    halves = np.array_split(faces, 2)
    return [surface for half in halves for surface in _fit_or_give_up(source, half, part_tolerance)]


def _fit_faces(source: CadTriangles, faces: Array, part_tolerance: float) -> list[AnySurface]:
    is_wanted = np.isin(source.faces, faces)
    face_points = FacePoints(source.points, source.triangles[is_wanted], source.faces[is_wanted])
    normals = np.empty_like(face_points.points)
    normals[face_points.corners] = zero_non_finite(source.normals[np.repeat(is_wanted, 3)])
    allowed = np.minimum(part_tolerance, _FACE_TOLERANCE * face_points.extents)
    allowed += float32_noise(source.points)
    fitted = _fit_all(face_points, normals, allowed)
    without_normals = np.flatnonzero(~face_points.face_maxima(normals.any(axis=1))).tolist()
    triangles = members_by_key(face_points.triangle_rows) if without_normals else {}
    for row in without_normals:
        if isinstance(fitted[row], Unknown):
            fitted[row] = fit_surface(_facets(face_points, row, triangles[row]), allowed[row])
    return fitted


def drop_mismatched_surfaces(source: CadTriangles) -> list[AnySurface]:
    """Returns the source's surfaces, with `Unknown` in place of each that its face does not lie on.

    The source must have a surface for every face.
    """
    if not len(source.faces):
        return source.surfaces
    face_points = FacePoints(source.points, source.triangles, source.faces)
    table = SurfaceTable.of([source.surfaces[face] for face in face_points.faces.tolist()])
    misses = face_points.face_maxima(table.measure(face_points.point_rows, face_points.points).distances)
    allowed = _MAX_STRAY * face_points.extents + float32_noise(source.points)
    strays = set(face_points.faces[~(misses <= allowed)].tolist())
    return [Unknown() if face in strays else surface for face, surface in enumerate(source.surfaces)]


def _facets(face_points: FacePoints, row: int, triangles: Array) -> Facets:
    centres = face_points.points[face_points.corners.reshape(-1, 3)[triangles]].mean(axis=1)
    return Facets(face_points.points[face_points.span(row)], centres, face_points.areas[triangles])


def _sample_faces(face_points: FacePoints, normals: Array) -> tuple[_Samples, Array]:
    """Returns samples of each face, relative to their mean, and that mean."""
    # The golden ratio keeps the samples from falling in step with the rows of a grid.
    shares = (np.arange(_SAMPLES) + np.arange(_SAMPLES) * _GOLDEN_RATIO % 1) / _SAMPLES
    picks = face_points.starts[:, None] + (face_points.counts[:, None] * shares).astype(int)
    # A cone's tip has no normal, whatever the file says.
    is_sound = dot(normals, unit_vectors(face_points.point_areas())) > np.cos(_MAX_TRIANGLE_LEAN)
    weights = is_sound[picks] / np.maximum(is_sound[picks].sum(axis=1, keepdims=True), 1)
    middles = face_points.points[picks].mean(axis=1)
    return _Samples(face_points.points[picks] - middles[:, None], normals[picks], weights), middles


def _fit_all(face_points: FacePoints, normals: Array, allowed: Array) -> list[AnySurface]:
    """Returns, for each face, the simplest surface within its `allowed` distance, or `Unknown`."""
    samples, middles = _sample_faces(face_points, normals)
    point_rows = face_points.point_rows
    spokes = face_points.points - middles[point_rows]

    facing = unit_vectors(sums_by_key(face_points.triangle_rows, face_points.areas))
    zeros = np.zeros(len(facing))
    planes = SurfaceTable.around(PLANE, np.zeros_like(middles), facing, zeros, zeros)
    best = SurfaceTable(*(column.copy() for column in planes))
    best.kinds[:] = OTHER
    is_flat = face_points.face_maxima(np.abs(dot(spokes, facing[point_rows]))) <= allowed
    min_cosines = np.cos(_MAX_LEAN / 4) * (samples.weights > 0)
    has_flat_normals = (np.abs(_along(samples.normals, facing)) >= min_cosines).all(axis=1)
    best.kinds[is_flat & has_flat_normals] = PLANE

    _fit_curved(best, samples, allowed)
    # The samples chose the surface, and every vertex must agree.
    curved = np.flatnonzero((best.kinds > PLANE)[point_rows])
    rows = point_rows[curved]
    best.kinds[rows[~(best.measure(rows, spokes[curved]).distances <= allowed[rows])]] = OTHER
    is_plane = is_flat & (best.kinds == OTHER)
    _copy_rows(best, is_plane, planes, is_plane)
    return best._replace(origins=best.origins + middles).surfaces()


def _fit_curved(best: SurfaceTable, samples: _Samples, allowed: Array) -> None:
    """Fills each row of `best` that has no surface with the first curved one that fits its samples."""
    pending = np.flatnonzero((best.kinds == OTHER) & samples.weights.any(axis=1))
    samples = _Samples(*(array[pending] for array in samples))
    rows = np.repeat(np.arange(len(pending)), _SAMPLES)
    for table in _candidates(samples):
        measures = table.measure(rows, samples.points.reshape(-1, 3))
        agrees = np.abs(dot(measures.normals, samples.normals.reshape(-1, 3))) >= np.cos(_MAX_LEAN)
        fits = (measures.distances <= allowed[pending][rows]) & (agrees | (samples.weights.ravel() == 0))
        fits = fits.reshape(-1, _SAMPLES).all(axis=1) & (best.kinds[pending] == OTHER)
        # Any sliver lies on a tube that is thinner than the tolerance.
        radii = np.where(table.kinds == CYLINDER, table.offsets, table.shapes)
        fits &= (table.kinds == CONE) | (radii > allowed[pending])
        _copy_rows(best, pending[fits], table, fits)


def _copy_rows(target: SurfaceTable, rows: Array, source: SurfaceTable, is_copied: Mask) -> None:
    for column, values in zip(target, source, strict=True):
        column[rows] = values[is_copied]


def _along(vectors: Array, axes: Array) -> Array:
    """Returns the length of each vector along its face's axis."""
    return np.einsum("ijk,ik->ij", vectors, axes)


def _across(vectors: Array, axes: Array) -> Array:
    """Returns the part of each vector that is at right angles to its face's axis."""
    return vectors - _along(vectors, axes)[..., None] * axes[:, None]


def _candidates(samples: _Samples) -> Iterator[SurfaceTable]:
    """Yields the best cylinders, cones, spheres and tori, in that order.

    Where a fit makes no sense its numbers are NaN, so that nothing lies on it.
    """
    points, normals, _ = samples
    zeros = np.zeros(len(points))

    axes = samples.least_direction(normals)
    centres, radii = samples.fit_round(_across(points, axes), normals)
    yield SurfaceTable.around(CYLINDER, centres, axes, radii, zeros)

    # A cone's normals lie on a circle round its axis, and all its tangent planes meet in the apex.
    axes = samples.least_direction(samples.centred(normals))
    apexes = samples.solve(normals, (normals * points).sum(axis=2, keepdims=True))[..., 0]
    axes *= -np.sign(dot(apexes, axes))[:, None]
    angles = np.arcsin(np.abs(samples.mean(_along(normals, axes))))
    yield SurfaceTable.around(CONE, apexes, axes, zeros, np.where(angles > 1e-6, angles, np.nan))

    centres, radii = samples.fit_round(points, normals)
    yield SurfaceTable.around(SPHERE, centres, np.tile([0.0, 0, 1], (len(zeros), 1)), zeros, radii)

    # A torus's axis is the line that all its normals meet, found in Pluecker coordinates.
    moments = np.cross(points, normals)
    to_moment = -samples.solve(normals, moments)
    axes = samples.least_direction(moments + normals @ to_moment)
    origins = np.cross(axes, (to_moment @ axes[..., None])[..., 0])
    spokes = _across(points - origins[:, None], axes)
    distances = np.linalg.norm(spokes, axis=2)
    centres, radii = samples.fit_round(
        np.dstack([distances, _along(points - origins[:, None], axes)]),
        np.dstack([(normals * spokes).sum(axis=2) / distances, _along(normals, axes)]),
    )
    majors = np.where(centres[:, 0] > 0, centres[:, 0], np.nan)
    yield SurfaceTable.around(TORUS, origins + axes * centres[:, 1:], axes, majors, radii)
