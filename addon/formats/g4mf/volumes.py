"""Finds the closed shells of a surface, as G4MF's 3D cells."""

from dataclasses import replace

import numpy as np

from ...mesh import Mesh, Topology
from ...mesh.arrays import Array, Mask, Ragged, components, offsets_from_sizes, owners
from ...mesh.geometry import dot
from .surface_layout import SurfaceLayout


def closed_faces(mesh: Mesh) -> Mask:
    """The faces of shells in which every edge is manifold."""
    return _shells(mesh, Topology(mesh))[1]


def surface_volumes(whole: Mesh, surface: SurfaceLayout) -> Ragged:
    """The surface's faces in each closed shell. The first two give a solid a positive orientation.

    A shell whose faces point inwards, as a cavity's do, gets a negative one.
    """
    corners = surface.corners
    mesh = replace(
        whole,
        face_offsets=surface.offsets,
        corner_vertices=whole.corner_vertices[corners],
        corner_edges=whole.corner_edges[corners],
    )
    topology = Topology(mesh)
    shells, closed = _shells(mesh, topology)
    faces, following, across = topology.corner_faces, topology.next_corners, topology.radial_next
    points = mesh.positions[mesh.corner_vertices].astype(np.float64)
    points -= points[mesh.face_offsets[shells[faces]]]
    cones = dot(points[mesh.face_offsets[faces]], np.cross(points, points[following]))
    facing = np.where(np.bincount(shells[faces], cones, len(shells)) < 0, -1, 1)

    # The rule's four vertices, with each corner's face first and the face across its edge second.
    start, end = (
        np.where(
            (mesh.edges[mesh.corner_edges, side] == mesh.corner_vertices)[:, None], points, points[following]
        )
        for side in (0, 1)
    )
    first, last = points[following[following]], points[following[following[across]]]
    fitness = dot(np.cross(start - first, end - first), last - first) * facing[shells[faces]]
    candidates = np.flatnonzero(closed[faces])
    candidates = candidates[np.lexsort((-fitness[candidates], shells[faces[candidates]]))]
    best = candidates[np.unique(shells[faces[candidates]], return_index=True)[1]]

    places = np.full(len(shells), 2)
    places[faces[best]], places[faces[across[best]]] = 0, 1
    members = np.flatnonzero(closed)
    members = members[np.lexsort((places[members], shells[members]))]
    return Ragged(
        offsets_from_sizes(np.unique(shells[members], return_counts=True)[1]), members.astype(np.int32)
    )


def _shells(mesh: Mesh, topology: Topology) -> tuple[Array, Mask]:
    """For each face, the lowest face that it is joined to by edges, and whether that shell is closed."""
    faces = owners(mesh.face_offsets)
    shells = components(len(mesh.face_sizes), faces, faces[topology.radial_next])
    is_open = np.zeros(len(shells), bool)
    is_open[shells[faces[~topology.manifold_edges[mesh.corner_edges]]]] = True
    return shells, ~is_open[shells]
