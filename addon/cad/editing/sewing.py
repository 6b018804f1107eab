"""Joins the triangles of a part along its CAD edges, and keeps bodies and sheets that only touch apart.

An edge with as many sides one way as the other is closed, and stays so. Only a sheet that doubles another
face is taken off, since Blender would delete one of the two. sides.py explains sides and twins.
"""

from typing import NamedTuple

import numpy as np

from ...mesh.arrays import (
    Array,
    Mask,
    connected_components,
    have_distinct_corners,
    ordered_keys,
    row_ids,
    sums_by_key,
    take_rows,
)
from ..geometry.frame import float32_noise
from ..geometry.surfaces import AnySurface
from ..geometry.triangles import CadTriangles, next_in_triangle, triangle_areas
from .sides import edge_keys, find_shells, find_twins, find_wedges
from .slivers import flip_slivers

# Two faces with one outline are doubles if their centroids are within this share of their size.
_SAME_CENTROID = 1e-3
# Keys from here on are above the key of any edge.
_UNMATCHED_KEYS = 2**62


class Sewn(NamedTuple):
    """The sewn triangles, and where in the input they came from."""

    source: CadTriangles
    corners: Array  # for each corner, the input corner that it came from
    triangles: Array  # for each triangle, an input triangle of the same face and material
    open_edges: int


def weld(points: Array) -> Array:
    """Numbers the points, with one number for points that differ by no more than the rounding of float32."""
    tolerance = float32_noise(points)
    ids = np.zeros(len(points), np.int64)
    for values in points.T:
        order = np.argsort(values)
        ranks = np.cumsum(np.diff(values[order], prepend=values[order[:1]]) > tolerance)
        if len(points) >= 2**21:  # Three ranks would not fit into 63 bits.
            ids = np.unique(ids, return_inverse=True)[1]
        ids *= len(points)
        ids[order] += ranks
    return np.unique(ids, return_inverse=True)[1]


def sew(
    points: Array,
    normals: Array,
    triangles: Array,
    faces: Array,
    materials: Array,
    surfaces: list[AnySurface],
    is_one_body: bool = False,
) -> Sewn:
    """Welds the triangles, finds their seams and removes slivers.

    `normals` has a row for each point. `faces` and `materials` have a value for each triangle.
    """
    vertices = weld(points)[triangles]
    is_kept = have_distinct_corners(vertices)  # The others were slivers, which the weld has closed.
    corners = np.flatnonzero(is_kept.repeat(3))
    corner_points = triangles.ravel()[corners]
    vertices = vertices.ravel()[corners]
    faces = faces[is_kept]
    side_faces = np.repeat(faces, 3)
    twins, uses = find_twins(edge_keys(vertices), vertices)
    if not is_one_body and len(vertices):
        stacks = _face_stacks(points, corner_points, vertices, side_faces, twins)
        joins_doubles = (twins >= 0) & (stacks == stacks[twins]) & (side_faces != side_faces[twins])
        if joins_doubles.any() or ((uses > 1) & (twins < 0)).any():
            positions = _vertex_positions(points, corner_points, vertices).astype(np.float64)
            vertices = _separate_bodies(positions, vertices, side_faces, stacks)
            twins, uses = find_twins(edge_keys(vertices), vertices)
    seams = _seams(corner_points, vertices, side_faces, twins)
    points = _vertex_positions(points, corner_points, vertices)
    moved = flip_slivers(points, vertices, ordered_keys(faces + 1, materials[is_kept]))
    normals = take_rows(normals, corner_points[moved])
    triangles = vertices[moved].reshape(-1, 3)
    source = CadTriangles(points, triangles, faces, surfaces, seams, materials[is_kept], normals)
    return Sewn(source, corners[moved], np.flatnonzero(is_kept), int((uses == 1).sum()))


def count_open_edges(triangles: Array) -> int:
    return int((np.unique(edge_keys(triangles.ravel()), return_counts=True)[1] == 1).sum())


def _vertex_positions(points: Array, corner_points: Array, vertices: Array) -> Array:
    """Returns, for each vertex, the point of its first corner."""
    vertex_points = np.zeros(vertices.max(initial=-1) + 1, int)
    vertex_points[vertices[::-1]] = corner_points[::-1]  # The first corner is written last.
    return take_rows(points, vertex_points)


