"""Merges the triangles of CAD faces: flat faces into n-gons, and curved ones into quads."""

import numpy as np

from ...mesh import Mesh, Topology
from ...mesh.arrays import (
    Array,
    Mask,
    Ragged,
    connected_components,
    find_indices,
    members_by_key,
    next_values,
    offsets_from_sizes,
    ordered_keys,
    ranges,
    sums_by_key,
    take_rows,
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

# A flat face may leave its plane by this share of its size. A face that claims to be a plane has more leeway.
_FLATNESS = 2e-5
_PLANE_FLATNESS = 2e-3
# A face is bent if less than this share of its area faces along its mean normal.
_MIN_LEVEL_SHARE = 0.9
# A side is a straight line of a cylinder or cone if it strays from one by less than this share of the radius.
_RULING_TOLERANCE = 2e-4
# A quad may fold this far on a cylinder or cone, and by default this far elsewhere.
_STRIP_FOLD = np.radians(10)
_DEFAULT_FOLD = np.radians(0.2)
# The widest corner that a quad may have, in degrees.
_MAX_CORNER = 179.5

# The sizes of some polygons, and their corners end to end.
_Polygons = tuple[Array, Array]


def merge_triangles(
    mesh: Mesh, faces: Array, surfaces: dict[int, AnySurface], borders: Mask, max_fold: float = _DEFAULT_FOLD
) -> Ragged:
    """Returns the corners of each merged polygon, in the order of the mesh's triangles.

    `faces` has the CAD face of each triangle, or -1. Edges in `borders` stay, and all others must be
    manifold. A quad starts on the edge that it lost, so Blender draws the same two triangles for it.
    """
    face_numbers, rows = np.unique(faces, return_inverse=True)
    table = SurfaceTable.of([surfaces[face] for face in face_numbers.tolist()])
    positions = mesh.positions.astype(np.float64)
    is_flat_face = _are_flat(positions, mesh.corner_vertices.reshape(-1, 3), rows, table.kinds == PLANE)
    is_flat = (is_flat_face & (face_numbers >= 0))[rows]

    max_folds = np.repeat(np.where(is_flat | (faces < 0), 0, max_fold), 3)
    is_strip = np.repeat(np.isin(table.kinds, (CYLINDER, CONE))[rows] & ~is_flat, 3)
    strip_points = take_rows(positions, mesh.corner_vertices[is_strip])
    is_ruling = _are_rulings(table, np.repeat(rows, 3)[is_strip], strip_points)
    max_folds[is_strip] = np.where(is_ruling, 0, max(max_fold, _STRIP_FOLD))
    quads = _pair_triangles(mesh, np.where(borders[mesh.corner_edges], 0, max_folds))

    is_unpaired = ~is_flat
    is_unpaired[quads // 3] = False
    batches = [(np.full(len(quads), 4), quads.ravel()), _as_triangles(np.repeat(is_unpaired, 3))]
    if is_flat.any():
        flat_corners = np.flatnonzero(np.repeat(is_flat, 3))
        ngons = _dissolve_edges(only_faces(mesh, np.flatnonzero(is_flat)), ~borders)
        batches += [(sizes, flat_corners[corners]) for sizes, corners in ngons]
    return _sorted_by_first_corner(batches)


def _as_triangles(is_wanted_corner: Mask) -> _Polygons:
    corners = np.flatnonzero(is_wanted_corner)
    return np.full(len(corners) // 3, 3), corners


def _sorted_by_first_corner(batches: list[_Polygons]) -> Ragged:
    sizes, corners = (np.concatenate(arrays) for arrays in zip(*batches, strict=True))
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


def _are_flat(positions: Array, triangles: Array, rows: Array, is_plane: Mask) -> Mask:
    """Returns whether each CAD face is flat. `rows` has each triangle's face, as an index into `is_plane`."""
    face_count = len(is_plane)
    areas = triangle_areas(positions, triangles)
    normals = sums_by_key(rows, areas)
    # A face that is clearly bent needs no closer look.
    total_areas = np.bincount(rows, np.sqrt(dot(areas, areas)))
    is_level = np.sqrt(dot(normals, normals)) >= _MIN_LEVEL_SHARE * total_areas
    triangles, rows = triangles[is_level[rows]], rows[is_level[rows]]
    origins = np.empty((face_count, 3))
    origins[rows] = take_rows(positions, triangles[:, 0])
    origins = take_rows(origins, rows)
    normals = take_rows(unit_vectors(normals), rows)
    heights, squared_sizes = np.zeros(face_count), np.zeros(face_count)
    for vertices in triangles.T:
        spokes = take_rows(positions, vertices) - origins
        np.maximum.at(heights, rows, np.abs(dot(spokes, normals)))
        np.maximum.at(squared_sizes, rows, dot(spokes, spokes))
    allowed = np.where(is_plane, _PLANE_FLATNESS, _FLATNESS) * np.sqrt(squared_sizes)
    return is_level & (heights <= allowed + float32_noise(positions))


def _are_rulings(table: SurfaceTable, rows: Array, starts: Array) -> Mask:
    """Returns whether each side of each triangle runs along a straight line of its cylinder or cone."""
    ends = take_rows(starts, next_in_triangle(np.arange(len(starts))))
    from_apex = (starts + ends) / 2 - take_rows(table.origins, rows)
    rulings = np.where((table.kinds == CONE)[rows, None], unit_vectors(from_apex), take_rows(table.z, rows))
    radii = table.offsets[rows] + np.sqrt(dot(from_apex, from_apex)) * np.sin(table.shapes)[rows]
    sideways = cross(ends - starts, rulings)
    return np.sqrt(dot(sideways, sideways)) < _RULING_TOLERANCE * radii + float32_noise(starts)


def _dissolve_edges(mesh: Mesh, is_dissolved: Mask) -> list[_Polygons]:
    """Returns the polygons that are left without these edges, in batches.

    A region whose outline touches itself stays triangles.
    """
    topology = Topology(mesh)
    inner = np.flatnonzero(is_dissolved[mesh.corner_edges])
    regions = np.repeat(
        connected_components(len(mesh.face_sizes), inner // 3, topology.radial_next[inner] // 3), 3
    )
    offsets, rim = trace_outlines(topology, ~is_dissolved[mesh.corner_edges])
    loop_sizes = np.diff(offsets)
    loop_regions = regions[rim[offsets[:-1]]]
    loop_counts = np.bincount(loop_regions, minlength=len(regions))
    visits, counts = np.unique(ordered_keys(regions[rim], mesh.corner_vertices[rim]), return_counts=True)
    is_faulty = loop_counts == 0
    is_faulty[visits[counts > 1] >> 32] = True
    is_faulty[loop_regions[loop_sizes < 3]] = True

    is_simple = (loop_counts == 1) & ~is_faulty
    batches = [(loop_sizes[is_simple[loop_regions]], rim[is_simple[regions[rim]]])]
    has_holes = ~(is_simple | is_faulty)
    holed_loops = np.flatnonzero(has_holes[loop_regions])
    inner = inner[has_holes[regions[inner]]]
    inner_by_region = members_by_key(regions[inner])
    for region, members in members_by_key(loop_regions[holed_loops]).items():
        loops = holed_loops[members]
        corners = rim[ranges(offsets[loops], loop_sizes[loops])]
        pieces = _cut_region(
            mesh, corners, offsets_from_sizes(loop_sizes[loops]), inner[inner_by_region[region]]
        )
        if pieces is None:
            is_faulty[region] = True
        else:
            batches.append((np.diff(pieces.offsets), corners[pieces.values]))
    return [*batches, _as_triangles(is_faulty[regions])]


def _cut_region(mesh: Mesh, corners: Array, offsets: Array, inner_corners: Array) -> Ragged | None:
    """Cuts a flat region with holes into polygons, as indices into `corners`, which run round its loops."""
    vertices = mesh.corner_vertices[corners]
    points = mesh.positions[vertices] - mesh.positions[vertices[0]].astype(np.float64)
    normal = np.cross(points, next_values(points, offsets)).sum(axis=0)
    if not normal.any():
        return None
    inner_edges = mesh.edges[np.unique(mesh.corner_edges[inner_corners])]
    diagonals = find_indices(inner_edges.ravel(), vertices).reshape(-1, 2)
    flat_points = Frame.around(np.zeros(3), normal).local(points)[:, :2]
    return cut_holes(flat_points, offsets, diagonals[(diagonals >= 0).all(axis=1)])
