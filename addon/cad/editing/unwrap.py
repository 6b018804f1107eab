"""Makes a UV map at true scale: one unit of UV is one unit of length, and islands lie side by side.

Planes, cylinders and cones unroll exactly. Other surfaces follow their own parameters, stretched to their
true area. A face without a surface is cut into patches that each face one way, and those are projected.
"""

import numpy as np

from ...mesh import Mesh, Topology
from ...mesh.arrays import Array, Mask, connected_components, sums_by_key, take_rows
from ...mesh.geometry import cross, dot, face_area_vectors, unit_vectors
from ..geometry.surface_table import CONE, SPHERE, perpendiculars
from ..geometry.triangles import FacePoints
from .projection import Projection

# A face whose polygons all lean less than this from their mean is projected in one piece.
_MAX_LEAN = np.radians(45)
# Angles within this share of a whole turn count as equal.
_SAME_ANGLE = 1e-4
# Islands are this share of the map's width apart.
_MARGIN = 0.004


def unwrap(
    mesh: Mesh,
    topology: Topology,
    face_points: FacePoints,
    projection: Projection,
    points: Array,
    seams: Array,
) -> tuple[Array, Mask]:
    """Returns the UVs of the corners, and whether the map is cut along each edge.

    `points` has each corner's index in `face_points`. `seams` has pairs of such indices, along which faces
    that wrap are cut.
    """
    polygons, rows = topology.corner_faces, face_points.point_rows[points]
    areas = face_area_vectors(mesh).astype(np.float64)
    uvs = np.column_stack(
        [
            _corner_parameters(mesh, polygons, face_points, projection, points, seams, axis)
            for axis in range(2)
        ]
    )
    uvs *= take_rows(projection.scales, rows)
    # A cone unrolls into a sector of a circle round its apex.
    on_cones = np.flatnonzero((projection.table.kinds == CONE)[rows])
    angles = uvs[on_cones, 0] * np.sin(projection.table.shapes)[rows[on_cones]]
    uvs[on_cones] = uvs[on_cones, 1:] * np.column_stack([np.cos(angles), np.sin(angles)])

    islands = rows[mesh.face_offsets[:-1]]
    is_inexact = ~projection.is_exact[islands]
    if is_inexact.any():
        patches = len(face_points.faces) + _patches(topology, islands, areas, is_inexact)
        islands = np.where(is_inexact, patches, islands)
        normals = unit_vectors(sums_by_key(islands, areas))
        tangents = perpendiculars(normals)
        corners = np.flatnonzero(is_inexact[polygons])
        positions = take_rows(face_points.points, points[corners])
        for axis, directions in enumerate((tangents, cross(normals, tangents))):
            uvs[corners, axis] = dot(positions, take_rows(directions, islands[polygons[corners]]))

    corner_islands = islands[polygons]
    scales = _true_scales(topology, uvs, islands, corner_islands, areas, projection.table.kinds)
    uvs = _pack_islands(uvs * take_rows(scales, corner_islands), corner_islands)

    jumps = uvs - take_rows(uvs, topology.next_corners[topology.radial_next])
    is_cut = np.zeros(len(mesh.edges), bool)
    is_cut[mesh.corner_edges[((jumps[:, 0] != 0) | (jumps[:, 1] != 0)) & ~projection.on_axis[points]]] = True
    return uvs.astype(np.float32), is_cut


def _true_scales(
    topology: Topology, uvs: Array, islands: Array, corner_islands: Array, areas: Array, kinds: Array
) -> Array:
    """Returns the factors for U and V that give each island its true area, and leave none mirrored."""
    next_uvs = take_rows(uvs, topology.next_corners)
    uv_areas = np.bincount(corner_islands, uvs[:, 0] * next_uvs[:, 1] - uvs[:, 1] * next_uvs[:, 0])
    ratios = np.bincount(islands, np.sqrt(dot(areas, areas))) / np.where(
        uv_areas != 0, np.abs(uv_areas), np.inf
    )
    scales = np.column_stack([np.sqrt(ratios)] * 2)
    # Lengths along the profile of a sphere or a torus are true already.
    rounded = np.flatnonzero(kinds[: len(scales)] >= SPHERE)
    scales[rounded, 0] = ratios[rounded]
    scales[rounded, 1] = 1
    scales[uv_areas < 0, 0] *= -1
    return scales


