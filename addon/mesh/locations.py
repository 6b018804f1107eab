"""Matches the elements of two meshes by where they are, whatever their order and despite rounding."""

import numpy as np

from .arrays import HASH_MULTIPLIER, Array, list_indices, pair_keys, row_ids
from .model import Domain, Mesh

# These are shares of the mesh's extent, and are tried in turn. They allow for exact positions, then for
# six decimals or a change of axes, and then for positions of 16 bits.
_POSITION_TOLERANCES = (0, 2e-6, 2e-5)
_HASH_SHIFT = np.uint64(29)


def location_ids(before: Array, after: Array) -> tuple[Array, Array]:
    """Returns an ID for each point of both arrays. Points that coincide have the same ID.

    It uses the smallest tolerance at which every point of `after` coincides with one of `before`.
    """
    points = np.concatenate([before, after]).astype(np.float64)
    extent = max(float(np.abs(before).max(initial=0)), 1)
    order = np.argsort(points, axis=0)
    gaps = np.diff(np.take_along_axis(points, order, axis=0), axis=0, prepend=-np.inf)
    clusters = np.empty(points.shape, np.int64)
    for tolerance in _POSITION_TOLERANCES:
        # Along each axis, a gap that is wider than the tolerance starts a new cluster of coordinates.
        np.put_along_axis(clusters, order, np.cumsum(gaps > tolerance * extent, axis=0), axis=0)
        old_ids, new_ids = np.split(row_ids(clusters), [len(before)])
        if np.isin(new_ids, old_ids).all():
            break
    return old_ids, new_ids


def element_keys(mesh: Mesh, vertex_locations: Array, domain: Domain) -> Array:
    """Returns a key for each element of `domain`, which depends only on the locations of its vertices."""
    if domain is Domain.VERTEX:
        return vertex_locations
    if domain is Domain.EDGE:
        return pair_keys(vertex_locations[mesh.edges])
    corner_locations = vertex_locations[mesh.corner_vertices]
    if domain is Domain.CORNER:
        return corner_locations
    # A face's key is the sum of its corners' hashes, so it does not matter which corner comes first.
    hashes = (corner_locations.astype(np.uint64) + np.uint64(1)) * HASH_MULTIPLIER
    face_keys = np.zeros(mesh.count(Domain.FACE), np.uint64)
    np.add.at(face_keys, list_indices(mesh.face_offsets), hashes * (hashes >> _HASH_SHIFT))
    return face_keys
