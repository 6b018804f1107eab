"""Fills curved faces anew with a grid that follows their surface. Their boundaries stay as they are.

A CAD program fills a sphere with triangles that form no rows, and a cylinder that is stored as a spline
with many that it does not need.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...mesh.arrays import Array, members_by_key, ordered_keys
from ...mesh.geometry import dot, unit_vectors
from ..geometry.frame import Frame, extent, float32_noise
from ..geometry.nurbs import Fineness
from ..geometry.surfaces import Cone, Cylinder, Sphere, Surface, Torus, project
from ..geometry.triangles import CadTriangles, next_in_triangle, triangle_areas
from .charts import Chart, make_chart
from .trimming import Triangulate, TrimError, trim

# In radians: how near two parameters must be to lie on one line of the grid.
_ALIGNED = 2e-3
_MAX_AXES = 24


def regrid(source: CadTriangles, fineness: Fineness, triangulate: Triangulate) -> tuple[CadTriangles, Array]:
    """Also gives, for each triangle, one of the source's in the same face.

    A face stays as it was if its grid would be further from the surface than `fineness` and than before.
    """
    points, count = [source.points.astype(np.float64)], len(source.points)
    is_kept, triangles, origins = np.ones(len(source.faces), bool), [], []
    surfaces = list(source.surfaces)
    for face, rows in members_by_key(source.faces).items():
        surface = source.surfaces[face] if 0 <= face < len(source.surfaces) else None
        if not isinstance(surface, Cylinder | Cone | Sphere | Torus) or np.ptp(source.materials[rows]):
            continue
        with suppress(TrimError), np.errstate(all="ignore"):
            if found := _fill(surface, points[0], source.triangles[rows], fineness, triangulate):
                new, inner, surfaces[face] = found
                triangles.append(np.where(new < 0, count - 1 - new, new))
                origins.append(np.full(len(new), rows[0]))
                points.append(inner)
                count += len(inner)
                is_kept[rows] = False
    sources, normals = np.concatenate([np.flatnonzero(is_kept), *origins]), source.normals[is_kept.repeat(3)]
    return replace(
        source,
        points=np.vstack(points).astype(np.float32),
        triangles=np.vstack([source.triangles[is_kept], *triangles]),
        surfaces=surfaces,
        faces=source.faces[sources],
        materials=source.materials[sources],
        normals=np.pad(normals, ((0, 3 * len(sources) - len(normals)), (0, 0))),
    ), sources


def _fill(
    surface: Surface, points: Array, old: Array, fineness: Fineness, triangulate: Triangulate
) -> tuple[Array, Array, Surface] | None:
    """The new triangles, in which -1 is the first new point; those points; and the grid's surface."""
    starts, ends = old.ravel(), next_in_triangle(old)
    segments = np.column_stack([starts, ends])[
        ~np.isin(ordered_keys(starts, ends), ordered_keys(ends, starts))
    ]
    used, local = np.unique(segments, return_inverse=True)
    is_straight = isinstance(surface, Cylinder | Cone)
    if is_straight and (len(used) == len(np.unique(old)) or not len(used)):
        return None
    rim, local, areas = points[used], local.reshape(-1, 2), triangle_areas(points, old)
    sense = 1 if dot(project(surface, points[old].mean(axis=1))[1], areas).sum() >= 0 else -1
    if isinstance(surface, Sphere) and len(rim):
        surface = _turned(surface, rim[local])
    # Half for each of the two directions in which the face bends.
    half = Fineness(fineness.distance / 2, fineness.angle)
    near = 4 * float32_noise(rim) + 1e-5 * extent(rim)
    for pole in make_chart(surface, rim[local], half).poles:
        rim[np.linalg.norm(rim - pole.point, axis=1) <= near] = pole.point
    chart = make_chart(surface, rim[local], half)
    allowed, area = (
        max(fineness.distance, _deviation(surface, points, old)),
        np.linalg.norm(areas, axis=1).sum(),
    )
    cover = np.vstack([points[np.unique(old)], points[old].mean(axis=1)])
    for each in [chart] if is_straight or not len(rim) else [_aligned(chart, rim, local), chart]:
        patch = trim(each.around(cover), rim, local[:, ::sense], triangulate)
        new, everywhere = patch.triangles[:, ::sense], np.vstack([rim, patch.inner_points])
        change = np.linalg.norm(triangle_areas(everywhere, new), axis=1).sum() / area - 1
        if _deviation(surface, everywhere, new) <= allowed and abs(change) < 0.1:
            return (
                np.append(used, -1 - np.arange(len(patch.inner_points)))[new],
                patch.inner_points,
                each.surface,
            )
    return None


def _deviation(surface: Surface, points: Array, triangles: Array) -> float:
    """At the middles of the triangles and of their sides."""
    corners = points[triangles]
    middles = (corners + np.roll(corners, 1, axis=1)).reshape(-1, 3) / 2
    return float(project(surface, np.vstack([middles, corners.mean(axis=1)]))[0].max())


def _turned(sphere: Sphere, rim: Array) -> Sphere:
    """With the axis that makes the most segments of the boundary into parallels or meridians."""
    one, other = ((rim - sphere.frame.origin) / sphere.radius).transpose(1, 0, 2)
    some = np.linspace(0, len(rim) - 1, min(len(rim), _MAX_AXES), dtype=int)
    following = np.linalg.norm(one - other[some, None], axis=2).argmin(axis=1)
    steps = unit_vectors(other - one)
    axes = unit_vectors(np.cross(steps[some], steps[following]))
    parallels = (np.abs(steps @ axes.T) < _ALIGNED).sum(axis=0)
    meridians = (np.abs(unit_vectors(np.cross(one, other)) @ axes.T) < _ALIGNED).sum(axis=0)
    return replace(
        sphere, frame=Frame.around(sphere.frame.origin, axes[(2 * parallels + meridians).argmax()])
    )


def _aligned(chart: Chart, points: Array, segments: Array) -> Chart:
    """With lines that start from the points of the boundary, so that quads reach all the way to it."""
    uv, breaks = chart.surface.locate(points)[segments], list(chart.breaks)
    for axis, even in enumerate(chart.breaks):
        across = uv[..., 1 - axis]
        is_level = np.abs(np.sin((across[:, 0] - across[:, 1]) / 2)) < _ALIGNED / 2
        if is_level.any():
            # One side of the face, the one with the most points: two seldom have theirs in step.
            levels = np.sort(across[is_level, 0])
            level = levels[(np.searchsorted(levels, levels + _ALIGNED) - np.arange(len(levels))).argmax()]
            values = uv[is_level & (np.abs(across[:, 0] - level) < 2 * _ALIGNED), :, axis].ravel()
            ends = [values.min(), values.min() + 2 * np.pi] if chart.wraps[axis] else even[[0, -1]]
            values = np.unique(np.append(values, ends))
            values = values[np.append(True, np.diff(values) > _ALIGNED)]
            counts = np.maximum(np.ceil(np.diff(values) / (even[1] - even[0]) / 1.5), 1)
            counts = np.where(counts > 1, np.ceil(np.diff(values) / (even[1] - even[0]) - 0.01), 1)
            breaks[axis] = np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), values)
    poles = [replace(pole, cell=(len(breaks[pole.axis]) - 1) * (pole.cell > 0)) for pole in chart.poles]
    return replace(chart, breaks=(breaks[0], breaks[1]), poles=poles)
