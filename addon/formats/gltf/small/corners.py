"""Ties each corner of a mesh to the glTF vertex that draws it, from the order of the fans."""

import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ....mesh import Mesh
from ....mesh.arrays import Array, Indices, find_indices, in_blocks, offsets_from_sizes, ordered_keys
from ....storage.json_tree import JsonNode
from ....storage.packing import Load, Store, check_range
from ...common.space import flip_v
from ..bmesh_encoding.checksums import HASH_MULTIPLIER


class DrawnPrimitive(NamedTuple):
    """The arrays of one triangle primitive."""

    indices: Array
    positions: Array
    # Returns the attribute with a given key, or None unless the primitive has it as floats.
    layer: Callable[[str], Array | None]


class Fans(NamedTuple):
    """The primitives that draw a mesh in fan order, and how they map to its faces and corners."""

    parts: list[DrawnPrimitive]
    # The mesh that the primitives draw. It is a repaired copy if the original is invalid.
    mesh: Mesh
    # The material slot of each face. Each slot in use has one primitive.
    face_slots: Array
    # The glTF vertex of each corner, within its primitive.
    corners: Array


class DrawnVertices:
    """The vertices of all triangle primitives joined end to end, with the indices raised to match."""

    def __init__(self, parts: list[DrawnPrimitive]) -> None:
        self.parts = parts
        self.starts = offsets_from_sizes(np.array([len(part.positions) for part in parts]))
        self.indices = _concatenate(
            [part.indices.astype(np.int32) + start for part, start in zip(parts, self.starts, strict=False)]
        )
        self.positions = _concatenate([part.positions for part in parts])

    def layer(self, key: str, width: int) -> Array | None:
        """Returns an attribute of all vertices, or None unless each primitive has it as `width` floats."""
        arrays = [part.layer(key) for part in self.parts]
        usable = [
            array
            for array, part in zip(arrays, self.parts, strict=True)
            if array is not None and array.shape == (len(part.positions), width)
        ]
        return _concatenate(usable) if len(usable) == len(arrays) else None

    def checksum(self, start: int) -> int:
        """Continues a CRC-32 over the indices and positions. Unlike the fingerprint, it depends on order."""
        checksum = zlib.crc32(self.indices.data, start)
        return zlib.crc32(np.ascontiguousarray(self.positions).data, checksum)


def _concatenate(arrays: list[Array]) -> Array:
    """Concatenates arrays, but does not copy a single one."""
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _fan_starts(mesh: Mesh, drawn: DrawnVertices) -> Indices:
    """Returns where each face's triangles start in the indices. A primitive draws one slot, face by face."""
    index_counts = 3 * (mesh.face_sizes - 2)
    if len(drawn.parts) == 1:
        return offsets_from_sizes(index_counts)[:-1]
    order = np.argsort(mesh.face_slots, kind="stable")
    starts = np.empty(len(index_counts), np.int32)
    starts[order] = offsets_from_sizes(index_counts[order])[:-1]
    return starts


def _follow_fans(mesh: Mesh, drawn: DrawnVertices, starts: Indices, turns: Indices) -> Indices:
    """Predicts the glTF vertex of each corner, assuming that each face is drawn as one fan.

    `turns` has, for each face, the corner at which its fan starts, counted from the face's first corner.
    """

    def follow(step: Indices, size: Indices, start: Indices) -> Indices:
        # Corners before the fan's first one wrap round to its end. This is faster than a remainder.
        step = step + size * (step < 0)
        # Steps 0 to 2 are the first triangle. Each later step is the last index of one more triangle.
        return drawn.indices.take(start + np.maximum(step, 3 * step - 4))

    sizes = mesh.face_sizes
    steps = np.arange(mesh.face_offsets[-1], dtype=np.int32)
    steps -= (mesh.face_offsets[:-1] + turns).repeat(sizes)
    return in_blocks(follow, steps, sizes.repeat(sizes), starts.repeat(sizes))


