"""EXT_mesh_polygon: each polygon of a primitive as a range of its triangles, and as loops of its vertices."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...mesh import Mesh
from ...mesh.arrays import (
    Array,
    Indices,
    Ragged,
    find,
    have_distinct_corners,
    members_by_key,
    offsets_from_sizes,
    ordered_keys,
    owners,
    ranges,
)
from ...mesh.rebuild.holes import faces_without_holes
from ...storage.json_tree import JsonNode
from .names import EXT_MESH_POLYGON
from .primitives import TRIANGLES, Primitive
from .storage import Document, Reference


def write_polygons(
    mesh: Mesh, face_slots: Array, gltf_vertices: Array, store: Callable[[Array], Reference]
) -> list[dict[str, Any]]:
    """An extension object for each slot's primitive, which draws the triangles of its faces in their order.

    `gltf_vertices` has each corner's index in its primitive.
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


def has_polygons(primitive: JsonNode) -> bool:
    return bool(primitive["extensions"][EXT_MESH_POLYGON])


class Polygons(NamedTuple):
    faces: Ragged  # of joined glTF vertices
    divided: int  # how many polygons could not be one face


def read_polygons(part: Primitive, document: Document, vertex_ids: Array) -> Polygons:
    """`vertex_ids` says which joined glTF vertices are one. Raises FormatError if a rule is broken."""
    extension = part.node["extensions"][EXT_MESH_POLYGON]
    if part.mode != TRIANGLES or not part.node["indices"]:
        raise extension.error("must be on a primitive of triangles with indices")
    count, node = extension["count"].index(), extension["loopIndices"]
    entries = _unsigned(node, document)
    index_offsets = _offsets(extension["indicesOffsets"], document, count, len(part.indices))
    if (index_offsets % 3).any():
        raise extension["indicesOffsets"].error("must point at the first indices of triangles")
    entry_offsets = _offsets(extension["loopIndicesOffsets"], document, count, len(entries))
    is_vertex = entries != np.iinfo(entries.dtype).max
    begins = is_vertex & np.append(True, ~is_vertex[:-1])
    if not begins[entry_offsets[:-1]].all():
        raise extension["loopIndicesOffsets"].error("must point at the first indices of loops")
    polygons, loops = owners(entry_offsets)[is_vertex], np.cumsum(begins)[is_vertex] - 1
    if np.bincount(loops).min() < 3:
        raise node.error("has a loop of fewer than three vertices")
    places = find(entries[is_vertex], part.used)
    corners = places + part.indices.min()
    drawn = ordered_keys(owners(index_offsets), part.indices)
    if (places < 0).any() or (find(ordered_keys(polygons, corners), drawn) < 0).any():
        raise node.error("has a vertex that the triangles of its polygon lack")
    if len(_repeating(loops, corners)):
        raise node.error("has a loop that uses one vertex twice")

    sizes = np.bincount(polygons)
    # With a hole, or a vertex inside, there are more triangles than an outline alone would have.
    is_whole = (np.diff(index_offsets) == 3 * (sizes - 2)) & (
        np.add.reduceat(begins, entry_offsets[:-1]) == 1
    )
    is_whole[_repeating(polygons, vertex_ids[corners])] = False
    pieces = [
        face
        for polygon in np.flatnonzero(~is_whole)
        for face in _pieces(part.indices[index_offsets[polygon] : index_offsets[polygon + 1]], vertex_ids)
    ]
    offsets = offsets_from_sizes(np.append(sizes[is_whole], np.fromiter(map(len, pieces), int)))
    values = np.concatenate([corners[is_whole[polygons]], *pieces]).astype(np.int32)
    return Polygons(Ragged(offsets, values), count - np.count_nonzero(is_whole))


def _pieces(indices: Array, vertex_ids: Array) -> list[Array]:
    _, firsts, vertices = np.unique(vertex_ids[indices], return_index=True, return_inverse=True)
    triangles = vertices.reshape(-1, 3)
    return [
        indices[firsts[face]] for face in faces_without_holes(triangles[have_distinct_corners(triangles)])
    ]


def _repeating(groups: Array, values: Array) -> Array:
    keys = np.sort(ordered_keys(groups, values))
    return keys[1:][keys[1:] == keys[:-1]] >> 32


def _unsigned(node: JsonNode, document: Document) -> Array:
    values = document.accessor(node)
    if values.dtype.kind != "u" or values.shape[1] != 1:
        raise node.error("must be an accessor of single unsigned integers")
    return values.ravel()


def _offsets(node: JsonNode, document: Document, count: int, end: int) -> Indices:
    offsets = np.append(_unsigned(node, document).astype(np.int64), end)
    if len(offsets) != count + 1 or not count:
        raise node.error(f"must have an offset for each of {count} polygons, not {len(offsets) - 1}")
    if offsets[0] or (np.diff(offsets) <= 0).any():
        raise node.error(f"must rise from 0 and stay below {end}")
    return offsets.astype(np.int32)
