"""A UV map at true scale: one unit of UV is one unit of length, and islands lie side by side.

Planes, cylinders and cones unroll exactly. Other surfaces follow their own parameters, stretched to their
true area. A face that has none is cut into patches that each face one way, and those are projected.
"""

import numpy as np

from ...mesh import Mesh, Topology
from ...mesh.arrays import Array, Mask, components, pick, sums_by_key
from ...mesh.geometry import cross, dot, face_areas, unit_vectors
from ..geometry.surface_table import CONE, SPHERE, perpendiculars
from ..geometry.triangles import FacePoints
from .placing import Placed

# A face whose polygons all lean less than this from their mean is projected in one piece.
_MAX_LEAN = np.radians(45)
# As shares of a whole turn, and of the width of the map.
_SAME_ANGLE, _MARGIN = 1e-4, 0.004


def unwrap(
    mesh: Mesh, topology: Topology, own: FacePoints, placed: Placed, points: Array, seams: Array
) -> tuple[Array, Mask]:
    """The UVs of the corners, and the edges along which they are cut.

    `points` has each corner's place in `own`, and `seams` pairs of those at which to cut faces that wrap.
    """
    starts, polygons, rows = mesh.face_offsets[:-1], topology.corner_faces, own.owners[points]
    areas = face_areas(mesh).astype(np.float64)
    uvs = np.column_stack([_unwound(mesh, polygons, own, placed, points, seams, axis) for axis in range(2)])
    uvs *= pick(placed.scales, rows)
    cones = np.flatnonzero((placed.table.kinds == CONE)[rows])
    angles = uvs[cones, 0] * np.sin(placed.table.shapes)[rows[cones]]
    uvs[cones] = uvs[cones, 1:] * np.column_stack([np.cos(angles), np.sin(angles)])

    islands = rows[starts]
    is_free = ~placed.is_exact[islands]
    if is_free.any():
        patches = len(own.faces) + _patches(topology, islands, areas, is_free)
        islands = np.where(is_free, patches, islands)
        normals = unit_vectors(sums_by_key(islands, areas))
        across, free = perpendiculars(normals), np.flatnonzero(is_free[polygons])
        for axis, directions in enumerate((across, cross(normals, across))):
            uvs[free, axis] = dot(pick(own.points, points[free]), pick(directions, islands[polygons[free]]))

    following, owners = pick(uvs, topology.next_corners), islands[polygons]
    flat = np.bincount(owners, uvs[:, 0] * following[:, 1] - uvs[:, 1] * following[:, 0])
    ratios = np.bincount(islands, np.sqrt(dot(areas, areas))) / np.where(flat != 0, np.abs(flat), np.inf)
    scales = np.column_stack([np.sqrt(ratios)] * 2)
    # Lengths along the profile of a sphere or a torus are true already.
    bent = np.flatnonzero(placed.table.kinds[: len(scales)] >= SPHERE)
    scales[bent, 0], scales[bent, 1] = ratios[bent], 1
    scales[flat < 0, 0] *= -1  # No island is mirrored.
    uvs = _packed(uvs * pick(scales, owners), owners)

    steps = uvs - pick(uvs, topology.next_corners[topology.radial_next])
    is_cut = np.zeros(len(mesh.edges), bool)
    is_cut[mesh.corner_edges[((steps[:, 0] != 0) | (steps[:, 1] != 0)) & ~placed.on_axis[points]]] = True
    return uvs.astype(np.float32), is_cut


def _unwound(
    mesh: Mesh, polygons: Array, own: FacePoints, placed: Placed, points: Array, seams: Array, axis: int
) -> Array:
    """One parameter of each corner. Where it wraps, it starts at a seam, or else after the widest gap."""
    values, periods = placed.parameters[:, axis].copy(), placed.periods[own.owners, axis]
    wraps = np.flatnonzero((periods > 0) & ~placed.on_axis)
    if not len(wraps):
        return values[points]
    values[wraps] = values[wraps] / periods[wraps] % 1
    wraps = wraps[np.argsort(2 * own.owners[wraps] + values[wraps])]
    rows, turns = own.owners[wraps], values[wraps]
    firsts = np.flatnonzero(np.diff(rows, prepend=-1))
    gaps = np.diff(turns, prepend=0)
    gaps[firsts] = 1 + turns[firsts] - turns[np.append(firsts[1:], len(rows)) - 1]
    cuts, widest = np.zeros(len(own.faces)), np.zeros(len(own.faces))
    widest[rows[firsts]] = np.maximum.reduceat(gaps, firsts)
    cuts[rows[gaps == widest[rows]]] = turns[gaps == widest[rows]]
    along = seams[np.abs(values[seams[:, 0]] - values[seams[:, 1]]) < _SAME_ANGLE, 0]
    cuts[own.owners[along]] = values[along]
    values[wraps] = (turns - cuts[rows] + _SAME_ANGLE) % 1

    values, periods, starts = values[points], periods[points], mesh.face_offsets[:-1]
    is_pole = placed.on_axis[points] & (periods > 0)
    highest = np.maximum.reduceat(np.where(is_pole, 0, values), starts)
    values += (periods > 0) & (highest[polygons] - values > 0.5 + _SAME_ANGLE)
    if not axis:  # A pole lies above the middle of each polygon that meets there.
        means = np.add.reduceat(values * ~is_pole, starts) / np.maximum(np.bincount(polygons, ~is_pole), 1)
        values[is_pole] = means[polygons[is_pole]]
    return np.where(periods > 0, values * periods, values)


def _patches(topology: Topology, rows: Array, areas: Array, is_free: Mask) -> Array:
    """Number the connected polygons of a face that are nearest to the same side of a box round it."""
    means, normals = unit_vectors(sums_by_key(rows, areas)), unit_vectors(areas)
    across = perpendiculars(means)
    leans = np.stack([dot(normals, pick(each, rows)) for each in (means, across, cross(means, across))])
    is_steep = (leans[0] < np.cos(_MAX_LEAN)) & (dot(areas, areas) > 0)
    sides = np.vstack([leans, -leans]).argmax(axis=0) * (np.bincount(rows, is_steep) > 0)[rows]
    one, other = topology.corner_faces, topology.corner_faces[topology.radial_next]
    labels = 6 * rows + sides
    joins = is_free[one] & (one < other) & (labels[one] == labels[other])
    roots = components(len(rows), one[joins], other[joins])
    return (np.cumsum(is_free & (roots == np.arange(len(rows)))) - 1)[roots]


def _packed(uvs: Array, islands: Array) -> Array:
    """In rows, the tallest islands first."""
    low, high = np.full((2, islands.max() + 1), np.inf), np.full((2, islands.max() + 1), -np.inf)
    for axis in range(2):
        np.minimum.at(low[axis], islands, uvs[:, axis])
        np.maximum.at(high[axis], islands, uvs[:, axis])
    sizes = np.maximum(high - low, 0)
    width = max(np.sqrt(sizes[0] @ sizes[1]), sizes[0].max()) or 1
    order = np.argsort(-sizes[1], kind="stable")
    widths, heights = sizes[:, order] + _MARGIN * width
    lefts = np.cumsum(widths) - widths
    _, firsts, shelves = np.unique(lefts // width, return_index=True, return_inverse=True)
    bottoms = np.cumsum(heights[firsts]) - heights[firsts]
    low[:, order] -= [lefts - lefts[firsts][shelves], bottoms[shelves]]
    return uvs - pick(np.ascontiguousarray(low.T), islands)
