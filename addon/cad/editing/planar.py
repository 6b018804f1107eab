"""Turns a closed mesh into solids whose faces are all planes."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...mesh import Mesh, Topology
from ...mesh.arrays import (
    Array,
    Indices,
    Ragged,
    connected_components,
    list_indices,
    members_by_key,
    offsets_from_sizes,
    successors,
    sums_by_key,
)
from ...mesh.geometry import dot, face_area_vectors, non_planar_faces, unit_vectors
from ...mesh.outlines import trace_outlines
from ...mesh.split import split_faces
from ..geometry.curves import Line
from ..geometry.frame import Frame
from ..geometry.solid import Edge, Face, Loop, Solid
from ..geometry.surfaces import Plane
from .regions import allowed_distance, grow_regions

# Faces may be coplanar if they meet at less than this angle, in radians.
_COPLANAR = 1e-3
# They must then lie within this share of the mesh's size from one plane.
_FLATNESS = 1e-6


class NotSolid(ValueError):
    """The mesh does not bound a volume. The message says why."""


class _FlatFace(NamedTuple):
    """A face of a solid, as its plane and the mesh's vertices round each of its loops."""

    plane: Plane
    loops: list[Array]


def planar_solids(mesh: Mesh, triangles: Indices) -> list[Solid]:
    """Returns a solid for each body of the mesh, or raises `NotSolid`.

    A polygon that is not flat is replaced by its `triangles`, which are those that Blender draws.
    """
    _require_manifold(mesh)
    mesh = split_faces(mesh, triangles, non_planar_faces(mesh)).mesh
    topology = Topology(mesh)
    areas = face_area_vectors(mesh)
    if not topology.manifold_edges.all() or not areas.any(axis=1).all():
        raise NotSolid("it has faces with no area, or that fold onto others")
    positions = mesh.positions.astype(np.float64)
    faces = topology.corner_faces
    anchors = positions[mesh.corner_vertices[mesh.face_offsets[:-1]]]  # A point of each polygon.
    regions = _flat_regions(mesh, faces, areas, anchors)
    region_loops = _region_loops(mesh, topology, regions, positions)
    normals = _region_normals(regions, areas)
    first_polygons = np.unique(regions, return_index=True)[1]
    flat_faces = [
        _FlatFace(Plane(Frame.around(anchors[polygon], normals[region])), region_loops.get(region, []))
        for region, polygon in enumerate(first_polygons)
    ]

    shells = connected_components(len(areas), faces, faces[topology.radial_next])
    shell_regions = members_by_key(shells[first_polygons])
    return [
        _solid(positions, [[flat_faces[region] for region in shell_regions[shell]] for shell in body])
        for body in _bodies(mesh, shells, areas, anchors)
    ]


def _require_manifold(mesh: Mesh) -> None:
    """Raises `NotSolid` unless the mesh is closed and manifold, with consistent winding."""
    if not len(mesh.corner_vertices):
        raise NotSolid("it has no faces")
    topology = Topology(mesh)
    uses = topology.edge_uses
    fans = topology.fans(np.ones(len(mesh.corner_vertices), bool))
    loose_vertices = len(mesh.positions) - len(np.unique(mesh.edges))
    for count, fault in (
        ((uses == 1).sum(), "it is open along {} edges"),
        ((uses > 2).sum(), "{} edges have more than two faces"),
        ((uses == 0).sum() + loose_vertices, "it has {} loose edges or vertices"),
        ((~topology.manifold_edges).sum(), "faces point opposite ways across {} edges"),
        ((np.bincount(mesh.corner_vertices[np.unique(fans)]) > 1).sum(), "it is pinched at {} vertices"),
    ):
        if count:
            raise NotSolid(fault.format(count))


def _region_loops(mesh: Mesh, topology: Topology, regions: Array, positions: Array) -> dict[int, list[Array]]:
    """Returns, for each region, the vertices round each of its loops."""
    corner_regions = regions[topology.corner_faces]
    offsets, corners = trace_outlines(topology, corner_regions != corner_regions[topology.radial_next])
    outlines = _without_straight_vertices(Ragged(offsets, mesh.corner_vertices[corners]), positions)
    loops = np.split(outlines.values, outlines.offsets[1:-1])
    by_region = members_by_key(corner_regions[corners[offsets[:-1]]])
    return {region: [loops[index] for index in indices] for region, indices in by_region.items()}


