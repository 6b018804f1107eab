"""Writes the implicit layer: index buffers whose triangle order spells out the polygons."""

import numpy as np

from ...mesh import Mesh
from ...mesh.arrays import Array, Indices, group_by
from ...mesh.fans import Fans, order_fans, plan_fans


def fan_index_buffers(
    mesh: Mesh, triangles: Indices, triangle_slots: Indices, index_buffers: list[Array]
) -> list[Array] | None:
    """Rewrite the index buffers of a mesh's triangle primitives in fan order.

    They must hold `triangles` (corners, face by face) in order, one buffer for each slot in
    `triangle_slots`, ascending: that is what ties a corner to its glTF vertex. Returns None if not.
    """
    slots, triangle_buffers = np.unique(triangle_slots, return_inverse=True)
    offsets, rows = group_by(triangle_buffers, len(slots))
    if (3 * np.diff(offsets)).tolist() != [len(buffer) for buffer in index_buffers]:
        return None
    corners, drawn = triangles[rows].ravel(), np.concatenate(index_buffers)
    gltf_vertices = np.zeros(len(mesh.corner_vertices), drawn.dtype)
    gltf_vertices[corners] = drawn
    if (gltf_vertices[corners] != drawn).any():
        return None

    plan = plan_fans(mesh, triangles)
    first, second = gltf_vertices[plan.first], gltf_vertices[plan.second]
    return [
        order_fans(Fans(first[part], second[part], plan.starts[part])).ravel().astype(buffer.dtype)
        for part, buffer in zip(np.split(rows, offsets[1:-1]), index_buffers, strict=True)
    ]


def count_fans(index_buffer: Array) -> int:
    return 1 + int(np.count_nonzero(np.diff(index_buffer[::3])))
