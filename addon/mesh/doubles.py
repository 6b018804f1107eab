"""Finds the duplicates that `check_mesh` accepts but Blender's `Mesh.validate()` deletes.

Every function here needs a mesh that has passed `check_mesh`.
"""

import numpy as np

from .arrays import (
    HASH_MULTIPLIER,
    Array,
    in_blocks,
    list_indices,
    ordered_keys,
    pair_keys,
    ranges,
    take_rows,
)
from .model import Mesh
from .polygons import mesh_from_polygons


def has_doubled_edges(mesh: Mesh) -> bool:
    """Returns whether two edges join the same pair of vertices."""
    return _has_duplicates(in_blocks(pair_keys, mesh.edges))


def may_have_doubled_faces(mesh: Mesh) -> bool:
    """Returns whether two faces seem to use the same vertices."""
    return len(mesh.face_offsets) > 1 and _has_duplicates(_face_hashes(mesh))


def with_doubled_faces_apart(mesh: Mesh) -> Mesh:
    """Returns the mesh, with new vertices for each face that is on the same vertices as an earlier one.

    Faces and corners keep their order. The mesh must have no attributes and no loose edges.
    """
    if not may_have_doubled_faces(mesh):
        return mesh
    is_doubled = np.ones(len(mesh.face_sizes), bool)
    is_doubled[np.unique(_face_hashes(mesh), return_index=True)[1]] = False
    corners = np.flatnonzero(is_doubled.repeat(mesh.face_sizes))
    vertices = mesh.corner_vertices.copy()
    positions = np.vstack([mesh.positions, mesh.positions[vertices[corners]]])
    vertices[corners] = np.arange(len(mesh.positions), len(positions))
    return mesh_from_polygons(mesh.name, positions, mesh.face_offsets, vertices)


def _face_hashes(mesh: Mesh) -> Array:
    """Returns, for each face, the sum of a random hash of each of its vertices.

    Faces on the same vertices always have the same sum. Any other two faces have it once in 2**64.
    """
    vertex_hashes = np.random.SFC64(0).random_raw(len(mesh.positions))
    return np.add.reduceat(take_rows(vertex_hashes, mesh.corner_vertices), mesh.face_offsets[:-1])


def has_face_with_repeated_vertex(mesh: Mesh) -> bool:
    """Returns whether any face uses the same vertex at two of its corners."""
    vertices = mesh.corner_vertices
    starts = mesh.face_offsets[:-1]
    sizes = mesh.face_sizes

    # Neighbouring corners always differ, so a quad can repeat a vertex only across a diagonal.
    repeats_across = vertices[:-2] == vertices[2:]
    quad_starts = starts[sizes == 4]
    if repeats_across.take(quad_starts).any() or repeats_across.take(quad_starts + 1).any():
        return True

    ngon_corners = ranges(starts[sizes > 4], sizes[sizes > 4])
    if not len(ngon_corners):
        return False
    faces = list_indices(mesh.face_offsets)[ngon_corners]
    return _has_duplicates(ordered_keys(faces, vertices[ngon_corners]))


def _has_duplicates(keys: Array) -> bool:
    """Returns whether any 64-bit key occurs twice.

    A hash table is quicker than a sort. Only the keys that lose their slot to another key are sorted.
    """
    slot_bits = len(keys).bit_length() + 1
    slots = (keys.view(np.uint64) * HASH_MULTIPLIER >> np.uint64(64 - slot_bits)).view(np.int64)
    indices = np.arange(len(keys), dtype=np.int32)
    table = np.empty(2**slot_bits, np.int32)
    table[slots] = indices
    winners = table.take(slots)
    losers = np.flatnonzero(winners != indices)
    losing_keys = keys[losers]
    if (losing_keys == keys.take(winners[losers])).any():
        return True
    losing_keys.sort()
    return bool((losing_keys[1:] == losing_keys[:-1]).any())