def _region_normals(regions: Array, areas: Array) -> Array:
    return unit_vectors(sums_by_key(regions, areas))


def _flat_regions(mesh: Mesh, faces: Array, areas: Array, anchors: Array) -> Array:
    """Numbers the coplanar regions. A region whose small angles add up to a curve is not merged at all."""
    regions = grow_regions(mesh, _COPLANAR, np.zeros(len(mesh.edges), bool))
    region_anchors = anchors[np.unique(regions, return_index=True)[1]]
    spokes = mesh.positions[mesh.corner_vertices] - region_anchors[regions[faces]]
    heights = np.abs(dot(spokes, _region_normals(regions, areas)[regions[faces]]))
    is_bent = np.isin(regions, regions[faces[heights > allowed_distance(mesh, _FLATNESS)]])
    return np.unique(np.where(is_bent, -1 - np.arange(len(regions)), regions), return_inverse=True)[1]


def _without_straight_vertices(loops: Ragged, positions: Array) -> Ragged:
    """Returns the loops without the vertices that lie in a straight line between only two faces."""
    offsets, vertices = loops
    following = successors(offsets)
    sides = unit_vectors(positions[vertices[following]] - positions[vertices])
    is_straight = np.empty(len(vertices), bool)
    is_straight[following] = np.linalg.norm(sides[following] - sides, axis=1) < _COPLANAR / 10
    is_corner = np.bincount(vertices) != 2
    is_corner[vertices[~is_straight]] = True
    is_kept = is_corner[vertices]
    sizes = np.bincount(list_indices(offsets)[is_kept], minlength=len(offsets) - 1)
    return Ragged(offsets_from_sizes(sizes), vertices[is_kept])


def _bodies(mesh: Mesh, shells: Array, areas: Array, anchors: Array) -> list[list[int]]:
    """Returns the shells of each body: one that faces outwards, and the cavities directly inside it."""
    volumes = np.bincount(shells, dot(areas, anchors - anchors[shells]))
    bodies = {shell: [shell] for shell in np.flatnonzero(volumes > 0).tolist()}
    faces, following = list_indices(mesh.face_offsets), successors(mesh.face_offsets)
    for cavity in np.setdiff1d(shells, list(bodies)).tolist():
        points = mesh.positions[mesh.corner_vertices] - anchors[cavity]
        a, b, c = map(unit_vectors, (points[mesh.face_offsets[faces]], points, points[following]))
        # These are half the solid angles of the triangles. A shell round the point adds up to 2 pi.
        halves = np.arctan2((a * np.cross(b, c)).sum(axis=1), 1 + (a * b + b * c + c * a).sum(axis=1))
        windings = np.bincount(shells[faces], halves)
        containers = [shell for shell in bodies if windings[shell] > np.pi]
        if not containers:
            raise NotSolid("it is inside out, or has no volume")
        bodies[min(containers, key=lambda shell: volumes[shell])].append(cavity)
    return list(bodies.values())


def _solid(positions: Array, shells: list[list[_FlatFace]]) -> Solid:
    """Builds a solid from its faces, with one straight edge for each pair of vertices that they join."""
    used = np.unique(np.concatenate([loop for shell in shells for face in shell for loop in face.loops]))
    vertices = positions[used]
    edge_numbers: dict[tuple[int, int], int] = {}

    def make_loop(mesh_vertices: Array) -> Loop:
        loop = []
        for a, b in pairwise(np.searchsorted(used, np.append(mesh_vertices, mesh_vertices[0])).tolist()):
            edge = edge_numbers.setdefault((min(a, b), max(a, b)), len(edge_numbers))
            loop.append((edge, 1 if a < b else -1))
        return loop

    def make_face(plane: Plane, loops: list[Array]) -> Face:
        outer_first = sorted(loops, key=lambda loop: -np.ptp(plane.locate(positions[loop]), axis=0).sum())
        return Face(plane, 1, [make_loop(loop) for loop in outer_first])

    faces = [[make_face(plane, loops) for plane, loops in shell] for shell in shells]
    starts, ends = np.array(list(edge_numbers)).T
    chords = vertices[ends] - vertices[starts]
    lines = zip(edge_numbers, unit_vectors(chords), np.linalg.norm(chords, axis=1).tolist(), strict=True)
    edges = [
        Edge(Line(vertices[a], direction), 1, (0.0, length), a, b) for (a, b), direction, length in lines
    ]
    return Solid(vertices, edges, faces)
