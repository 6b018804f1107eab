"""Divides a mesh into G4MF surfaces, and starts each face where the orientation rule needs it."""

from dataclasses import dataclass

import numpy as np

from ...mesh import Mesh
from ...mesh.arrays import Array, Indices, members_by_key, offsets_from_sizes, owners, ranges, successors
from ...mesh.geometry import face_normals

# The sine of the angle below which two edges are too nearly in line to give an orientation.
_LEAST_TURN = 1e-3


@dataclass(frozen=True, eq=False)
class SurfaceLayout:
    """The part of a mesh in one surface. Its arrays index the mesh."""

    slot: int | None  # None for the surface of loose edges
    edges: Indices
    offsets: Indices
    corners: Indices  # face by face, each from the corner at which the file starts it
    turns: Indices  # how far along each face that corner is
    triangles: Indices


def lay_out_surfaces(mesh: Mesh, triangles: Indices) -> list[SurfaceLayout]:
    turns, sizes = _first_corners(mesh), mesh.face_sizes
    first_rows = offsets_from_sizes(sizes - 2)
    surfaces = []
    for slot, faces in members_by_key(mesh.face_slots).items():
        corners = turned_corners(mesh.face_offsets, faces, turns[faces])
        surfaces.append(
            SurfaceLayout(
                slot=slot,
                edges=_members(mesh.corner_edges[corners], len(mesh.edges)),
                offsets=offsets_from_sizes(sizes[faces]),
                corners=corners,
                turns=turns[faces],
                triangles=triangles[ranges(first_rows[faces], sizes[faces] - 2)],
            )
        )
    loose = _members(mesh.corner_edges, len(mesh.edges), present=False)
    if len(loose) or not surfaces:
        none = np.empty(0, np.int32)
        surfaces.append(SurfaceLayout(None, loose, np.zeros(1, np.int32), none, none, triangles[:0]))
    return surfaces


def turned_corners(face_offsets: Indices, faces: Indices, turns: Array) -> Indices:
    starts = face_offsets[faces]
    sizes = face_offsets[faces + 1] - starts
    if not turns.any():
        return ranges(starts, sizes)
    return (np.repeat(starts, sizes) + ranges(turns, sizes) % np.repeat(sizes, sizes)).astype(np.int32)


def _members(indices: Indices, count: int, present: bool = True) -> Indices:
    seen = np.zeros(count, bool)
    seen[indices] = True
    return np.flatnonzero(seen == present).astype(np.int32)


def _first_corners(mesh: Mesh) -> Indices:
    """A face's first two edges give its orientation, so they have to meet at a convex corner."""
    starts, normals, following = mesh.face_offsets[:-1], face_normals(mesh), successors(mesh.face_offsets)

    def fitness(corners: Array, faces: Array) -> Array:
        here, middle, last = (
            mesh.corner_vertices[each]
            for each in (corners, following[corners], following[following[corners]])
        )
        one = mesh.positions[middle].astype(np.float64) - mesh.positions[here]
        two = mesh.positions[last].astype(np.float64) - mesh.positions[middle]
        lengths = np.sqrt(np.einsum("ij,ij->i", one, one) * np.einsum("ij,ij->i", two, two))
        sines = np.einsum("ij,ij->i", np.cross(one, two), normals[faces]) / np.where(lengths > 0, lengths, 1)
        # If the second edge leads straight back, a reader can only go by the first edge's direction.
        forwards = mesh.edges[mesh.corner_edges[corners], 0] == here
        return np.where(here == last, np.where(forwards, -2, -3), np.minimum(sines, _LEAST_TURN))

    turns = np.zeros(len(starts), np.int32)
    unfit = np.flatnonzero(fitness(starts, np.arange(len(starts))) < _LEAST_TURN)
    offsets = offsets_from_sizes(mesh.face_sizes[unfit])
    ranks = owners(offsets)
    best_first = np.lexsort((-fitness(ranges(starts[unfit], np.diff(offsets)), unfit[ranks]), ranks))
    turns[unfit] = best_first[offsets[:-1]] - offsets[:-1]
    return turns
