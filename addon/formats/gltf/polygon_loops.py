"""Reads the loops of EXT_mesh_polygon, and the triangles of the form whose primitive is a LINE_LOOP.

The draft has two forms. In one, the primitive draws triangles and the extension adds the loops. In the other,
the primitive draws the loops and the extension may add triangles.
"""

from typing import NamedTuple

import numpy as np

from ...mesh.arrays import Array, Indices, list_indices, offsets_from_sizes
from ...mesh.rebuild.holes import triangulate_loops
from ...storage.json_tree import JsonNode
from ...storage.packing import check_range
from .names import EXT_MESH_POLYGON
from .storage import Document

_LINE_LOOP = 2


def has_polygons(primitive: JsonNode) -> bool:
    return bool(primitive["extensions"][EXT_MESH_POLYGON])


def draws_loops(primitive: JsonNode) -> bool:
    """Tells whether a primitive has polygons in the LINE_LOOP form, which Blender's importer cannot read."""
    return has_polygons(primitive) and primitive["mode"].value == _LINE_LOOP


class Loops(NamedTuple):
    """For each corner of a primitive's polygons: its index in the primitive, its loop and its polygon."""

    vertices: Array
    loops: Array
    polygons: Array
    # The accessor that they were read from.
    reference: JsonNode


def read_loops(primitive: JsonNode, document: Document) -> Loops:
    """Reads the loops of either form. Raises FormatError if they break a rule of the extension."""
    extension = primitive["extensions"][EXT_MESH_POLYGON]
    reference, offsets_reference = extension["loopIndices"], extension["loopIndicesOffsets"]
    if draws_loops(primitive):
        reference, offsets_reference = primitive["indices"], extension["indicesOffsets"]
    indices = _read_unsigned(reference, document)
    offsets = _read_offsets(offsets_reference, document, extension["count"].index(), len(indices))
    # The highest value of the type is the restart value, which ends a loop.
    is_vertex = indices != np.iinfo(indices.dtype).max
    starts_loop = is_vertex & np.append(True, ~is_vertex[:-1])
    if not starts_loop[offsets[:-1]].all():
        raise offsets_reference.error("must point at the first indices of loops")
    loops = np.cumsum(starts_loop)[is_vertex] - 1
    if np.bincount(loops).min() < 3:
        raise reference.error("has a loop of fewer than three vertices")
    return Loops(indices[is_vertex], loops, list_indices(offsets)[is_vertex], reference)


def read_triangle_offsets(primitive: JsonNode, document: Document, index_count: int) -> Indices:
    """Returns where each polygon starts among the `index_count` indices of the primitive's triangles."""
    extension = primitive["extensions"][EXT_MESH_POLYGON]
    reference = extension["triangleIndicesOffsets" if draws_loops(primitive) else "indicesOffsets"]
    offsets = _read_offsets(reference, document, extension["count"].index(), index_count)
    if (offsets % 3).any():
        raise reference.error("must point at the first indices of triangles")
    return offsets


def read_loop_triangles(primitive: JsonNode, document: Document) -> tuple[Array, Indices]:
    """Returns the triangles' indices for the LINE_LOOP form, and where each polygon starts among them.

    Polygons for which the file has no triangles are triangulated here.
    """
    points = document.accessor(primitive["attributes"]["POSITION"])
    if reference := primitive["extensions"][EXT_MESH_POLYGON]["triangleIndices"]:
        indices = _read_unsigned(reference, document)
        check_range(reference, indices, len(points))
        return indices, read_triangle_offsets(primitive, document, len(indices))
    loops = read_loops(primitive, document)
    check_range(loops.reference, loops.vertices, len(points))
    triangles = triangulate_loops(points[loops.vertices], loops.loops, loops.polygons)
    return loops.vertices[triangles.ravel()], offsets_from_sizes(
        3 * np.bincount(loops.polygons[triangles[:, 0]])
    )


def _read_unsigned(node: JsonNode, document: Document) -> Array:
    values = document.accessor(node)
    if values.dtype.kind != "u" or values.shape[1] != 1:
        raise node.error("must be an accessor of single unsigned integers")
    return values.ravel()


def _read_offsets(node: JsonNode, document: Document, count: int, end: int) -> Indices:
    """Reads where each of `count` polygons starts in an array, and appends the array's length, `end`."""
    offsets = np.append(_read_unsigned(node, document).astype(np.int64), end)
    if len(offsets) != count + 1 or not count:
        raise node.error(f"must have an offset for each of {count} polygons, not {len(offsets) - 1}")
    if offsets[0] or (np.diff(offsets) <= 0).any():
        raise node.error(f"must rise from 0 and stay below {end}")
    return offsets.astype(np.int32)