def joined_corners(fans: Fans, drawn: DrawnVertices) -> Indices:
    """Returns the glTF vertex of each corner of `fans.mesh`, numbered across all the primitives."""
    corners = fans.corners.astype(np.int32)
    if len(drawn.parts) > 1:
        _, face_parts = np.unique(fans.face_slots, return_inverse=True)
        corners += drawn.starts[face_parts].repeat(fans.mesh.face_sizes)
    return corners


def write_corners(mesh: Mesh, drawn: DrawnVertices, corners: Indices, store: Store) -> dict[str, Any]:
    """Stores the glTF vertex of each corner as the start of each fan, and a list of the exceptions."""
    sizes = mesh.face_sizes
    starts = _fan_starts(mesh, drawn)
    # An anchor is the corner at which a face's first triangle starts.
    anchors = np.flatnonzero(corners == drawn.indices.take(starts).repeat(sizes))
    if len(anchors) == len(sizes):
        anchor_faces = np.arange(len(sizes))
    else:
        anchor_faces = np.searchsorted(mesh.face_offsets, anchors, "right") - 1
    turns = np.zeros(len(sizes), np.int32)
    turns[anchor_faces] = anchors - mesh.face_offsets[anchor_faces]
    members = {"turns": store(turns)}
    exceptions = np.flatnonzero(_follow_fans(mesh, drawn, starts, turns) != corners).astype(np.int32)
    if len(exceptions):
        members["otherCorners"] = {
            "count": len(exceptions),
            "indices": store(exceptions),
            "values": store(corners[exceptions]),
        }
    return members


def match_corners(mesh: Mesh, drawn: DrawnVertices, vertices: Indices) -> Indices:
    """Returns a glTF vertex, or -1, for each corner of a mesh that is drawn from a repaired copy.

    `vertices` has the mesh vertex of each glTF vertex. Among the glTF vertices at a corner's vertex, one that
    also has the corner's UV in the first UV map is preferred.
    """
    corners = find_indices(mesh.corner_vertices, vertices)
    drawn_uvs = drawn.layer("TEXCOORD_0", 2)
    if drawn_uvs is not None and mesh.uv_maps:
        corner_uvs = flip_v(mesh.attributes[mesh.uv_maps[0]].values)
        exact = find_indices(
            _vertex_uv_keys(mesh.corner_vertices, corner_uvs), _vertex_uv_keys(vertices, drawn_uvs)
        )
        corners = np.where(exact < 0, corners, exact)
    return corners.astype(np.int32)


def _vertex_uv_keys(vertices: Indices, uvs: Array) -> Array:
    """Returns one integer for each pair of a vertex and a UV, made of the vertex and a hash of the UV."""
    u_bits, v_bits = np.ascontiguousarray(uvs).view(np.uint32).T
    return ordered_keys(vertices, (u_bits * HASH_MULTIPLIER) ^ v_bits)


def read_corners(members: JsonNode, mesh: Mesh, drawn: DrawnVertices, load: Load) -> Indices:
    """Returns the glTF vertex of each corner. `mesh` needs only its face sizes and material indices."""
    if members["corners"]:
        corners = load(members["corners"], np.int32, int(mesh.face_offsets[-1]), 1)
        check_range(members["corners"], corners, len(drawn.positions))
        return corners
    sizes = mesh.face_sizes
    turns = load(members["turns"], np.int32, len(sizes), 1)
    index_count = 3 * (sizes - 2).sum(dtype=np.int64)
    if index_count != len(drawn.indices) or ((turns < 0) | (turns >= sizes) | (sizes < 3)).any():
        raise members["turns"].error("must be corners of the faces that the triangles draw")
    corners = _follow_fans(mesh, drawn, _fan_starts(mesh, drawn), turns)
    exceptions = members["otherCorners"]
    if count := exceptions["count"].index(default=0):
        rows = load(exceptions["indices"], np.int32, count, 1)
        values = load(exceptions["values"], np.int32, count, 1)
        check_range(exceptions["indices"], rows, len(corners))
        check_range(exceptions["values"], values, len(drawn.positions))
        corners[rows] = values
    return corners
