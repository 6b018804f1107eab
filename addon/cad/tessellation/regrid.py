"""Fills curved faces anew with a grid that follows their surface. Their boundaries stay as they are.

A CAD program fills a sphere with triangles that form no rows, and a cylinder that is stored as a spline
with many that it does not need.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...mesh.arrays import Array, find_indices, members_by_key, ordered_keys
from ...mesh.geometry import dot, unit_vectors
from ..geometry.congruence import Motion, ShapeCache
from ..geometry.frame import Frame, extent, float32_noise
from ..geometry.nurbs import Tolerances
from ..geometry.surfaces import AnySurface, Cone, Cylinder, Sphere, Surface, Torus, project
from ..geometry.triangles import CadTriangles, next_in_triangle, triangle_areas
from ..resumable import Resumable
from .charts import Chart, make_chart
from .trimming import Triangulate, trim

# Two parameters within this many radians lie on one line of the grid.
_ALIGNED = 2e-3
# So many axes are tried for a sphere.
_MAX_AXES = 24
# A new grid may change the area of its face by less than this share.
_MAX_AREA_CHANGE = 0.1
# A gap between aligned lines is divided if it is wider than this many cells.
_MAX_GAP = 1.5


class _Grid(NamedTuple):
    """The new triangles of one face. They index its old points, followed by `new_points`."""

    triangles: Array
    new_points: Array
    surface: AnySurface  # a sphere may have a new axis

    def moved(self, motion: Motion) -> "_Grid":
        return _Grid(self.triangles, motion.points(self.new_points), motion.surface(self.surface))


def regrid(
    source: CadTriangles, fineness: Tolerances, triangulate: Triangulate
) -> Resumable[tuple[CadTriangles, Array]]:
    """Returns the new triangles and, for each, a triangle of the source that is in the same face.

    A face stays as it was if its grid would be further from the surface than `fineness` and than before,
    or if making the grid fails.
    """
    points = [source.points.astype(np.float64)]
    count = len(source.points)
    is_kept = np.ones(len(source.faces), bool)
    triangles, origins = [], []
    surfaces = list(source.surfaces)
    grids: ShapeCache[_Grid | None] = ShapeCache()
    face_rows = members_by_key(source.faces)
    for number, (face, rows) in enumerate(face_rows.items()):
        surface = source.surfaces[face] if 0 <= face < len(source.surfaces) else None
        if not isinstance(surface, Cylinder | Cone | Sphere | Torus) or np.ptp(source.materials[rows]):
            continue
        yield number / len(face_rows)
        # The face's points are numbered as they first occur, so equal faces get equal triangles.
        corners = source.triangles[rows].ravel()
        used = corners[np.sort(np.unique(corners, return_index=True)[1])]
        old_triangles = find_indices(corners, used).reshape(-1, 3)
        if grid := _find_grid(grids, surface, points[0][used], old_triangles, fineness, triangulate):
            surfaces[face] = grid.surface
            triangles.append(np.append(used, count + np.arange(len(grid.new_points)))[grid.triangles])
            origins.append(np.full(len(grid.triangles), rows[0]))
            points.append(grid.new_points)
            count += len(grid.new_points)
            is_kept[rows] = False
    sources = np.concatenate([np.flatnonzero(is_kept), *origins])
    normals = source.normals[is_kept.repeat(3)]
    result = replace(
        source,
        points=np.vstack(points).astype(np.float32),
        triangles=np.vstack([source.triangles[is_kept], *triangles]),
        surfaces=surfaces,
        faces=source.faces[sources],
        materials=source.materials[sources],
        normals=np.pad(normals, ((0, 3 * len(sources) - len(normals)), (0, 0))),
    )
    return result, sources


def _find_grid(
    grids: ShapeCache[_Grid | None],
    surface: Surface,
    points: Array,
    old_triangles: Array,
    fineness: Tolerances,
    triangulate: Triangulate,
) -> _Grid | None:
    """Returns the grid of a face, or None if it should stay. Of equal faces, only the first is filled."""
    key = (type(surface).__name__, old_triangles.tobytes())
    # A new grid is only a nicety, so no fault of a strange surface may cost the face or the import.
    with suppress(Exception), np.errstate(all="ignore"):
        # A place on the surface tells apart shallow domes that have only a boundary, and the same one.
        place = surface.at(surface.locate(points[old_triangles[:1]].mean(axis=1)))
        shape = np.vstack([points, place])
        if found := grids.find(key, shape):
            grid, motion = found
            return grid.moved(motion) if grid else None
        grid = _fill_face(surface, points, old_triangles, fineness, triangulate)
        grids.add(key, shape, grid)
        return grid
    return None


def _fill_face(
    surface: Surface, points: Array, old_triangles: Array, fineness: Tolerances, triangulate: Triangulate
) -> _Grid | None:
    """Returns a grid within the boundary of the old triangles, or None if the old triangles should stay."""
    starts, ends = old_triangles.ravel(), next_in_triangle(old_triangles)
    is_boundary = ~np.isin(ordered_keys(starts, ends), ordered_keys(ends, starts))
    rim_indices, segments = np.unique(np.column_stack([starts, ends])[is_boundary], return_inverse=True)
    segments = segments.reshape(-1, 2)
    rim = points[rim_indices]
    is_ruled = isinstance(surface, Cylinder | Cone)
    if is_ruled and (len(rim) == len(points) or not len(rim)):
        return None
    areas = triangle_areas(points, old_triangles)
    centres = points[old_triangles].mean(axis=1)
    sense = 1 if dot(project(surface, centres)[1], areas).sum() >= 0 else -1
    if isinstance(surface, Sphere) and len(rim):
        surface = _with_best_axis(surface, rim[segments])
    # Each of the two directions in which the face bends gets half of the tolerance.
    half = Tolerances(fineness.distance / 2, fineness.angle)
    pole_reach = 4 * float32_noise(rim) + 1e-5 * extent(rim)
    for pole in make_chart(surface, rim[segments], half).poles:
        rim[np.linalg.norm(rim - pole.point, axis=1) <= pole_reach] = pole.point
    charts = [make_chart(surface, rim[segments], half)]
    if not is_ruled and len(rim):
        charts.insert(0, _aligned(charts[0], rim, segments))

    allowed = max(fineness.distance, _deviation(surface, points, old_triangles))
    old_area = np.linalg.norm(areas, axis=1).sum()
    cover = np.vstack([points, centres])
    for chart in charts:
        patch = trim(chart.around(cover), rim, segments[:, ::sense], triangulate)
        triangles = patch.triangles[:, ::sense]
        all_points = np.vstack([rim, patch.inner_points])
        area_change = np.linalg.norm(triangle_areas(all_points, triangles), axis=1).sum() / old_area - 1
        if _deviation(surface, all_points, triangles) <= allowed and abs(area_change) < _MAX_AREA_CHANGE:
            indices = np.append(rim_indices, len(points) + np.arange(len(patch.inner_points)))
            return _Grid(indices[triangles], patch.inner_points, chart.surface)
    return None


def _deviation(surface: Surface, points: Array, triangles: Array) -> float:
    """Returns the greatest distance from the surface at the middles of the triangles and of their sides."""
    corners = points[triangles]
    middles = (corners + np.roll(corners, 1, axis=1)).reshape(-1, 3) / 2
    return float(project(surface, np.vstack([middles, corners.mean(axis=1)]))[0].max())


def _with_best_axis(sphere: Sphere, rim: Array) -> Sphere:
    """Returns the sphere with the axis that makes the most boundary segments into parallels or meridians."""
    starts, ends = ((rim - sphere.frame.origin) / sphere.radius).transpose(1, 0, 2)
    sample = np.linspace(0, len(rim) - 1, min(len(rim), _MAX_AXES), dtype=int)
    following = np.linalg.norm(starts - ends[sample, None], axis=2).argmin(axis=1)
    steps = unit_vectors(ends - starts)
    axes = unit_vectors(np.cross(steps[sample], steps[following]))
    parallels = (np.abs(steps @ axes.T) < _ALIGNED).sum(axis=0)
    meridians = (np.abs(unit_vectors(np.cross(starts, ends)) @ axes.T) < _ALIGNED).sum(axis=0)
    best_axis = axes[(2 * parallels + meridians).argmax()]
    return replace(sphere, frame=Frame.around(sphere.frame.origin, best_axis))


def _aligned(chart: Chart, points: Array, segments: Array) -> Chart:
    """Returns the chart with grid lines through the boundary's points, so that quads reach the boundary."""
    uv = chart.surface.locate(points)[segments]
    breaks = (_aligned_breaks(chart, uv, 0), _aligned_breaks(chart, uv, 1))
    poles = [replace(pole, cell=len(breaks[pole.axis]) - 1 if pole.cell > 0 else 0) for pole in chart.poles]
    return replace(chart, breaks=breaks, poles=poles)


def _aligned_breaks(chart: Chart, uv: Array, axis: int) -> Array:
    """Returns the grid lines along one axis. `uv` has the parameters at both ends of each segment."""
    even_breaks = chart.breaks[axis]
    across = uv[..., 1 - axis]
    is_level = np.abs(np.sin((across[:, 0] - across[:, 1]) / 2)) < _ALIGNED / 2
    if not is_level.any():
        return even_breaks
    # Only the side of the face with the most points is followed, since two sides are seldom in step.
    levels = np.sort(across[is_level, 0])
    level = levels[(np.searchsorted(levels, levels + _ALIGNED) - np.arange(len(levels))).argmax()]
    values = uv[is_level & (np.abs(across[:, 0] - level) < 2 * _ALIGNED), :, axis].ravel()
    ends = [values.min(), values.min() + 2 * np.pi] if chart.wraps[axis] else even_breaks[[0, -1]]
    values = np.unique(np.append(values, ends))
    values = values[np.append(True, np.diff(values) > _ALIGNED)]
    gaps = np.diff(values) / (even_breaks[1] - even_breaks[0])
    counts = np.where(gaps > _MAX_GAP, np.ceil(gaps - 0.01), 1)
    return np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), values)
