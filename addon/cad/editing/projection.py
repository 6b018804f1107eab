"""Projects the points of each CAD face onto its surface, to find their normals and their parameters."""

from typing import NamedTuple

import numpy as np

from ...mesh.arrays import Array, Mask, take_rows, zero_non_finite
from ...mesh.geometry import dot, unit_vectors
from ..geometry.frame import float32_noise
from ..geometry.nurbs_surface import NurbsSurface
from ..geometry.surface_table import CONE, CYLINDER, OTHER, PLANE, SPHERE, TORUS, SurfaceTable
from ..geometry.surfaces import AnySurface
from ..geometry.triangles import FacePoints

# A surface further than this share of a face's size from its vertices is not used.
_MAX_STRAY = 0.02
# A point within this share of its face's size from the axis is a pole or an apex.
_AXIS_REACH = 1e-5


class Projection(NamedTuple):
    """Says where the points of a `FacePoints` lie on the surfaces of their faces."""

    # These have a row for each face. Its kind is OTHER unless it lies on an analytic surface.
    table: SurfaceTable
    is_exact: Mask  # whether the face lies on its surface, which may be a spline
    periods: Array  # the period of each of the two parameters, or zero if it does not wrap
    scales: Array  # the length of a step of 1 in each parameter
    # These have a row for each point.
    normals: Array  # the surface's normal, turned to agree with the triangles, or else their mean
    parameters: Array
    on_axis: Mask


def project_faces(face_points: FacePoints, surfaces: list[AnySurface]) -> Projection:
    """Projects the points of each face onto its surface. `surfaces` follows `face_points.faces`."""
    rows, extents = face_points.point_rows, face_points.extents
    table = SurfaceTable.of(surfaces)
    with np.errstate(all="ignore"):
        distances, normals, radii, parameters = table.measure(rows, face_points.points)
    table.kinds[~(face_points.face_maxima(distances) <= _MAX_STRAY * extents)] = OTHER
    kinds = table.kinds
    is_exact = kinds != OTHER
    periods = 2 * np.pi * np.column_stack([kinds > PLANE, kinds == TORUS])
    u_scales = np.where(kinds == CYLINDER, table.offsets, 1)
    v_scales = np.where(kinds >= SPHERE, table.shapes, 1)
    scales = np.column_stack([u_scales, v_scales])
    for row, surface in enumerate(surfaces):
        if isinstance(surface, NurbsSurface):
            span = face_points.span(row)
            uv = surface.locate(face_points.points[span])
            parameters[span] = uv
            normals[span] = surface.normals(uv)
            misses = np.linalg.norm(surface.at(uv) - face_points.points[span], axis=1)
            if misses.max() <= _MAX_STRAY * extents[row] and np.isfinite(normals[span]).all():
                is_exact[row] = True
                scales[row] = surface.speeds(uv)
                periods[row] = np.diff(surface.domain, axis=0)[0] * surface.is_closed

    areas = face_points.point_areas()
    normals = zero_non_finite(normals)
    senses = np.where(np.bincount(rows, dot(normals, areas)) >= 0, 1, -1)
    normals = np.where(is_exact[rows, None], normals * senses[rows, None], unit_vectors(areas))
    reach = np.where(kinds > CYLINDER, _AXIS_REACH * extents + float32_noise(face_points.points), -1)
    return Projection(table, is_exact, periods, scales, normals, parameters, radii <= reach[rows])


def corner_normals(
    face_points: FacePoints, projection: Projection, file_normals: Array, corners: Array
) -> Array:
    """Returns each corner's normal: the exact surface's, or else the file's, or else a mean over the face."""
    rows, points = face_points.point_rows, face_points.corners[corners]
    normals = take_rows(projection.normals.astype(np.float32), points)
    faceless = np.flatnonzero((face_points.faces < 0)[rows][points])
    normals[faceless] = unit_vectors(face_points.areas[corners[faceless] // 3])
    inexact = np.flatnonzero(~projection.is_exact[rows][points])
    given = zero_non_finite(take_rows(file_normals, corners[inexact]))
    normals[inexact] = np.where(dot(given, given)[:, None] > 0, given, take_rows(normals, inexact))
    # The tip of a cone has the normal of each triangle that meets there.
    tips = np.flatnonzero((projection.on_axis & (projection.table.kinds == CONE)[rows])[points])
    tip_triangles = face_points.corners.reshape(-1, 3)[corners[tips] // 3]
    normals[tips] = (projection.normals[tip_triangles] * ~projection.on_axis[tip_triangles, None]).sum(axis=1)
    return unit_vectors(normals)
