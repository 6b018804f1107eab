"""Divides a mesh into G4MF surfaces, and chooses the corner at which the file starts each face.

G4MF takes a face's orientation from its first two edges, so they have to meet at a convex corner. A face's
*turn* is the number of corners by which it is rotated to achieve that, and is 0 for most faces.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...mesh import Domain, Mesh
from ...mesh.arrays import (
    Array,
    Indices,
    Mask,
    Ragged,
    in_blocks,
    list_indices,
    members_by_key,
    next_values,
    offsets_from_sizes,
    ranges,
    take_rows,
)
from ...mesh.batches import Batch, in_batches
from ...mesh.geometry import cross, dot, face_area_vectors_float32

# If the sine of their angle is less than this, two edges are too nearly in line to give an orientation.
_MIN_SINE = 1e-3
# These are the scores of a start whose second edge leads straight back. Both are worse than any sine.
_DOUBLES_BACK_ALONG_EDGE = -2
_DOUBLES_BACK_AGAINST_EDGE = -3


@dataclass(frozen=True, eq=False)
class SurfaceLayout:
    """The part of a mesh that goes into one surface. Its arrays hold indices into the mesh."""

    mesh: Mesh
    # The slot is None for the surface of loose edges.
    slot: int | None
    # The faces are None if the surface has all of the mesh's faces.
    faces: Indices | None
    turns: Indices
    # Each triangle is three of the mesh's corners.
    triangles: Indices

    @property
    def has_faces(self) -> bool:
        return self.slot is not None

    @cached_property
    def offsets(self) -> Indices:
        """The offsets of the surface's faces among the surface's corners."""
        mesh_offsets = self.mesh.face_offsets
        if self.faces is None:
            return mesh_offsets
        return offsets_from_sizes(mesh_offsets[self.faces + 1] - mesh_offsets[self.faces])

    @cached_property
    def corners(self) -> Indices:
        """The surface's corners face by face, with each face started where the file starts it."""
        faces = np.arange(len(self.turns), dtype=np.int32) if self.faces is None else self.faces
        return turned_corners(self.mesh.face_offsets, faces, self.turns)

    @cached_property
    def edges(self) -> Indices | None:
        """The surface's edges in ascending order, or None if it has all of the mesh's edges."""
        corner_edges = self.mesh.corner_edges
        if self.has_faces:
            is_included = np.zeros(len(self.mesh.edges), bool)
            is_included[corner_edges if self.faces is None else self.select_corners(corner_edges)] = True
        else:
            is_included = np.ones(len(self.mesh.edges), bool)
            is_included[corner_edges] = False
        return None if is_included.all() else np.flatnonzero(is_included).astype(np.int32)

    @cached_property
    def simplexes(self) -> Indices:
        """The vertices of the surface's triangles."""
        return take_rows(self.mesh.corner_vertices, self.triangles)

    @cached_property
    def is_turned(self) -> bool:
        """Whether the file starts any face at another corner than Blender does."""
        return bool(self.turns.any())

    def select_edges(self, values: Array) -> Array:
        """Takes a value for each of the mesh's edges, and returns those of the surface's edges."""
        return values if self.edges is None else take_rows(values, self.edges)

    def select_corners(self, values: Array) -> Array:
        """Takes a value for each of the mesh's corners, and returns those of `corners`."""
        return take_rows(values, self.corners) if self.faces is not None or self.is_turned else values

    def face_edges(self) -> Ragged:
        """Returns the edges of each face, as indices into the surface's own list of edges."""
        corner_edges = self.select_corners(self.mesh.corner_edges)
        if self.edges is not None:
            index_in_surface = np.empty(len(self.mesh.edges), np.int32)
            index_in_surface[self.edges] = np.arange(len(self.edges))
            corner_edges = take_rows(index_in_surface, corner_edges)
        return Ragged(self.offsets, corner_edges)