def _face_stacks(
    points: Array, corner_points: Array, vertices: Array, side_faces: Array, twins: Array
) -> Array:
    """Returns a number for each side, which faces share if they are doubles: one outline and one centroid."""
    rows = np.unique(side_faces[::3], return_inverse=True)[1]
    face_count = rows.max() + 1
    rim = np.flatnonzero((twins < 0) | (side_faces != side_faces[twins]))
    rim_keys = np.unique(ordered_keys(rows[rim // 3], vertices[rim]))
    # The sum of square roots is a hash of the vertices on each outline.
    outlines = np.bincount(rim_keys >> 32, np.sqrt((rim_keys & 0xFFFFFFFF) + 2.0), face_count)
    if len(np.unique(outlines)) == face_count:
        return side_faces
    # The two halves of a ball have one outline too, but their centroids differ.
    triangles = corner_points.reshape(-1, 3)
    sizes = np.linalg.norm(triangle_areas(points.astype(np.float64), triangles), axis=1)
    areas = np.maximum(np.bincount(rows, sizes), np.finfo(float).tiny)
    centroids = sums_by_key(rows, points[triangles].mean(axis=1) * sizes[:, None]) / areas[:, None]
    _, firsts, groups = np.unique(outlines, return_index=True, return_inverse=True)
    firsts = firsts[groups]
    is_double = np.linalg.norm(centroids - centroids[firsts], axis=1) <= _SAME_CENTROID * np.sqrt(areas)
    return np.repeat(np.where(is_double, firsts, np.arange(face_count))[rows], 3)


def _are_doubled(side_faces: Array, stacks: Array) -> Mask:
    """Returns whether the face of each side has a double."""
    _, first_sides = np.unique(side_faces, return_index=True)
    numbers, face_counts = np.unique(stacks[first_sides], return_counts=True)
    return np.isin(stacks, numbers[face_counts > 1])


def _twins_within_bodies(positions: Array, vertices: Array, side_faces: Array, stacks: Array) -> Array:
    """Returns each side's twin. Where more than two sides share an edge, those of one body are paired."""
    edges = np.unique(edge_keys(vertices), return_inverse=True)[1]
    sides = np.arange(len(vertices))
    twins = np.full(len(vertices), -1)

    def join(groups: Array) -> None:
        """Pairs the free sides of an edge that are the only two in their group."""
        keys = np.where(twins < 0, ordered_keys(edges, groups), _UNMATCHED_KEYS + sides)
        partners, _ = find_twins(keys, vertices)
        is_new = (partners >= 0) & ((stacks != stacks[partners]) | (side_faces == side_faces[partners]))
        twins[is_new] = partners[is_new]

    join(side_faces + 1)
    join(np.zeros_like(edges))
    join(find_shells(twins))
    free = np.flatnonzero(twins < 0)
    wedges = np.zeros_like(sides)
    wedges[free] = find_wedges(positions, vertices, free)
    join(wedges)
    # What is left overlaps. Files list one body after another, so the nth side each way is of one body.
    # Where a sheet comes before the body that it lies on, counting from the end finds the body.
    for step in (1, -1):
        directed_edges = np.where(twins < 0, 2 * edges + (vertices < next_in_triangle(vertices)), -1)
        order = np.lexsort((step * sides, directed_edges))
        ranks = np.empty_like(sides)
        ranks[order] = sides - np.searchsorted(directed_edges[order], directed_edges[order])
        join(ranks)
    return twins


def _separate_bodies(positions: Array, vertices: Array, side_faces: Array, stacks: Array) -> Array:
    """Returns a new vertex for each corner, so that bodies and sheets that only touch share none."""
    twins = _twins_within_bodies(positions, vertices, side_faces, stacks)
    following = next_in_triangle(np.arange(len(vertices)))
    face_vertices = row_ids(np.column_stack([side_faces, vertices]))
    is_doubled = _are_doubled(side_faces, stacks)
    while True:
        joined = np.flatnonzero(twins >= 0)
        across = face_vertices[following[twins[joined]]]
        fans = connected_components(face_vertices.max() + 1, face_vertices[joined], across)[face_vertices]
        # Sides whose ends were both joined by other ways are welded after all, so doubled faces there come
        # off. Any other face stays, as do those of a closed body: it may touch itself along an edge.
        _, uses = find_twins(edge_keys(fans), fans)
        shells = find_shells(twins)
        is_welded = is_doubled & (uses > 1 + (twins >= 0)) & np.isin(shells, shells[twins < 0])
        is_cut = np.isin(side_faces, side_faces[is_welded]) & (twins >= 0) & (side_faces != side_faces[twins])
        if not is_cut.any():
            return np.unique(fans, return_inverse=True)[1]
        twins[twins[is_cut]] = -1
        twins[is_cut] = -1


def _seams(corner_points: Array, vertices: Array, side_faces: Array, twins: Array) -> Array:
    """Returns the edges along which the file splits a face's own points, as it does round a cylinder.

    A face that is split along a third of its inner edges or more gets no seams.
    """
    is_inner = (twins >= 0) & (side_faces == side_faces[twins]) & (side_faces >= 0)
    is_split = is_inner & (corner_points != next_in_triangle(corner_points)[twins])
    is_split &= is_split[twins]
    rows = np.repeat(np.unique(side_faces[::3], return_inverse=True)[1], 3)
    is_rare = 3 * np.bincount(rows, is_split) < np.bincount(rows, is_inner)
    sides = np.flatnonzero(is_split & is_rare[rows])
    return np.column_stack([vertices[sides], vertices[twins[sides]]])
