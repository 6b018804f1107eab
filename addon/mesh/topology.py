"""The links of a BMesh, derived from a mesh's flat arrays."""

from functools import cached_property

import numpy as np

from .arrays import (
    Array,
    Indices,
    Mask,
    Ragged,
    components,
    group_by,
    invert,
    next_values,
    owners,
    pick,
    sizes_from_offsets,
    successors,
)
from .model import Mesh


class Topology:
    """Each array is computed when first asked for. Cycles run in the order that bmesh gives them."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh

    @cached_property
    def corner_faces(self) -> Indices:
        return owners(self._mesh.face_offsets)

    @cached_property
    def next_corners(self) -> Indices:
        return successors(self._mesh.face_offsets)

    @cached_property
    def previous_corners(self) -> Indices:
        offsets = self._mesh.face_offsets
        previous = np.arange(-1, offsets[-1] - 1, dtype=np.int32)
        previous[offsets[:-1]] = offsets[1:] - 1
        return previous

    @cached_property
    def edge_corners(self) -> Ragged:
        """The corners that run along each edge, in radial order."""
        return group_by(self._mesh.corner_edges, len(self._mesh.edges))

    @property
    def edge_uses(self) -> Indices:
        """How many corners run along each edge."""
        return sizes_from_offsets(self.edge_corners.offsets)

    @cached_property
    def edge_faces(self) -> Ragged:
        offsets, corners = self.edge_corners
        return Ragged(offsets, pick(self.corner_faces, corners))

    @cached_property
    def vertex_edges(self) -> Ragged:
        offsets, ends = group_by(self._mesh.edges.ravel(), len(self._mesh.positions))
        return Ragged(offsets, ends >> 1)

    @cached_property
    def radial_next(self) -> Indices:
        """The next corner round the same edge; on a boundary, the corner itself."""
        offsets, corners = self.edge_corners
        without_loose_edges = offsets[np.append(True, self.edge_uses > 0)]
        following = np.empty_like(corners)
        following[corners] = next_values(corners, without_loose_edges)
        return following

    @cached_property
    def radial_previous(self) -> Indices:
        is_branched = self.edge_uses.max(initial=0) > 2
        return invert(self.radial_next) if is_branched else self.radial_next

    @cached_property
    def manifold_edges(self) -> Mask:
        """True where exactly two faces meet and run opposite ways along the edge."""
        offsets, corners = self.edge_corners
        manifold = self.edge_uses == 2
        vertices = pick(self._mesh.corner_vertices, corners)
        manifold[manifold] = pick(vertices[:-1] != vertices[1:], offsets[:-1][manifold])
        return manifold

    def fans(self, is_joined: Mask) -> Array:
        """For each corner, the lowest round its vertex that it reaches across the edges of joined corners."""
        across = self.next_corners[self.radial_next[is_joined]]
        return components(len(is_joined), np.flatnonzero(is_joined), across)
