"""Matches the faces of another program's extension to the triangles that draw them.

If they do not match, the extension is stale. Matching goes by location: vertices at the same position share
a location number, so it does not matter how either side splits or welds them.
"""

import numpy as np

from ....mesh import Mesh
from ....mesh.arrays import (
    Array,
    Floats,
    find_indices,
    group_by,
    have_distinct_corners,
    list_indices,
    ordered_keys,
    ranges,
    row_ids,
)
from ....storage.json_tree import FormatError
from ..drawn_layers import Sources
from ..primitives import Primitives

# This is a fraction of the mesh's extent. It allows for JSON with six decimals, but not for quantisation.
_TOLERANCE = 1e-6
# A triangle is tried in each face round one of its vertices. Real meshes need about four tries.
_MAX_TRIES = 256


def match_triangles(mesh: Mesh, points: Floats, primitives: Primitives) -> Sources:
    """Returns where the primitives draw each vertex, corner and face. Raises FormatError if they differ.

    `mesh` must have passed `check_mesh`. `points` are the joined glTF vertices, in the axes of `mesh`.
    """
    vertex_locations, point_locations = _number_locations(mesh.positions, points)
    triangles = np.concatenate([part.triangles for part in primitives.parts])
    parts = np.repeat(np.arange(len(primitives.parts)), [len(part.triangles) for part in primitives.parts])
    triangle_locations = point_locations[triangles]
    has_area = have_distinct_corners(triangle_locations)
    triangles = triangles[has_area]
    parts = parts[has_area]

    corner_faces = list_indices(mesh.face_offsets)
    corner_locations = vertex_locations[mesh.corner_vertices]
    fit_triangles, fit_corners = _fit_triangles_to_faces(
        corner_faces, corner_locations, triangle_locations[has_area], len(vertex_locations)
    )
    if len(np.unique(fit_triangles)) < len(triangles):
        raise FormatError("some of its triangles lie in none of its faces")
    if np.setdiff1d(_drawable_faces(corner_faces, corner_locations), corner_faces[fit_corners[:, 0]]).size:
        raise FormatError("some of its faces have no triangles")

    point_at_location = np.full(len(vertex_locations), -1)
    point_at_location[point_locations] = np.arange(len(points))
    sources = Sources(
        vertices=point_at_location[vertex_locations],
        corners=point_at_location[corner_locations],
        faces=np.zeros(len(mesh.face_sizes), np.int32),
    )
    # A triangle fits both of two faces that stand back to back. Fits with the same winding come last, to win.
    has_same_winding = (fit_corners < np.roll(fit_corners, -1, axis=1)).sum(axis=1) == 2
    for is_chosen in (~has_same_winding, has_same_winding):
        rows = fit_triangles[is_chosen]
        corners = fit_corners[is_chosen]
        gltf_vertices = triangles[rows]
        sources.vertices[mesh.corner_vertices[corners]] = gltf_vertices
        sources.corners[corners] = gltf_vertices
        sources.faces[corner_faces[corners[:, 0]]] = parts[rows]
    return sources


def _number_locations(positions: Floats, points: Floats) -> tuple[Array, Array]:
    """Returns the location number of each mesh vertex and of each point. Every point must be at a vertex."""
    mismatch = FormatError("its vertices are not those of its triangles")
    if len(points) and not len(positions):
        raise mismatch
    snapped = np.column_stack([_snap(points[:, axis], positions[:, axis]) for axis in range(3)])
    tolerance = _TOLERANCE * max(float(np.abs(positions).max(initial=0)), 1)
    locations = row_ids(np.concatenate([positions, snapped]))
    vertex_locations = locations[: len(positions)]
    point_locations = locations[len(positions) :]
    is_near = np.abs(snapped.astype(np.float64) - points) <= tolerance
    if not (is_near.all() and np.isin(point_locations, vertex_locations).all()):
        raise mismatch
    return vertex_locations, point_locations


def _snap(values: Array, targets: Array) -> Array:
    """Returns the nearest of `targets` to each value."""
    targets = np.unique(targets)
    midpoints = (targets[:-1].astype(np.float64) + targets[1:]) / 2
    return targets[np.searchsorted(midpoints, values)]


def _drawable_faces(corner_faces: Array, corner_locations: Array) -> Array:
    """Returns the faces that have corners at three or more locations, and so must have a triangle."""
    # The face is in the upper 32 bits of a key.
    location_counts = np.bincount(np.unique(ordered_keys(corner_faces, corner_locations)) >> 32)
    return np.flatnonzero(location_counts >= 3)


def _fit_triangles_to_faces(
    corner_faces: Array, corner_locations: Array, triangles: Array, location_count: int
) -> tuple[Array, Array]:
    """Finds every face that has corners at all three locations of a triangle.

    Returns, for each such fit, the index of the triangle and those three corners of the face.
    """
    offsets, corners_by_location = group_by(corner_locations, location_count)
    corner_counts = np.diff(offsets)
    # The search starts from the triangle's location that has the fewest faces to try.
    starts = triangles[np.arange(len(triangles)), corner_counts[triangles].argmin(axis=1)]
    tries = corner_counts[starts]
    if tries.sum(dtype=np.int64) > _MAX_TRIES * len(triangles):
        raise FormatError("too many of its faces lie on top of each other to tell their triangles apart")
    tried_triangles = np.repeat(np.arange(len(triangles)), tries)
    tried_faces = corner_faces[corners_by_location[ranges(offsets[starts], tries)]]
    wanted_keys = ordered_keys(tried_faces[:, None], triangles[tried_triangles])
    corners = find_indices(wanted_keys.ravel(), ordered_keys(corner_faces, corner_locations)).reshape(-1, 3)
    fits = (corners >= 0).all(axis=1)
    return tried_triangles[fits], corners[fits]