def lay_out_surfaces(mesh: Mesh, triangles: Indices, turns: Indices) -> list[SurfaceLayout]:
    """Returns a surface for each material slot that has faces, and then one for any loose edges."""
    faces_by_slot = members_by_key(mesh.face_slots)
    surfaces = []
    for slot, faces in faces_by_slot.items():
        if len(faces_by_slot) == 1:
            surfaces.append(SurfaceLayout(mesh, slot, None, turns, triangles))
        else:
            slot_triangles = _triangles_of_faces(mesh, triangles, faces)
            surfaces.append(SurfaceLayout(mesh, slot, faces, turns[faces], slot_triangles))
    if any(surface.edges is None for surface in surfaces):
        # One surface has every edge, so no edge is loose.
        return surfaces
    loose = SurfaceLayout(mesh, None, turns[:0], turns[:0], triangles[:0])
    # A G4MF mesh needs at least one surface, even if that is empty.
    if not surfaces or len(loose.select_edges(mesh.edges)):
        surfaces.append(loose)
    return surfaces


def _triangles_of_faces(mesh: Mesh, triangles: Indices, faces: Array) -> Indices:
    # Each face has two more corners than triangles.
    starts = mesh.face_offsets[faces] - 2 * faces
    ends = mesh.face_offsets[faces + 1] - 2 * (faces + 1)
    return take_rows(triangles, ranges(starts, ends - starts))


def turned_corners(face_offsets: Indices, faces: Indices, turns: Array) -> Indices:
    """Returns the corners of `faces`, with each face rotated to start at the corner given by its turn."""
    starts = face_offsets[faces]
    sizes = face_offsets[faces + 1] - starts
    if not turns.any():
        return ranges(starts, sizes)
    return (np.repeat(starts, sizes) + ranges(turns, sizes) % np.repeat(sizes, sizes)).astype(np.int32)


def find_turns(meshes: list[Mesh]) -> Iterator[Indices]:
    """Yields the turn of every face, for each mesh in order. Small meshes are worked on together."""
    for batch in map(Batch, in_batches(meshes)):
        yield from batch.split(_face_turns(batch.mesh), Domain.FACE)


def _face_turns(mesh: Mesh) -> Indices:
    """Returns, for each face, the first of its corners from which two edges meet at a convex corner."""
    starts = mesh.face_offsets[:-1]
    area_vectors = face_area_vectors_float32(mesh)

    def has_bad_start(block_starts: Array, block_areas: Array) -> Mask:
        first, second, third = (mesh.corner_vertices.take(block_starts + step) for step in range(3))
        return _corner_sines(mesh, first, second, third, block_areas) < _MIN_SINE

    turns = np.zeros(len(starts), np.int32)
    bad_faces = np.flatnonzero(in_blocks(has_bad_start, starts, area_vectors))
    if len(bad_faces):
        turns[bad_faces] = _best_turns(mesh, bad_faces, area_vectors[bad_faces])
    return turns


def _best_turns(mesh: Mesh, faces: Array, area_vectors: Array) -> Array:
    """Scores every corner of `faces` as a start, and returns the first best one of each face."""
    sizes = mesh.face_sizes[faces]
    offsets = offsets_from_sizes(sizes)
    corners = ranges(mesh.face_offsets[faces], sizes)
    first = mesh.corner_vertices[corners]
    second = next_values(first, offsets)
    third = next_values(second, offsets)
    sines = in_blocks(partial(_corner_sines, mesh), first, second, third, area_vectors.repeat(sizes, axis=0))
    # All corners that are convex enough score the same, so the earliest of them wins.
    scores = np.minimum(sines, _MIN_SINE)
    # If the second edge leads straight back, a reader can only go by the first edge's direction.
    is_along_edge = mesh.edges[mesh.corner_edges[corners], 0] == first
    fallback_scores = np.where(is_along_edge, _DOUBLES_BACK_ALONG_EDGE, _DOUBLES_BACK_AGAINST_EDGE)
    scores = np.where(first == third, fallback_scores, scores)
    best_first = np.lexsort((-scores, list_indices(offsets)))
    return best_first[offsets[:-1]] - offsets[:-1]


def _corner_sines(mesh: Mesh, first: Array, second: Array, third: Array, area_vectors: Array) -> Array:
    """Returns the sine of the bend at the `second` of three vertices. It is negative at a concave corner."""
    start, middle, end = (
        take_rows(mesh.positions, vertices).astype(np.float64) for vertices in (first, second, third)
    )
    incoming = middle - start
    outgoing = end - middle
    normals = area_vectors.astype(np.float64)
    lengths = np.sqrt(dot(incoming, incoming) * dot(outgoing, outgoing) * dot(normals, normals))
    return dot(cross(incoming, outgoing), normals) / np.where(lengths > 0, lengths, 1)