def _corner_parameters(
    mesh: Mesh,
    polygons: Array,
    face_points: FacePoints,
    projection: Projection,
    points: Array,
    seams: Array,
    axis: int,
) -> Array:
    """Returns one parameter of each corner. Where it wraps, it starts at a seam or after the widest gap."""
    values = projection.parameters[:, axis].copy()
    periods = projection.periods[face_points.point_rows, axis]
    wrapping = np.flatnonzero((periods > 0) & ~projection.on_axis)
    if not len(wrapping):
        return values[points]
    # Until the end, a value that wraps is a share of a whole turn.
    values[wrapping] = values[wrapping] / periods[wrapping] % 1
    wrapping = wrapping[np.argsort(2 * face_points.point_rows[wrapping] + values[wrapping])]
    rows, turns = face_points.point_rows[wrapping], values[wrapping]
    cuts = _after_widest_gaps(rows, turns, len(face_points.faces))
    on_seams = seams[np.abs(values[seams[:, 0]] - values[seams[:, 1]]) < _SAME_ANGLE, 0]
    cuts[face_points.point_rows[on_seams]] = values[on_seams]
    values[wrapping] = (turns - cuts[rows] + _SAME_ANGLE) % 1

    values, periods = values[points], periods[points]
    starts = mesh.face_offsets[:-1]
    is_pole = projection.on_axis[points] & (periods > 0)
    # The low corners of a polygon that straddles the cut move on by a whole turn.
    highest = np.maximum.reduceat(np.where(is_pole, 0, values), starts)
    values += (periods > 0) & (highest[polygons] - values > 0.5 + _SAME_ANGLE)
    if axis == 0:  # A pole lies above the middle of each polygon that meets there.
        means = np.add.reduceat(values * ~is_pole, starts) / np.maximum(np.bincount(polygons, ~is_pole), 1)
        values[is_pole] = means[polygons[is_pole]]
    return np.where(periods > 0, values * periods, values)


def _after_widest_gaps(rows: Array, turns: Array, face_count: int) -> Array:
    """Returns, for each face, the value that follows its widest gap. `turns` is sorted within each row."""
    firsts = np.flatnonzero(np.diff(rows, prepend=-1))
    gaps = np.diff(turns, prepend=0)
    gaps[firsts] = 1 + turns[firsts] - turns[np.append(firsts[1:], len(rows)) - 1]
    widest = np.zeros(face_count)
    widest[rows[firsts]] = np.maximum.reduceat(gaps, firsts)
    is_widest = gaps == widest[rows]
    cuts = np.zeros(face_count)
    cuts[rows[is_widest]] = turns[is_widest]
    return cuts


def _patches(topology: Topology, rows: Array, areas: Array, is_inexact: Mask) -> Array:
    """Numbers the patches: connected polygons of a CAD face that look at the same side of a box round it."""
    means, normals = unit_vectors(sums_by_key(rows, areas)), unit_vectors(areas)
    tangents = perpendiculars(means)
    leans = np.stack(
        [dot(normals, take_rows(axis, rows)) for axis in (means, tangents, cross(means, tangents))]
    )
    is_steep = (leans[0] < np.cos(_MAX_LEAN)) & (dot(areas, areas) > 0)
    box_sides = np.vstack([leans, -leans]).argmax(axis=0) * (np.bincount(rows, is_steep) > 0)[rows]
    labels = 6 * rows + box_sides
    polygons, neighbours = topology.corner_faces, topology.corner_faces[topology.radial_next]
    joins = is_inexact[polygons] & (polygons < neighbours) & (labels[polygons] == labels[neighbours])
    roots = connected_components(len(rows), polygons[joins], neighbours[joins])
    return (np.cumsum(is_inexact & (roots == np.arange(len(rows)))) - 1)[roots]


def _pack_islands(uvs: Array, islands: Array) -> Array:
    """Returns the UVs with their islands moved onto shelves, the tallest first."""
    shape = (2, islands.max() + 1)
    low, high = np.full(shape, np.inf), np.full(shape, -np.inf)
    for axis in range(2):
        np.minimum.at(low[axis], islands, uvs[:, axis])
        np.maximum.at(high[axis], islands, uvs[:, axis])
    sizes = np.maximum(high - low, 0)
    map_width = max(np.sqrt(sizes[0] @ sizes[1]), sizes[0].max()) or 1
    order = np.argsort(-sizes[1], kind="stable")
    widths, heights = sizes[:, order] + _MARGIN * map_width
    lefts = np.cumsum(widths) - widths
    _, firsts, shelves = np.unique(lefts // map_width, return_index=True, return_inverse=True)
    bottoms = np.cumsum(heights[firsts]) - heights[firsts]
    low[:, order] -= [lefts - lefts[firsts][shelves], bottoms[shelves]]
    return uvs - take_rows(np.ascontiguousarray(low.T), islands)
