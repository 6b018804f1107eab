"""Merges the triangles of CAD faces: flat faces into n-gons, and curved ones into quads."""

import numpy as np

from ...mesh import Mesh, Topology
from ...mesh.arrays import (
    Array,
    Mask,
    Ragged,
    components,
    find,
    members_by_key,
    next_values,
    offsets_from_sizes,
    ordered_keys,
    pick,
    ranges,
    sums_by_key,
)
from ...mesh.geometry import cross, dot, unit_vectors
from ...mesh.model import only_faces
from ...mesh.outlines import trace_outlines
from ...mesh.quads import best_pairs, quad_corners, quad_shapes
from ..geometry.frame import Frame, float32_noise
from ..geometry.surface_table import CONE, CYLINDER, PLANE, SurfaceTable
from ..geometry.surfaces import AnySurface
from ..geometry.triangles import next_in_triangle, triangle_areas
from .holes import cut_holes

# How far a face may leave its plane, as a share of its size; and how far, in radians, a quad may fold.
_FLATNESS = 1e-5
_STRIP_FOLD, _OTHER_FOLD = np.radians(10), np.radians(0.2)
_MAX_CORNER = 179.5


def merge_triangles(
    mesh: Mesh, faces: Array, surfaces: dict[int, AnySurface], borders: Mask, max_fold: float = _OTHER_FOLD
) -> Ragged:
    """The corners of each polygon. Edges in `borders` stay, and all others are manifold.

    A quad starts on the edge that it lost, so Blender draws the same two triangles for it.
    """
    numbers, rows = np.unique(faces, return_inverse=True)
    table = SurfaceTable.of([surfaces[face] for face in numbers.tolist()])
    positions, triangles = mesh.positions.astype(np.float64), mesh.corner_vertices.reshape(-1, 3)
    areas = triangle_areas(positions, triangles)
    is_flat = (_are_flat(positions, triangles, areas, rows, table.kinds == PLANE) & (numbers >= 0))[rows]

    folds = np.repeat(np.where(is_flat | (faces < 0), 0, max_fold), 3)
    is_strip = np.repeat(np.isin(table.kinds, (CYLINDER, CONE))[rows] & ~is_flat, 3)
    rulings = _are_rulings(
        table, np.repeat(rows, 3)[is_strip], pick(positions, mesh.corner_vertices[is_strip])
    )
    folds[is_strip] = np.where(rulings, 0, max(max_fold, _STRIP_FOLD))
    quads = _pair_triangles(mesh, np.where(borders[mesh.corner_edges], 0, folds))
    is_single = ~is_flat
    is_single[quads // 3] = False
    singles, flats = (np.flatnonzero(np.repeat(each, 3)) for each in (is_single, is_flat))
    parts = [(np.full(len(quads), 4), quads.ravel()), (np.full(len(singles) // 3, 3), singles)]
    if len(flats):
        flat = only_faces(mesh, np.flatnonzero(is_flat))
        parts += [(sizes, flats[corners]) for sizes, corners in _polygons(flat, Topology(flat), ~borders)]

    # In the order of the file's triangles.
    sizes, corners = (np.concatenate(each) for each in zip(*parts, strict=True))
    starts = offsets_from_sizes(sizes)[:-1]
    order = np.argsort(corners[starts], kind="stable")
    return Ragged(offsets_from_sizes(sizes[order]), corners[ranges(starts[order], sizes[order])])


def _pair_triangles(mesh: Mesh, max_folds: Array) -> Array:
    """Returns the four corners of each convex quad. A side may be dissolved if its `max_folds` is over 0."""
    candidates = np.flatnonzero(max_folds > 0)
    edges = mesh.corner_edges[candidates]
    edge_sides = np.empty(len(mesh.edges), int)
    edge_sides[edges] = candidates
    twins = candidates[edge_sides[edges] != candidates]
    sides = edge_sides[mesh.corner_edges[twins]]
    shapes = quad_shapes(mesh.positions, mesh.corner_vertices, sides, twins)
    is_allowed = (shapes.widest_corners < _MAX_CORNER) & (shapes.bends <= np.degrees(max_folds[twins]))
    sides, twins = sides[is_allowed], twins[is_allowed]
    is_chosen = best_pairs(sides, twins, shapes.scores()[is_allowed])
    return quad_corners(sides[is_chosen], twins[is_chosen])


def _are_flat(positions: Array, triangles: Array, areas: Array, rows: Array, is_plane: Mask) -> Mask:
    """For each face. One that claims to be a plane gets more leeway than one that we know nothing of."""
    normals, sizes = sums_by_key(rows, areas), np.zeros(len(is_plane))
    # A face that bends has less area along its mean normal than in all, and needs no closer look.
    is_level = np.sqrt(dot(normals, normals)) >= 0.9 * np.bincount(rows, np.sqrt(dot(areas, areas)))
    triangles, rows = triangles[is_level[rows]], rows[is_level[rows]]
    origins, heights = np.empty((len(is_plane), 3)), np.zeros(len(is_plane))
    origins[rows] = pick(positions, triangles[:, 0])
    origins, normals = pick(origins, rows), pick(unit_vectors(normals), rows)
    for vertices in triangles.T:
        spokes = pick(positions, vertices) - origins
        np.maximum.at(heights, rows, np.abs(dot(spokes, normals)))
        np.maximum.at(sizes, rows, dot(spokes, spokes))
    allowed = _FLATNESS * np.where(is_plane, 200, 2) * np.sqrt(sizes) + float32_noise(positions)
    return is_level & (heights <= allowed)


def _are_rulings(table: SurfaceTable, rows: Array, corners: Array) -> Mask:
    """For each side of each triangle, whether it runs along one of the surface's straight lines."""
    ends = pick(corners, next_in_triangle(np.arange(len(corners))))
    from_apex = (corners + ends) / 2 - pick(table.origins, rows)
    lines = np.where((table.kinds == CONE)[rows, None], unit_vectors(from_apex), pick(table.z, rows))
    radii = table.offsets[rows] + np.sqrt(dot(from_apex, from_apex)) * np.sin(table.shapes)[rows]
    aside = cross(ends - corners, lines)
    return np.sqrt(dot(aside, aside)) < 2e-4 * radii + float32_noise(corners)


def _polygons(mesh: Mesh, topology: Topology, gone: Mask) -> list[tuple[Array, Array]]:
    """Their sizes and their corners, in batches. A region whose outline touches itself stays triangles."""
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
    return [*parts, (np.full(len(leftovers) // 3, 3), leftovers)]


def _cut(mesh: Mesh, corners: Array, offsets: Array, inner: Array) -> Ragged | None:
    vertices = mesh.corner_vertices[corners]
    points = mesh.positions[vertices] - mesh.positions[vertices[0]].astype(np.float64)
    normal = np.cross(points, next_values(points, offsets)).sum(axis=0)
    if not normal.any():
        return None
    diagonals = find(mesh.edges[np.unique(mesh.corner_edges[inner])].ravel(), vertices).reshape(-1, 2)
    flat = Frame.around(np.zeros(3), normal).local(points)[:, :2]
    return cut_holes(flat, offsets, diagonals[(diagonals >= 0).all(axis=1)])
