"""Builds a mesh from faces that come without edges."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import next_values, pair_keys
from .model import Mesh


def mesh_from_polygons(
    name: str,
    positions: ArrayLike,
    face_offsets: ArrayLike,
    corner_vertices: ArrayLike,
    loose_edges: ArrayLike = (),
) -> Mesh:
    """Returns a mesh with one edge for each pair of joined vertices. The edges are sorted by vertex."""
    offsets = np.asarray(face_offsets, np.int32)
    corners = np.asarray(corner_vertices, np.int32)
    sides = np.column_stack([corners, next_values(corners, offsets)])
    pairs = np.concatenate([sides, np.asarray(loose_edges, np.int32).reshape(-1, 2)])
    keys, pair_edges = np.unique(pair_keys(pairs), return_inverse=True)
    # Each key holds an edge's two vertices in its upper and lower 32 bits.
    return Mesh(
        name=name,
        positions=np.asarray(positions, np.float32).reshape(-1, 3),
        edges=np.column_stack([keys >> 32, keys & 0xFFFFFFFF]).astype(np.int32),
        face_offsets=offsets,
        corner_vertices=corners,
        corner_edges=pair_edges[: len(corners)].astype(np.int32),
    )
