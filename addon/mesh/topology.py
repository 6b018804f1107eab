"""Derives the adjacency that a BMesh has, such as radial cycles, from a mesh's flat arrays."""

from functools import cached_property

import numpy as np

from .arrays import (
    Array,
    Indices,
    Mask,
    Ragged,
    connected_components,
    group_by,
    invert,
    list_indices,
    next_values,
    sizes_from_offsets,
    successors,
    take_rows,
)
from .model import Mesh


class Topology:
    """The adjacency between the vertices, edges, corners and faces of one mesh.

    Each array is computed on first use. Cycles run in the same order as in bmesh.
    """

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh

    @cached_property
    def corner_faces(self) -> Indices:
        """Returns the face of each corner."""
        return list_indices(self._mesh.face_offsets)

    @cached_property
    def next_corners(self) -> Indices:
        """Returns, for each corner, the next corner of the same face."""
        return successors(self._mesh.face_offsets)

    @cached_property
    def previous_corners(self) -> Indices:
        """Returns, for each corner, the previous corner of the same face."""
        offsets = self._mesh.face_offsets
        previous = np.arange(-1, offsets[-1] - 1, dtype=np.int32)
        previous[offsets[:-1]] = offsets[1:] - 1
        return previous

    @cached_property
    def edge_corners(self) -> Ragged:
        """Returns the corners that run along each edge, in radial order."""
        return group_by(self._mesh.corner_edges, len(self._mesh.edges))

    @property
    def edge_uses(self) -> Indices:
        """Returns how many corners run along each edge: 0 for a loose edge, and 1 on a boundary."""
        return sizes_from_offsets(self.edge_corners.offsets)

    @cached_property
    def edge_faces(self) -> Ragged:
        """Returns the faces that use each edge, in radial order."""
        offsets, corners = self.edge_corners
        return Ragged(offsets, take_rows(self.corner_faces, corners))

    @cached_property
    def vertex_edges(self) -> Ragged:
        """Returns the edges that meet at each vertex."""
        offsets, ends = group_by(self._mesh.edges.ravel(), len(self._mesh.positions))
        # Each edge has two ends, so halving the index of an end gives its edge.
        return Ragged(offsets, ends >> 1)

    @cached_property
    def radial_next(self) -> Indices:
        """Returns, for each corner, the next corner round its edge. On a boundary, that is itself."""
        offsets, corners = self.edge_corners
        without_loose_edges = offsets[np.append(True, self.edge_uses > 0)]
        following = np.empty_like(corners)
        following[corners] = next_values(corners, without_loose_edges)
        return following

    @cached_property
    def radial_previous(self) -> Indices:
        """Returns, for each corner, the previous corner round its edge."""
        # With at most two corners on an edge, the previous corner is also the next.
        is_branched = self.edge_uses.max(initial=0) > 2
        return invert(self.radial_next) if is_branched else self.radial_next

    @cached_property
    def manifold_edges(self) -> Mask:
        """Returns a mask of the edges that exactly two faces share, running in opposite directions."""
        offsets, corners = self.edge_corners
        manifold = self.edge_uses == 2
        vertices = take_rows(self._mesh.corner_vertices, corners)
        manifold[manifold] = take_rows(vertices[:-1] != vertices[1:], offsets[:-1][manifold])
        return manifold

    def fans(self, is_joined: Mask) -> Array:
        """Groups the corners round each vertex into fans, and labels each with its fan's lowest corner.

        `is_joined` marks the corners whose edge connects the faces on either side, as a smooth edge does.
        """
        across = self.next_corners[self.radial_next[is_joined]]
        return connected_components(len(is_joined), np.flatnonzero(is_joined), across)
