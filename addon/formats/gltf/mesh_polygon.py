"""Reads and writes EXT_mesh_polygon, which lists each polygon as a range of triangles and as vertex loops."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...mesh import Mesh
from ...mesh.arrays import (
    Array,
    Indices,
    Ragged,
    find_indices,
    have_distinct_corners,
    list_indices,
    members_by_key,
    offsets_from_sizes,
    ordered_keys,
    ranges,
)
from ...mesh.rebuild.holes import faces_without_holes
from .names import EXT_MESH_POLYGON
from .polygon_loops import Loops, read_loops, read_triangle_offsets
from .primitives import TRIANGLES, Primitive
from .storage import Document, Reference


def write_polygons(
    mesh: Mesh, face_slots: Array, gltf_vertices: Array, store: Callable[[Array], Reference]
) -> list[dict[str, Any]]:
    """Returns an extension object for the primitive of each material slot in use.

    Each primitive must draw its triangles face by face. `gltf_vertices` has each corner's index in its
    primitive.
    """
    extensions = []
    for faces in members_by_key(face_slots).values():
        sizes = mesh.face_sizes[faces]
        starts = offsets_from_sizes(sizes + 1)
        # Each loop ends in the restart value, the last one too, as in Cesium's own files.
        loops = np.full(starts[-1], np.iinfo(gltf_vertices.dtype).max, gltf_vertices.dtype)
        loops[ranges(starts[:-1], sizes)] = gltf_vertices[ranges(mesh.face_offsets[faces], sizes)]
        extensions.append(
            {
                "count": len(faces),
                "indicesOffsets": store(3 * offsets_from_sizes(sizes - 2)[:-1].astype(np.uint32)),
                "loopIndices": store(loops),
                "loopIndicesOffsets": store(starts[:-1].astype(np.uint32)),
            }
        )
    return extensions


class Polygons(NamedTuple):
    """The faces that the polygons of one primitive become."""

    # The joined glTF vertices of each face.
    faces: Ragged
    # The number of polygons that had to become several faces.
    divided_count: int


def read_polygons(part: Primitive, document: Document, vertex_ids: Array) -> Polygons:
    """Reads the polygons of a primitive as faces. Raises FormatError if they break a rule of the extension.

    In `vertex_ids`, joined glTF vertices that are one mesh vertex have the same number.
    """
    extension = part.node["extensions"][EXT_MESH_POLYGON]
    if part.mode != TRIANGLES or not part.node["indices"]:
        raise extension.error("must be on a primitive of triangles with indices")
    index_offsets = part.polygon_offsets
    if index_offsets is None:
        index_offsets = read_triangle_offsets(part.node, document, len(part.indices))
    loops = read_loops(part.node, document)
    corner_polygons = loops.polygons
    corners = _find_corners(part, loops, index_offsets)

    sizes = np.bincount(corner_polygons)
    has_one_loop = np.bincount(corner_polygons[np.diff(loops.loops, prepend=-1) > 0]) == 1
    # With a hole, or a vertex inside, there are more triangles than an outline alone would have.
    is_one_face = has_one_loop & (np.diff(index_offsets) == 3 * (sizes - 2))
    is_one_face[_groups_with_repeats(corner_polygons, vertex_ids[corners])] = False
    pieces = []
    for polygon in np.flatnonzero(~is_one_face):
        indices = part.indices[index_offsets[polygon] : index_offsets[polygon + 1]]
        pieces += _divide_polygon(indices, vertex_ids)
    offsets = offsets_from_sizes(np.append(sizes[is_one_face], np.fromiter(map(len, pieces), int)))
    values = np.concatenate([corners[is_one_face[corner_polygons]], *pieces]).astype(np.int32)
    return Polygons(Ragged(offsets, values), np.count_nonzero(~is_one_face))


def _find_corners(part: Primitive, loops: Loops, index_offsets: Indices) -> Array:
    """Checks the loops against the triangles, and returns the joined glTF vertex of each loop corner."""
    used_indices = find_indices(loops.vertices, part.used)
    corners = used_indices + part.indices.min()
    drawn_keys = ordered_keys(list_indices(index_offsets), part.indices)
    if (used_indices < 0).any() or (
        find_indices(ordered_keys(loops.polygons, corners), drawn_keys) < 0
    ).any():
        raise loops.reference.error("has a vertex that the triangles of its polygon lack")
    if len(_groups_with_repeats(loops.loops, corners)):
        raise loops.reference.error("has a loop that uses one vertex twice")
    return corners


def _divide_polygon(indices: Array, vertex_ids: Array) -> list[Array]:
    """Joins the triangles of a polygon into a few faces without holes, as joined glTF vertices."""
    _, first_uses, vertices = np.unique(vertex_ids[indices], return_index=True, return_inverse=True)
    triangles = vertices.reshape(-1, 3)
    faces = faces_without_holes(triangles[have_distinct_corners(triangles)])
    return [indices[first_uses[face]] for face in faces]


def _groups_with_repeats(groups: Array, values: Array) -> Array:
    """Returns the groups in which a value occurs more than once. `groups` has the group of each value."""
    # The group is in the upper 32 bits of a key.
    keys = np.sort(ordered_keys(groups, values))
    return keys[1:][keys[1:] == keys[:-1]] >> 32
