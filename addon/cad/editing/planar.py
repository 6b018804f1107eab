"""Turns a closed mesh into solids whose faces are all planes."""

from itertools import pairwise

import numpy as np

from ...mesh import Mesh, Topology
from ...mesh.arrays import (
    Array,
    Indices,
    Ragged,
    components,
    members_by_key,
    offsets_from_sizes,
    owners,
    successors,
    sums_by_key,
)
from ...mesh.geometry import bent_faces, dot, face_areas, unit_vectors
from ...mesh.outlines import trace_outlines
from ...mesh.split import split_faces
from ..geometry.curves import Line
from ..geometry.frame import Frame
from ..geometry.solid import Edge, Face, Solid
from ..geometry.surfaces import Plane
from .regions import allowed_distance, grow_regions

# The angle below which faces may be coplanar, and how flat they must then be, as a share of the mesh's size.
_COPLANAR, _FLATNESS = 1e-3, 1e-6


class NotSolid(ValueError):
    """The mesh does not bound a volume. The message says why."""


def planar_solids(mesh: Mesh, triangles: Indices) -> list[Solid]:
    """One for each body. `triangles` are those that Blender draws, for the faces that are not flat."""
    _require_manifold(mesh)
    mesh = split_faces(mesh, triangles, bent_faces(mesh)).mesh
    topology, areas = Topology(mesh), face_areas(mesh)
    if not topology.manifold_edges.all() or not areas.any(axis=1).all():
        raise NotSolid("it has faces with no area, or that fold onto others")
    positions, faces = mesh.positions.astype(np.float64), topology.corner_faces
    anchors = positions[mesh.corner_vertices[mesh.face_offsets[:-1]]]
    regions = _flat_regions(mesh, faces, areas, anchors)
    outlines = trace_outlines(topology, regions[faces] != regions[faces[topology.radial_next]])
    loop_regions = regions[faces[outlines.values[outlines.offsets[:-1]]]]
    loops = _without_straight_vertices(
        Ragged(outlines.offsets, mesh.corner_vertices[outlines.values]), positions
    )
    normals, firsts = _region_normals(regions, areas), np.unique(regions, return_index=True)[1]
    planes = [
        Plane(Frame.around(anchors[first], normal)) for first, normal in zip(firsts, normals, strict=True)
    ]

    shells = components(len(areas), faces, faces[topology.radial_next])
    by_region, loop_list = members_by_key(loop_regions), np.split(loops.values, loops.offsets[1:-1])
    by_shell = members_by_key(shells[firsts])
    return [
        _solid(
            positions,
            [
                [(planes[each], [loop_list[n] for n in by_region[each]]) for each in by_shell[shell]]
                for shell in body
            ],
        )
        for body in _bodies(mesh, shells, areas, anchors)
    ]


def _require_manifold(mesh: Mesh) -> None:
    topology = Topology(mesh)
    uses = topology.edge_uses
    corners = np.arange(len(mesh.corner_vertices))
    fans = topology.fans(np.ones(len(corners), bool))
    for count, fault in (
        (int(not len(corners)), "it has no faces"),
        ((uses == 1).sum(), "it is open along {} edges"),
        ((uses > 2).sum(), "{} edges have more than two faces"),
        (
            (uses == 0).sum() + len(mesh.positions) - len(np.unique(mesh.edges)),
            "it has {} loose edges or vertices",
        ),
        ((~topology.manifold_edges).sum(), "faces point opposite ways across {} edges"),
        ((np.bincount(mesh.corner_vertices[np.unique(fans)]) > 1).sum(), "it is pinched at {} vertices"),
    ):
        if count:
            raise NotSolid(fault.format(count))


def _region_normals(regions: Array, areas: Array) -> Array:
    return unit_vectors(sums_by_key(regions, areas))


