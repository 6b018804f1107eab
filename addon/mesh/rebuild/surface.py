"""Keeps what is drawn as it was.

A polygon must be cut into the triangles that it came from, unless it is flat and its UVs, normals and other
values change evenly across it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import (
    Array,
    Indices,
    Mask,
    Ragged,
    in_blocks,
    list_indices,
    offsets_from_sizes,
    ordered_keys,
    ranges,
    take_rows,
)
from ..geometry import cross, dot, non_planar_faces
from ..model import Mesh
from ..polygons import mesh_from_polygons
from .triangles import Faces, Triangles

# Returns the corners of the triangles that a mesh will be drawn with, face by face.
Tessellate = Callable[[Mesh], Indices]
# How a polygon is cut depends on its first corner. These shifts of it are tried in batches, likeliest first.
_SHIFTS = (np.array([0]), np.array([-1, 1, -2, 2]), np.append(np.arange(-3, -17, -1), np.arange(3, 9)))


class Drawing(NamedTuple):
    """How the triangles are drawn. Each array has a row for each of their positions."""

    # Positions with the same number here are one vertex.
    vertex_ids: Array
    # Returns each array that is blended across a triangle, with a change that is too small to see.
    blended_data: Callable[[], list[tuple[Array, float]]]
    tessellate: Tessellate


def keep_surface(triangles: Triangles, faces: Faces, is_refused: Mask, drawing: Drawing) -> Ragged:
    """Returns the faces, with each face starting at a corner from which it is drawn as before.

    A face goes back to being triangles if it has no such corner, if `is_refused` says so, or if it uses a
    vertex twice.
    """
    offsets, corners = faces.offsets, faces.corners.copy()
    sizes = np.diff(offsets)
    is_refused = is_refused | _repeat_a_vertex(triangles, faces, drawing.vertex_ids)
    doubtful = _doubtful_faces(triangles, faces, is_refused, drawing)
    if len(doubtful):
        is_refused[_shift_corners(triangles, faces, corners, doubtful, drawing.tessellate)] = True
    if not is_refused.any():
        return Ragged(offsets, corners)
    loose = np.flatnonzero(is_refused[faces.triangle_faces])
    loose_sizes = np.full(len(loose), 3)
    return Ragged(
        offsets_from_sizes(np.append(sizes[~is_refused], loose_sizes)),
        np.append(corners[~is_refused.repeat(sizes)], ranges(3 * loose, loose_sizes)),
    )


def _doubtful_faces(triangles: Triangles, faces: Faces, is_refused: Mask, drawing: Drawing) -> Array:
    """Returns the faces that Blender might cut into other triangles than the file's, if that would show."""
    sizes = np.diff(faces.offsets)
    quads = np.flatnonzero(sizes == 4)
    is_folded = in_blocks(lambda starts: _are_folded(triangles, faces.corners, starts), faces.offsets[quads])
    doubtful = np.append(quads[is_folded], np.flatnonzero(sizes > 4))
    doubtful = doubtful[~is_refused[doubtful]]
    if not len(doubtful):
        return doubtful
    corners = faces.corners[ranges(faces.offsets[doubtful], sizes[doubtful])]
    polygons = _separate_faces(triangles, corners, sizes[doubtful])
    is_uneven = _are_uneven(polygons, triangles.corners[corners], drawing.blended_data())
    return doubtful[non_planar_faces(polygons) | is_uneven]


def _are_uneven(polygons: Mesh, rows: Array, blended_data: list[tuple[Array, float]]) -> Mask:
    """Returns whether some value is not a linear function of the position on each face.

    `rows` has the row of each corner in the blended arrays.
    """
    starts, faces = polygons.face_offsets[:-1], list_indices(polygons.face_offsets)
    spokes = polygons.positions.astype(np.float64)
    spokes -= spokes[starts][faces]
    # The function is fitted to a wide triangle: the first corner, the furthest from it, and a third.
    far = _largest_of_each(dot(spokes, spokes), faces, starts)
    spans = cross(spokes[far], spokes)
    third = _largest_of_each(dot(spans, spans), faces, starts)
    areas = spans[third]
    with np.errstate(all="ignore"):
        areas /= dot(areas, areas)[:, None]
        far_shares = dot(cross(spokes, spokes[third]), areas)[:, None]
        third_shares = dot(spans, areas)[:, None]
        is_uneven = np.zeros(len(rows), bool)
        for values, tolerance in blended_data:
            changes = take_rows(values, rows).astype(np.float64)
            changes -= changes[starts][faces]
            errors = changes - far_shares * changes[far] - third_shares * changes[third]
            is_uneven |= dot(errors, errors) > tolerance**2
    return np.logical_or.reduceat(is_uneven, starts)


