"""Finds the triangles that draw each face of another program's topology, and so whether it is stale."""

import numpy as np

from ....mesh import Mesh
from ....mesh.arrays import (
    Array,
    Floats,
    find,
    group_by,
    have_distinct_corners,
    ordered_keys,
    owners,
    ranges,
    row_ids,
)
from ....storage.json_tree import FormatError
from ..drawn_layers import Sources
from ..primitives import Primitives

# As a share of the mesh's extent. It covers JSON with six decimals, and no optimiser's rounding.
_TOLERANCE = 1e-6
# A triangle is tried in each face round one of its vertices. Real meshes need about four tries.
_MAX_TRIES = 256


def match_triangles(mesh: Mesh, points: Floats, primitives: Primitives) -> Sources:
    """`points` are the primitives' vertices, in the axes of the checked `mesh`."""
    vertex_places, point_places = _places(mesh.positions, points)
    triangles = np.concatenate([part.triangles for part in primitives.parts])
    parts = np.repeat(np.arange(len(primitives.parts)), [len(part.triangles) for part in primitives.parts])
    places = point_places[triangles]
    has_area = have_distinct_corners(places)
    triangles, parts = triangles[has_area], parts[has_area]

    faces, corner_places = owners(mesh.face_offsets), vertex_places[mesh.corner_vertices]
    rows, corners = _fits(faces, corner_places, places[has_area], len(vertex_places))
    if len(np.unique(rows)) < len(triangles):
        raise FormatError("some of its triangles lie in none of its faces")
    place_counts = np.bincount(np.unique(ordered_keys(faces, corner_places)) >> 32)
    if np.setdiff1d(np.flatnonzero(place_counts >= 3), faces[corners[:, 0]]).size:
        raise FormatError("some of its faces have no triangles")

    by_place = np.full(len(vertex_places), -1)
    by_place[point_places] = np.arange(len(points))
    sources = Sources(
        by_place[vertex_places], by_place[corner_places], np.zeros(len(mesh.face_sizes), np.int32)
    )
    # A triangle fits both of two faces that stand back to back; the one that it runs with comes last.
    runs_with = (corners < np.roll(corners, -1, axis=1)).sum(axis=1) == 2
    for chosen in (~runs_with, runs_with):
        drawn = triangles[rows[chosen]]
        sources.vertices[mesh.corner_vertices[corners[chosen]]] = sources.corners[corners[chosen]] = drawn
        sources.faces[faces[corners[chosen, 0]]] = parts[rows[chosen]]
    return sources


def _places(positions: Floats, points: Floats) -> tuple[Array, Array]:
    """A number for each place that has a vertex; given for each vertex, and for each point."""
    stray = FormatError("its vertices are not those of its triangles")
    if len(points) and not len(positions):
        raise stray
    snapped = np.column_stack([_nearest(positions[:, axis], points[:, axis]) for axis in range(3)])
    allowed = _TOLERANCE * max(float(np.abs(positions).max(initial=0)), 1)
    ids = row_ids(np.concatenate([positions, snapped]))
    vertex_places, point_places = ids[: len(positions)], ids[len(positions) :]
    is_near = np.abs(snapped.astype(np.float64) - points) <= allowed
    if not (is_near.all() and np.isin(point_places, vertex_places).all()):
        raise stray
    return vertex_places, point_places


def _nearest(values: Array, wanted: Array) -> Array:
    values = np.unique(values)
    return values[np.searchsorted((values[:-1].astype(np.float64) + values[1:]) / 2, wanted)]


def _fits(faces: Array, corner_places: Array, triangles: Array, place_count: int) -> tuple[Array, Array]:
    """Each way in which a triangle lies in a face: the triangle, and the three corners that it takes."""
    offsets, by_place = group_by(corner_places, place_count)
    counts = np.diff(offsets)
    starts = triangles[np.arange(len(triangles)), counts[triangles].argmin(axis=1)]
    if counts[starts].sum(dtype=np.int64) > _MAX_TRIES * len(triangles):
        raise FormatError("too many of its faces lie on top of each other to tell their triangles apart")
    rows = np.repeat(np.arange(len(triangles)), counts[starts])
    tried = faces[by_place[ranges(offsets[starts], counts[starts])]]
    wanted = ordered_keys(tried[:, None], triangles[rows])
    corners = find(wanted.ravel(), ordered_keys(faces, corner_places)).reshape(-1, 3)
    fits = (corners >= 0).all(axis=1)
    return rows[fits], corners[fits]