def _flat_regions(mesh: Mesh, faces: Array, areas: Array, anchors: Array) -> Array:
    """Small angles can add up to a curve. Such a region is not merged at all."""
    regions = grow_regions(mesh, _COPLANAR, np.zeros(len(mesh.edges), bool))
    spokes = (
        mesh.positions[mesh.corner_vertices]
        - anchors[np.unique(regions, return_index=True)[1]][regions[faces]]
    )
    heights = np.abs(dot(spokes, _region_normals(regions, areas)[regions[faces]]))
    is_bent = np.isin(regions, regions[faces[heights > allowed_distance(mesh, _FLATNESS)]])
    return np.unique(np.where(is_bent, -1 - np.arange(len(regions)), regions), return_inverse=True)[1]


def _without_straight_vertices(loops: Ragged, positions: Array) -> Ragged:
    """A vertex of only two faces, with both its edges in line, is no corner of the solid."""
    offsets, vertices = loops
    following = successors(offsets)
    sides = unit_vectors(positions[vertices[following]] - positions[vertices])
    is_straight = np.empty(len(vertices), bool)
    is_straight[following] = np.linalg.norm(sides[following] - sides, axis=1) < _COPLANAR / 10
    is_corner = np.bincount(vertices) != 2
    is_corner[vertices[~is_straight]] = True
    kept = is_corner[vertices]
    return Ragged(
        offsets_from_sizes(np.bincount(owners(offsets)[kept], minlength=len(offsets) - 1)), vertices[kept]
    )


def _bodies(mesh: Mesh, shells: Array, areas: Array, anchors: Array) -> list[list[int]]:
    """Each shell that faces outwards, with the cavities of which it is the smallest container."""
    volumes = np.bincount(shells, dot(areas, anchors - anchors[shells]))
    bodies = {shell: [shell] for shell in np.flatnonzero(volumes > 0).tolist()}
    faces, following = owners(mesh.face_offsets), successors(mesh.face_offsets)
    for cavity in np.setdiff1d(shells, list(bodies)).tolist():
        points = mesh.positions[mesh.corner_vertices] - anchors[cavity]
        a, b, c = (
            unit_vectors(each) for each in (points[mesh.face_offsets[faces]], points, points[following])
        )
        # Half the solid angle of each triangle; a shell round the point adds up to 2 pi.
        halves = np.arctan2((a * np.cross(b, c)).sum(axis=1), 1 + (a * b + b * c + c * a).sum(axis=1))
        windings = np.bincount(shells[faces], halves)
        containers = [shell for shell in bodies if windings[shell] > np.pi]
        if not containers:
            raise NotSolid("it is inside out, or has no volume")
        bodies[min(containers, key=lambda shell: volumes[shell])].append(cavity)
    return list(bodies.values())


def _solid(positions: Array, shells: list[list[tuple[Plane, list[Array]]]]) -> Solid:
    """Each face is given as its plane and the vertices of its loops."""
    used = np.unique(np.concatenate([loop for shell in shells for _, loops in shell for loop in loops]))
    vertices = positions[used]
    numbers: dict[tuple[int, int], int] = {}

    def face(plane: Plane, loops: list[Array]) -> Face:
        outer_first = sorted(loops, key=lambda loop: -np.ptp(plane.locate(positions[loop]), axis=0).sum())
        rings = [np.searchsorted(used, np.append(loop, loop[0])).tolist() for loop in outer_first]
        uses = [
            [
                (numbers.setdefault((min(a, b), max(a, b)), len(numbers)), 1 if a < b else -1)
                for a, b in pairwise(ring)
            ]
            for ring in rings
        ]
        return Face(plane, 1, uses)

    faces = [[face(*each) for each in shell] for shell in shells]
    starts, ends = np.array(list(numbers)).T
    chords = vertices[ends] - vertices[starts]
    lines = zip(numbers, unit_vectors(chords), np.linalg.norm(chords, axis=1).tolist(), strict=True)
    edges = [
        Edge(Line(vertices[a], direction), 1, (0.0, length), a, b) for (a, b), direction, length in lines
    ]
    return Solid(vertices, edges, faces)