def _largest_of_each(values: Array, faces: Array, starts: Array) -> Array:
    """Returns, for each corner, the corner of its face that has the largest value."""
    is_largest = values == np.maximum.reduceat(values, starts)[faces]
    return np.maximum.reduceat(np.where(is_largest, np.arange(len(values)), 0), starts)[faces]


def _shift_corners(
    triangles: Triangles, faces: Faces, corners: Array, pending: Array, tessellate: Tessellate
) -> Array:
    """Rotates the pending faces in `corners` until they are drawn as before. Returns those that never are."""
    offsets = faces.offsets
    vertex_hashes = np.random.default_rng(0).integers(2**64, size=len(triangles.positions), dtype=np.uint64)
    wanted_hashes = np.zeros(len(offsets) - 1, np.uint64)
    np.add.at(wanted_hashes, faces.triangle_faces, _triangle_hashes(vertex_hashes, triangles.rows))
    for shifts in _SHIFTS:
        if not len(pending):
            break
        # A trial is one face with one shift.
        trials = pending.repeat(len(shifts))
        sizes = offsets[trials + 1] - offsets[trials]
        ranks = ranges(np.tile(shifts, len(pending)), sizes) % sizes.repeat(sizes)
        shifted = corners[offsets[trials].repeat(sizes) + ranks]
        drawn = triangles.corners[shifted[tessellate(_separate_faces(triangles, shifted, sizes))]]
        hashes = np.add.reduceat(_triangle_hashes(vertex_hashes, drawn), offsets_from_sizes(sizes - 2)[:-1])
        fits = (hashes == wanted_hashes[trials]).reshape(len(pending), -1)
        is_solved = fits.any(axis=1)
        best = (np.arange(len(pending)) * len(shifts) + fits.argmax(axis=1))[is_solved]
        best_corners = shifted[ranges(offsets_from_sizes(sizes)[best], sizes[best])]
        corners[ranges(offsets[trials[best]], sizes[best])] = best_corners
        pending = pending[~is_solved]
    return pending


def _triangle_hashes(vertex_hashes: Array, rows: Array) -> Array:
    """Returns a hash for each triangle that does not depend on its first corner."""
    return (vertex_hashes[rows] | np.uint64(1)).prod(axis=1)


def _separate_faces(triangles: Triangles, corners: Array, sizes: Array) -> Mesh:
    """Returns a mesh of these faces, in which each face has vertices of its own."""
    offsets = offsets_from_sizes(sizes)
    return mesh_from_polygons("", triangles.points(corners), offsets, np.arange(len(corners)))


def _are_folded(triangles: Triangles, corners: Array, starts: Array) -> Mask:
    """Returns whether each quad folds between its first and third corner. Blender cuts all others there."""
    a, b, c, d = (triangles.points(take_rows(corners, starts + k)) for k in range(4))
    with np.errstate(over="ignore", invalid="ignore"):
        return dot(cross(b - a, c - a), cross(c - a, d - a)) <= 0


def _repeat_a_vertex(triangles: Triangles, faces: Faces, vertex_ids: Array) -> Mask:
    """Returns whether each face uses some vertex twice."""
    vertices = take_rows(vertex_ids, take_rows(triangles.corners, faces.corners))
    starts, sizes = faces.offsets[:-1], np.diff(faces.offsets)
    repeats = np.zeros(len(sizes), bool)
    is_quad = sizes == 4
    repeats[is_quad] = vertices[starts[is_quad] + 1] == vertices[starts[is_quad] + 3]
    ngons = np.flatnonzero(sizes > 4)
    corner_faces = ngons[list_indices(offsets_from_sizes(sizes[ngons]))]
    visits = np.sort(ordered_keys(corner_faces, vertices[ranges(starts[ngons], sizes[ngons])]))
    repeats[visits[1:][visits[1:] == visits[:-1]] >> 32] = True
    return repeats
