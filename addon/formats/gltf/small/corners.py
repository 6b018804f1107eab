"""Ties each corner of a mesh to the glTF vertex that draws it, from the order of the fans."""

import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ....mesh import Mesh
from ....mesh.arrays import Array, Indices, find, in_blocks, offsets_from_sizes, ordered_keys
from ....storage.json_tree import JsonNode
from ....storage.packing import Load, Store, check_range
from ...common.space import flip_v


class DrawnPart(NamedTuple):
    """A primitive of triangles."""

    indices: Array
    positions: Array
    # Takes the key of an attribute, and gives None unless it has that as floats.
    layer: Callable[[str], Array | None]


class Fans(NamedTuple):
    """How a mesh is drawn."""

    parts: list[DrawnPart]
    # The geometry that they draw, which may be that of a repaired copy, and the slots that split it.
    mesh: Mesh
    face_slots: Array
    # For each of its corners, the glTF vertex within its primitive.
    corners: Array


class DrawnVertices:
    """Those of all primitives, end to end."""

    def __init__(self, parts: list[DrawnPart]) -> None:
        self.parts = parts
        self.starts = offsets_from_sizes(np.array([len(each.positions) for each in parts]))
        self.indices = _joined(
            [each.indices.astype(np.int32) + start for each, start in zip(parts, self.starts, strict=False)]
        )
        self.positions = _joined([each.positions for each in parts])

    def layer(self, key: str, width: int) -> Array | None:
        arrays = [each.layer(key) for each in self.parts]
        fitting = [
            array
            for array, part in zip(arrays, self.parts, strict=True)
            if array is not None and array.shape == (len(part.positions), width)
        ]
        return _joined(fitting) if len(fitting) == len(arrays) else None

    def checksum(self, start: int) -> int:
        """Unlike the fingerprint, it changes with the order."""
        return zlib.crc32(np.ascontiguousarray(self.positions).data, zlib.crc32(self.indices.data, start))


def _joined(arrays: list[Array]) -> Array:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _fan_starts(mesh: Mesh, drawn: DrawnVertices) -> Indices:
    """Where each face's triangles start among the indices. Each primitive draws one slot, face by face."""
    counts = 3 * (mesh.face_sizes - 2)
    if len(drawn.parts) == 1:
        return offsets_from_sizes(counts)[:-1]
    order, starts = np.argsort(mesh.face_slots, kind="stable"), np.empty(len(counts), np.int32)
    starts[order] = offsets_from_sizes(counts[order])[:-1]
    return starts


def _follow_fans(mesh: Mesh, drawn: DrawnVertices, starts: Indices, turns: Indices) -> Indices:
    """As if each face were one fan, from the corner that `turns` gives."""

    def follow(step: Indices, size: Indices, start: Indices) -> Indices:
        step = step + size * (step < 0)
        return drawn.indices.take(start + np.maximum(step, 3 * step - 4))

    sizes = mesh.face_sizes
    steps = np.arange(mesh.face_offsets[-1], dtype=np.int32)
    steps -= (mesh.face_offsets[:-1] + turns).repeat(sizes)
    return in_blocks(follow, steps, sizes.repeat(sizes), starts.repeat(sizes))


def among_all(fans: Fans, drawn: DrawnVertices) -> Indices:
    """For each corner of the mesh that is drawn, its glTF vertex among those of all primitives."""
    corners = fans.corners.astype(np.int32)
    if len(drawn.parts) > 1:
        corners += drawn.starts[np.unique(fans.face_slots, return_inverse=True)[1]].repeat(
            fans.mesh.face_sizes
        )
    return corners


def write_corners(mesh: Mesh, drawn: DrawnVertices, corners: Indices, store: Store) -> dict[str, Any]:
    sizes, starts = mesh.face_sizes, _fan_starts(mesh, drawn)
    anchors = np.flatnonzero(corners == drawn.indices.take(starts).repeat(sizes))
    faces = (
        np.arange(len(sizes))
        if len(anchors) == len(sizes)
        else np.searchsorted(mesh.face_offsets, anchors, "right") - 1
    )
    turns = np.zeros(len(sizes), np.int32)
    turns[faces] = anchors - mesh.face_offsets[faces]
    members = {"turns": store(turns)}
    if len(rows := np.flatnonzero(_follow_fans(mesh, drawn, starts, turns) != corners).astype(np.int32)):
        members["otherCorners"] = {"count": len(rows), "indices": store(rows), "values": store(corners[rows])}
    return members


def match_corners(mesh: Mesh, drawn: DrawnVertices, vertices: Indices) -> Indices:
    """For a mesh that is drawn from a repaired copy: a glTF vertex at each corner's vertex, or -1.

    Where it can, it takes one with the corner's first UV.
    """
    corners, uvs = find(mesh.corner_vertices, vertices), drawn.layer("TEXCOORD_0", 2)
    if uvs is not None and mesh.uv_maps:

        def keys(own: Indices, values: Array) -> Array:
            u, v = np.ascontiguousarray(values).view(np.uint32).T
            return ordered_keys(own, u * np.uint32(0x9E3779B1) ^ v)

        exact = find(
            keys(mesh.corner_vertices, flip_v(mesh.attributes[mesh.uv_maps[0]].values)), keys(vertices, uvs)
        )
        corners = np.where(exact < 0, corners, exact)
    return corners.astype(np.int32)


def read_corners(members: JsonNode, mesh: Mesh, drawn: DrawnVertices, load: Load) -> Indices:
    """Of `mesh`, only the faces' sizes and slots are needed."""
    if members["corners"]:
        corners = load(members["corners"], np.int32, int(mesh.face_offsets[-1]), 1)
        check_range(members["corners"], corners, len(drawn.positions))
        return corners
    sizes, others = mesh.face_sizes, members["otherCorners"]
    turns = load(members["turns"], np.int32, len(sizes), 1)
    is_drawn = 3 * (sizes - 2).sum(dtype=np.int64) == len(drawn.indices)
    if not is_drawn or ((turns < 0) | (turns >= sizes) | (sizes < 3)).any():
        raise members["turns"].error("must be corners of the faces that the triangles draw")
    corners = _follow_fans(mesh, drawn, _fan_starts(mesh, drawn), turns)
    if count := others["count"].index(default=0):
        rows, values = (load(others[key], np.int32, count, 1) for key in ("indices", "values"))
        check_range(others["indices"], rows, len(corners))
        check_range(others["values"], values, len(drawn.positions))
        corners[rows] = values
    return corners
