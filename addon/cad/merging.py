"""Merges the triangles of CAD faces: flat faces into n-gons, and strips into quads."""

import numpy as np

from ..mesh import Mesh, Topology
from ..mesh.arrays import (
    Array,
    Mask,
    Ragged,
    components,
    find,
    members_by_key,
    next_values,
    offsets_from_sizes,
    ordered_keys,
    ranges,
)
from ..mesh.geometry import dot, face_normals
from ..mesh.outlines import trace_outlines
from .frame import Frame, extent, float32_noise
from .holes import cut_holes
from .surfaces import AnySurface, Cone, Cylinder, Plane

# How far a face may leave its plane, as a share of its size; and how far, in radians, a quad may fold.
_FLATNESS = 1e-5
_STRIP_FOLD, _OTHER_FOLD = np.radians(10), np.radians(0.2)
_PAIRING_ROUNDS = 16


def merge_triangles(mesh: Mesh, faces: Array, surfaces: dict[int, AnySurface], borders: Mask) -> Ragged:
    """The corners of each polygon. Edges in `borders` stay, and all others are manifold."""
    topology, positions = Topology(mesh), mesh.positions.astype(np.float64)
    inner = ~borders[mesh.corner_edges]
    is_flat, max_fold = np.zeros(len(inner), bool), np.zeros(len(inner))
    for face, corners in members_by_key(np.repeat(faces, 3)).items():
        surface, points = surfaces[face], positions[mesh.corner_vertices[corners]]
        is_flat[corners] = face >= 0 and _is_flat(points, isinstance(surface, Plane))
        if isinstance(surface, Cylinder | Cone):
            max_fold[corners] = np.where(_are_rulings(surface, points), 0, _STRIP_FOLD)
        elif face >= 0:
            max_fold[corners] = _OTHER_FOLD

    gone = np.zeros(len(mesh.edges), bool)
    gone[mesh.corner_edges[inner & is_flat]] = True
    gone[_diagonals(mesh, topology, np.where(inner & ~is_flat, max_fold, 0))] = True
    return _polygons(mesh, topology, gone)


def _is_flat(corners: Array, is_plane: bool) -> bool:
    """A face that claims to be a plane gets more leeway than one that we know nothing of."""
    spokes = corners - corners.mean(axis=0)
    normal = np.linalg.eigh(spokes.T @ spokes)[1][:, 0]
    noise = float32_noise(corners)
    return bool(
        np.abs(spokes @ normal).max() <= _FLATNESS * (100 if is_plane else 1) * extent(corners) + noise
    )


def _are_rulings(surface: Cylinder | Cone, corners: Array) -> Mask:
    """For each side of each triangle, whether it runs along one of the surface's straight lines."""
    angles, radii, _ = (each.reshape(-1, 3) for each in surface.frame.polar(corners))
    turns = np.abs(np.sin((angles - np.roll(angles, -1, axis=1)) / 2))
    return (turns * np.minimum(radii, np.roll(radii, -1, axis=1)) < 1e-4 * radii.max()).ravel()


def _diagonals(mesh: Mesh, topology: Topology, max_fold: Array) -> Array:
    """The edges between triangles that make convex quads; the flattest first, then the longest."""
    near = np.flatnonzero((max_fold > 0) & (topology.radial_next > np.arange(len(max_fold))))
    far, normals = topology.radial_next[near], face_normals(mesh).astype(np.float64)
    folds = np.linalg.norm(normals[near // 3] - normals[far // 3], axis=1)
    before = topology.previous_corners
    a, b, c, d = mesh.positions[mesh.corner_vertices[[near, before[far], far, before[near]]]].astype(
        np.float64
    )
    turns = [dot(np.cross(one, two), normals[near // 3]) for one, two in ((a - d, b - a), (c - b, d - c))]
    order = np.lexsort((-np.linalg.norm(c - a, axis=1), np.rint(folds / _OTHER_FOLD)))
    order = order[((folds <= max_fold[near]) & (turns[0] > 0) & (turns[1] > 0))[order]]
    near, pairs = near[order], np.column_stack([near, far])[order] // 3

    chosen, is_paired = [near[:0]], np.zeros(len(mesh.face_sizes), bool)
    for _ in range(_PAIRING_ROUNDS):
        best = np.full(len(is_paired), len(pairs))
        np.minimum.at(best, pairs.ravel(), np.repeat(np.arange(len(pairs)), 2))
        is_mutual = (best[pairs] == np.arange(len(pairs))[:, None]).all(axis=1)
        chosen.append(near[is_mutual])
        is_paired[pairs[is_mutual]] = True
        is_free = ~is_paired[pairs].any(axis=1)
        near, pairs = near[is_free], pairs[is_free]
    return mesh.corner_edges[np.concatenate(chosen)]


def _polygons(mesh: Mesh, topology: Topology, gone: Mask) -> Ragged:
    """A region whose outline touches itself stays triangles."""
    inner = np.flatnonzero(gone[mesh.corner_edges])
    regions = np.repeat(components(len(mesh.face_sizes), inner // 3, topology.radial_next[inner] // 3), 3)
    offsets, rim = trace_outlines(topology, ~gone[mesh.corner_edges])
    visits, counts = np.unique(ordered_keys(regions[rim], mesh.corner_vertices[rim]), return_counts=True)
    loop_regions, sizes = regions[rim[offsets[:-1]]], np.diff(offsets)
    loop_counts = np.bincount(loop_regions, minlength=len(regions))
    is_faulty = loop_counts == 0
    is_faulty[visits[counts > 1] >> 32] = is_faulty[loop_regions[sizes < 3]] = True

    is_done = (loop_counts == 1) & ~is_faulty
    parts = [(sizes[is_done[loop_regions]], rim[is_done[regions[rim]]])]
    holed = np.flatnonzero(~(is_done | is_faulty)[loop_regions])
    inner = inner[~(is_done | is_faulty)[regions[inner]]]
    inner_by_region = members_by_key(regions[inner])
    for region, rows in members_by_key(loop_regions[holed]).items():
        corners = rim[ranges(offsets[holed[rows]], sizes[holed[rows]])]
        pieces = _cut(mesh, corners, offsets_from_sizes(sizes[holed[rows]]), inner[inner_by_region[region]])
        is_faulty[region] = pieces is None
        parts += [] if pieces is None else [(np.diff(pieces.offsets), corners[pieces.values])]
    leftovers = np.flatnonzero(is_faulty[regions])
    parts.append((np.full(len(leftovers) // 3, 3), leftovers))

    # In the order of the file's triangles.
    sizes, corners = (np.concatenate(each) for each in zip(*parts, strict=True))
    starts = offsets_from_sizes(sizes)[:-1]
    order = np.argsort(corners[starts], kind="stable")
    return Ragged(offsets_from_sizes(sizes[order]), corners[ranges(starts[order], sizes[order])])


def _cut(mesh: Mesh, corners: Array, offsets: Array, inner: Array) -> Ragged | None:
    vertices = mesh.corner_vertices[corners]
    points = mesh.positions[vertices] - mesh.positions[vertices[0]].astype(np.float64)
    normal = np.cross(points, next_values(points, offsets)).sum(axis=0)
    if not normal.any():
        return None
    diagonals = find(mesh.edges[np.unique(mesh.corner_edges[inner])].ravel(), vertices).reshape(-1, 2)
    flat = Frame.around(np.zeros(3), normal).local(points)[:, :2]
    return cut_holes(flat, offsets, diagonals[(diagonals >= 0).all(axis=1)])
