"""Keeps the drawn surface where it was: a bent polygon must be cut into the triangles that it came from."""

from collections.abc import Callable

import numpy as np

from ..arrays import (
    Array,
    Indices,
    Mask,
    Ragged,
    in_blocks,
    offsets_from_sizes,
    ordered_keys,
    owners,
    pick,
    ranges,
)
from ..geometry import bent_faces, cross, dot
from ..model import Mesh
from ..polygons import mesh_from_polygons
from .faces import Faces
from .triangles import Triangles

# Gives the corners of the triangles that a mesh will be drawn with, face by face.
Tessellate = Callable[[Mesh], Indices]
# How a polygon is cut depends on its first corner. These are tried, counted from the likeliest.
_TURNS = (np.array([0]), np.array([-1, 1, -2, 2]), np.append(np.arange(-3, -17, -1), np.arange(3, 9)))


def keep_surface(
    triangles: Triangles, faces: Faces, is_refused: Mask, vertex_ids: Array, tessellate: Tessellate
) -> Ragged:
    """Turn each bent face until it is drawn as before. One that never is goes back to being triangles.

    So does one that `is_refused`, or that meets a vertex twice: `vertex_ids` says which rows are one vertex.
    """
    offsets, corners = faces.offsets, faces.corners.copy()
    sizes, is_refused = np.diff(offsets), is_refused | _meet_a_vertex_twice(triangles, faces, vertex_ids)
    quads, ngons = np.flatnonzero(sizes == 4), np.flatnonzero(sizes > 4)
    is_folded = in_blocks(lambda starts: _are_folded(triangles, corners, starts), offsets[quads])
    left = np.append(quads[is_folded], ngons)
    left = left[~is_refused[left]]
    if len(left):
        left = left[bent_faces(_apart(triangles, corners[ranges(offsets[left], sizes[left])], sizes[left]))]
    if len(left):
        tags = np.random.default_rng(0).integers(2**64, size=len(triangles.positions), dtype=np.uint64)
        wanted = np.zeros(len(sizes), np.uint64)
        np.add.at(wanted, faces.of_triangles, _marks(tags, triangles.rows))
        for turns in _TURNS:
            if not len(left):
                break
            tried, steps = left.repeat(len(turns)), np.tile(turns, len(left))
            counts = sizes[tried]
            ranks = ranges(steps, counts) % counts.repeat(counts)
            turned = corners[offsets[tried].repeat(counts) + ranks]
            drawn = triangles.corners[turned[tessellate(_apart(triangles, turned, counts))]]
            marks = np.add.reduceat(_marks(tags, drawn), offsets_from_sizes(counts - 2)[:-1])
            fits = (marks == wanted[tried]).reshape(len(left), -1)
            best = (np.arange(len(left)) * len(turns) + fits.argmax(axis=1))[fits.any(axis=1)]
            corners[ranges(offsets[tried[best]], counts[best])] = turned[
                ranges(offsets_from_sizes(counts)[best], counts[best])
            ]
            left = left[~fits.any(axis=1)]
    is_refused[left] = True
    if not is_refused.any():
        return Ragged(offsets, corners)
    loose = np.flatnonzero(is_refused[faces.of_triangles])
    threes = np.full(len(loose), 3)
    return Ragged(
        offsets_from_sizes(np.append(sizes[~is_refused], threes)),
        np.append(corners[~is_refused.repeat(sizes)], ranges(3 * loose, threes)),
    )


def _marks(tags: Array, rows: Array) -> Array:
    """A number for each triangle that does not depend on its first corner."""
    return (tags[rows] | np.uint64(1)).prod(axis=1)


def _apart(triangles: Triangles, corners: Array, sizes: Array) -> Mesh:
    """These faces, each with vertices of its own."""
    return mesh_from_polygons(
        "", triangles.points(corners), offsets_from_sizes(sizes), np.arange(len(corners))
    )


def _are_folded(triangles: Triangles, corners: Array, starts: Array) -> Mask:
    """Any other quad is cut from its first corner to its third."""
    a, b, c, d = (triangles.points(pick(corners, starts + k)) for k in range(4))
    with np.errstate(over="ignore", invalid="ignore"):
        return dot(cross(b - a, c - a), cross(c - a, d - a)) <= 0


def _meet_a_vertex_twice(triangles: Triangles, faces: Faces, vertex_ids: Array) -> Mask:
    vertices, sizes = pick(vertex_ids, pick(triangles.corners, faces.corners)), np.diff(faces.offsets)
    repeats, starts = sizes == 4, faces.offsets[:-1]
    repeats[repeats] = vertices[starts[repeats] + 1] == vertices[starts[repeats] + 3]
    ngons = np.flatnonzero(sizes > 4)
    members = ngons[owners(offsets_from_sizes(sizes[ngons]))]
    visits = np.sort(ordered_keys(members, vertices[ranges(starts[ngons], sizes[ngons])]))
    repeats[visits[1:][visits[1:] == visits[:-1]] >> 32] = True
    return repeats
