"""Writes the fan layer: index buffers in which each polygon is a run of triangles with one first vertex."""

import zlib
from typing import NamedTuple

import numpy as np

from ...mesh import Mesh
from ...mesh.arrays import Array, Indices, members_by_key, take_rows
from ...mesh.fans import Fans, order_fans


class FanLayer(NamedTuple):
    """The index buffers of a mesh's triangle primitives, in fan order."""

    buffers: list[Array]
    # The glTF vertex of each corner, within its primitive.
    corners: Array


def fan_index_buffers(
    mesh: Mesh, triangles: Indices, plan: Fans, triangle_slots: Indices, index_buffers: list[Array]
) -> FanLayer | None:
    """Returns the index buffers of a mesh's triangle primitives, reordered as `plan` says.

    `triangles` holds corners, face by face. The buffers must draw those triangles in that order, with one
    buffer for each slot in `triangle_slots`, ascending: that is what ties a corner to its glTF vertex.
    Returns None if the buffers draw anything else.
    """
    rows_by_primitive = list(members_by_key(triangle_slots).values())
    if [3 * len(rows) for rows in rows_by_primitive] != [len(buffer) for buffer in index_buffers]:
        return None

    def select(values: Array, rows: Array) -> Array:
        # A single primitive has all the rows, and so needs no copy.
        return values if len(rows_by_primitive) == 1 else take_rows(values, rows)

    gltf_vertices = np.zeros(len(mesh.corner_vertices), np.result_type(*index_buffers))
    for rows, buffer in zip(rows_by_primitive, index_buffers, strict=True):
        corners = select(triangles, rows).ravel()
        gltf_vertices[corners] = buffer
        if (take_rows(gltf_vertices, corners) != buffer).any():
            return None

    fans = Fans(take_rows(gltf_vertices, plan.first), take_rows(gltf_vertices, plan.second), plan.starts)
    buffers = []
    for rows, buffer in zip(rows_by_primitive, index_buffers, strict=True):
        ordered = order_fans(Fans(*(select(array, rows) for array in fans)))
        buffers.append(ordered.ravel().astype(buffer.dtype, copy=False))
    return FanLayer(buffers, gltf_vertices)


def fan_checksum(index_buffer: Array) -> int:
    """Returns a checksum by which a reader recognises an index buffer that is still in fan order.

    The checksum stays the same if another program changes the buffer's integer type.
    """
    return zlib.crc32(np.ascontiguousarray(index_buffer, "<u4").data)


def count_fans(index_buffer: Array) -> int:
    """Counts the runs of triangles that have the same first vertex."""
    return 1 + int(np.count_nonzero(np.diff(index_buffer[::3])))
