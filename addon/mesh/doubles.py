"""Finds what the checker accepts and Blender's own validation deletes. The mesh has passed the checker."""

import numpy as np

from .arrays import Array, in_blocks, ordered_keys, owners, pair_keys, pick, ranges
from .model import Mesh

_MIXER = np.uint64(0x9E3779B97F4A7C15)


def has_doubled_edges(mesh: Mesh) -> bool:
    return _has_repeats(in_blocks(pair_keys, mesh.edges))


def may_have_doubled_faces(mesh: Mesh) -> bool:
    """Faces on the same vertices have the same sum of tags; others have it once in 2**64."""
    tags = np.random.SFC64(0).random_raw(len(mesh.positions))
    starts = mesh.face_offsets[:-1]
    return bool(len(starts)) and _has_repeats(np.add.reduceat(pick(tags, mesh.corner_vertices), starts))


def meets_a_vertex_twice(mesh: Mesh) -> bool:
    """Whether any face does. Neighbouring corners differ, so a quad can only repeat across a diagonal."""
    vertices, starts, sizes = mesh.corner_vertices, mesh.face_offsets[:-1], mesh.face_sizes
    is_across, quads = vertices[:-2] == vertices[2:], starts[sizes == 4]
    corners = ranges(starts[sizes > 4], sizes[sizes > 4])
    faces = owners(mesh.face_offsets)[corners] if len(corners) else corners
    return bool(is_across.take(quads).any() or is_across.take(quads + 1).any()) or _has_repeats(
        ordered_keys(faces, vertices[corners])
    )


def _has_repeats(keys: Array) -> bool:
    """A hash table is quicker than a sort: only the keys that lose their slot to another are sorted."""
    bits = len(keys).bit_length() + 1
    slots = (keys.view(np.uint64) * _MIXER >> np.uint64(64 - bits)).view(np.int64)
    table, own = np.empty(2**bits, np.int32), np.arange(len(keys), dtype=np.int32)
    table[slots] = own
    winners = table.take(slots)
    losers = np.flatnonzero(winners != own)
    rest = keys[losers]
    if (rest == keys.take(winners[losers])).any():
        return True
    rest.sort()
    return bool((rest[1:] == rest[:-1]).any())
