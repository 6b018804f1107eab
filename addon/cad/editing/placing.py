"""Places the points of each CAD face on its surface, for their normals and their parameters."""

from typing import NamedTuple

import numpy as np

from ...mesh.arrays import Array, Mask, finite, pick
from ...mesh.geometry import dot, unit_vectors
from ..geometry.frame import float32_noise
from ..geometry.nurbs_surface import NurbsSurface
from ..geometry.surface_table import CONE, CYLINDER, OTHER, PLANE, SPHERE, TORUS, SurfaceTable
from ..geometry.surfaces import AnySurface
from ..geometry.triangles import FacePoints

# A surface further than this share of a face's size from its vertices is not used.
_STRAY = 0.02


class Placed(NamedTuple):
    # For each face. Its kind is OTHER if it has no analytic surface, or does not lie on it.
    table: SurfaceTable
    is_exact: Mask
    periods: Array  # of its two parameters; zero for one that does not wrap
    scales: Array  # the length of a step of 1 in each
    # For each of the faces' points.
    normals: Array  # the surface's, turned to agree with the triangles; or else the mean of theirs
    parameters: Array
    on_axis: Mask


def place(own: FacePoints, surfaces: list[AnySurface]) -> Placed:
    """`surfaces` has one for each of `own.faces`."""
    table = SurfaceTable.of(surfaces)
    with np.errstate(all="ignore"):
        distances, normals, radii, parameters = table.measure(own.owners, own.points)
    table.kinds[~(own.highest(distances) <= _STRAY * own.extents)] = OTHER
    kinds, is_exact = table.kinds, table.kinds != OTHER
    periods = 2 * np.pi * np.column_stack([kinds > PLANE, kinds == TORUS])
    scales = np.column_stack(
        [np.where(kinds == CYLINDER, table.offsets, 1), np.where(kinds >= SPHERE, table.shapes, 1)]
    )
    for row, surface in enumerate(surfaces):
        if isinstance(surface, NurbsSurface):
            span = slice(own.starts[row], own.starts[row] + own.counts[row])
            uv = parameters[span] = surface.locate(own.points[span])
            normals[span] = surface.normals(uv)
            misses = np.linalg.norm(surface.at(uv) - own.points[span], axis=1)
            if misses.max() <= _STRAY * own.extents[row] and np.isfinite(normals[span]).all():
                is_exact[row], scales[row] = True, surface.speeds(uv)
                periods[row] = np.diff(surface.domain, axis=0)[0] * surface.is_closed

    areas, normals = own.point_areas(), finite(normals)
    senses = np.where(np.bincount(own.owners, dot(normals, areas)) >= 0, 1, -1)
    normals = np.where(is_exact[own.owners, None], normals * senses[own.owners, None], unit_vectors(areas))
    reach = np.where(kinds > CYLINDER, 1e-5 * own.extents + float32_noise(own.points), -1)
    return Placed(table, is_exact, periods, scales, normals, parameters, radii <= reach[own.owners])


def corner_normals(own: FacePoints, placed: Placed, given: Array, corners: Array) -> Array:
    """Those of the exact surface; failing that the file's; failing that the mean over the CAD face."""
    points = own.corners[corners]
    normals = pick(placed.normals.astype(np.float32), points)
    loose = np.flatnonzero((own.faces < 0)[own.owners][points])
    normals[loose] = unit_vectors(own.areas[corners[loose] // 3])
    free = np.flatnonzero(~placed.is_exact[own.owners][points])
    given = finite(pick(given, corners[free]))
    normals[free] = np.where(dot(given, given)[:, None] > 0, given, pick(normals, free))
    # The tip of a cone has the normal of each triangle that meets there.
    tips = np.flatnonzero((placed.on_axis & (placed.table.kinds == CONE)[own.owners])[points])
    around = own.corners.reshape(-1, 3)[corners[tips] // 3]
    normals[tips] = (placed.normals[around] * ~placed.on_axis[around, None]).sum(axis=1)
    return unit_vectors(normals)
