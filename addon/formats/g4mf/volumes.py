"""Finds the closed shells of a surface, which become G4MF's 3D cells. A shell is a set of connected faces."""

from dataclasses import replace

import numpy as np

from ...mesh import Mesh, Topology
from ...mesh.arrays import Array, Mask, Ragged, connected_components, list_indices, offsets_from_sizes
from ...mesh.geometry import dot
from .surface_layout import SurfaceLayout


def closed_faces(mesh: Mesh) -> Mask:
    """Returns which faces belong to a shell in which every edge is manifold."""
    _, is_closed = _find_shells(mesh, Topology(mesh))
    return is_closed


def surface_volumes(surface: SurfaceLayout) -> Ragged:
    """Returns the faces of each of the surface's closed shells.

    G4MF takes a cell's orientation from its first two faces. They are chosen so that a solid has a positive
    orientation, and a shell whose faces point inwards, as a cavity's do, has a negative one.
    """
    mesh = replace(
        surface.mesh,
        face_offsets=surface.offsets,
        corner_vertices=surface.mesh.corner_vertices[surface.corners],
        corner_edges=surface.mesh.corner_edges[surface.corners],
    )
    topology = Topology(mesh)
    shells, is_closed = _find_shells(mesh, topology)
    corner_faces = topology.corner_faces
    corner_shells = shells[corner_faces]

    scores = _orientation_scores(mesh, topology, corner_shells)
    candidates = np.flatnonzero(is_closed[corner_faces])
    candidates = candidates[np.lexsort((-scores[candidates], corner_shells[candidates]))]
    best_corners = candidates[np.unique(corner_shells[candidates], return_index=True)[1]]

    # Each shell starts with the face of its best corner, and then the face across that corner's edge.
    ranks = np.full(len(shells), 2)
    ranks[corner_faces[best_corners]] = 0
    ranks[corner_faces[topology.radial_next[best_corners]]] = 1
    faces = np.flatnonzero(is_closed)
    faces = faces[np.lexsort((ranks[faces], shells[faces]))]
    shell_sizes = np.unique(shells[faces], return_counts=True)[1]
    return Ragged(offsets_from_sizes(shell_sizes), faces.astype(np.int32))


def _orientation_scores(mesh: Mesh, topology: Topology, corner_shells: Array) -> Array:
    """Scores each corner by how clearly its face, and the face across its edge, orient their shell rightly.

    The score is the signed volume of the four vertices in G4MF's orientation rule, negated in a shell that
    faces inwards.
    """
    next_corners = topology.next_corners
    # Points are measured from a corner of their own shell, which keeps precision far from the origin.
    points = mesh.positions[mesh.corner_vertices].astype(np.float64)
    points -= points[mesh.face_offsets[corner_shells]]
    next_points = points[next_corners]
    cone_volumes = dot(points[mesh.face_offsets[topology.corner_faces]], np.cross(points, next_points))
    shell_volumes = np.bincount(corner_shells, cone_volumes, minlength=len(mesh.face_offsets) - 1)
    shell_signs = np.where(shell_volumes < 0, -1, 1)

    # The four vertices are the two ends of the shared edge, and the next vertex in each of the two faces.
    is_along_edge = (mesh.edges[mesh.corner_edges, 0] == mesh.corner_vertices)[:, None]
    edge_starts = np.where(is_along_edge, points, next_points)
    edge_ends = np.where(is_along_edge, next_points, points)
    in_first_face = next_points[next_corners]
    in_second_face = in_first_face[topology.radial_next]
    normals = np.cross(edge_starts - in_first_face, edge_ends - in_first_face)
    return dot(normals, in_second_face - in_first_face) * shell_signs[corner_shells]


def _find_shells(mesh: Mesh, topology: Topology) -> tuple[Array, Mask]:
    """Returns each face's shell, which is numbered by its lowest face, and whether that shell is closed."""
    corner_faces = list_indices(mesh.face_offsets)
    shells = connected_components(len(mesh.face_sizes), corner_faces, corner_faces[topology.radial_next])
    is_open = np.zeros(len(shells), bool)
    is_open[shells[corner_faces[~topology.manifold_edges[mesh.corner_edges]]]] = True
    return shells, ~is_open[shells]
