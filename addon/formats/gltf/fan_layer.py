"""Writes the implicit layer: index buffers whose triangle order spells out the polygons."""

import zlib
from typing import NamedTuple

import numpy as np

from ...mesh import Mesh
from ...mesh.arrays import Array, Indices, members_by_key, pick
from ...mesh.fans import Fans, order_fans


class FanLayer(NamedTuple):
    buffers: list[Array]
    # The glTF vertex of each corner, within its primitive.
    corners: Array


def fan_index_buffers(
    mesh: Mesh, triangles: Indices, plan: Fans, triangle_slots: Indices, index_buffers: list[Array]
) -> FanLayer | None:
    """Rewrite the index buffers of a mesh's triangle primitives in the order of `plan`.

    They must hold `triangles` (corners, face by face) in order, one buffer for each slot in
    `triangle_slots`, ascending: that is what ties a corner to its glTF vertex. Returns None if not.
    """
    parts = list(members_by_key(triangle_slots).values())
    if [3 * len(rows) for rows in parts] != [len(buffer) for buffer in index_buffers]:
        return None

    def in_part(values: Array, rows: Array) -> Array:
        return values if len(parts) == 1 else pick(values, rows)

    gltf_vertices = np.zeros(len(mesh.corner_vertices), np.result_type(*index_buffers))
    for rows, buffer in zip(parts, index_buffers, strict=True):
        corners = in_part(triangles, rows).ravel()
        gltf_vertices[corners] = buffer
        if (pick(gltf_vertices, corners) != buffer).any():
            return None

    fans = Fans(pick(gltf_vertices, plan.first), pick(gltf_vertices, plan.second), plan.starts)
    buffers = [
        order_fans(Fans(*(in_part(each, rows) for each in fans))).ravel().astype(buffer.dtype, copy=False)
        for rows, buffer in zip(parts, index_buffers, strict=True)
    ]
    return FanLayer(buffers, gltf_vertices)


def fan_checksum(index_buffer: Array) -> int:
    """It tells an index buffer that is still in fan order, whatever type of integer it has by now."""
    return zlib.crc32(np.ascontiguousarray(index_buffer, "<u4").data)


def count_fans(index_buffer: Array) -> int:
    return 1 + int(np.count_nonzero(np.diff(index_buffer[::3])))
