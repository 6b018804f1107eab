"""Joins the triangles of a part along its CAD edges, and keeps bodies and sheets that only touch apart."""

from typing import NamedTuple

import numpy as np

from ...mesh.arrays import (
    Array,
    components,
    have_distinct_corners,
    ordered_keys,
    pick,
    row_ids,
    sums_by_key,
)
from ..geometry.frame import float32_noise
from ..geometry.surfaces import AnySurface
from ..geometry.triangles import CadTriangles, next_in_triangle, triangle_areas
from .slivers import flip_slivers


class Sewn(NamedTuple):
    source: CadTriangles
    corners: Array  # for each corner, the given one that it came from
    triangles: Array  # for each triangle, a given one of its face and material
    open_edges: int


def weld(points: Array) -> Array:
    """The same number for points that differ by no more than the rounding of float32."""
    tolerance, ids = float32_noise(points), np.zeros(len(points), np.int64)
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
    """Normals are those of the points, and faces and materials those of the triangles."""
    ids = weld(points)[triangles]
    kept = have_distinct_corners(ids)
    corners = np.flatnonzero(kept.repeat(3))  # The others were slivers, which the weld has closed.
    drawn, ids, faces = triangles.ravel()[corners], ids.ravel()[corners], faces[kept]
    own = np.repeat(faces, 3)
    twins, uses = _twins(_edge_keys(ids), ids)
    if not is_one_body and len(ids):
        places = _places(points, drawn, ids, own, twins)
        is_doubled = (twins >= 0) & (places == places[twins]) & (own != own[twins])
        if is_doubled.any() or ((uses > 1) & (twins < 0)).any():
            ids = _apart(ids, own, places)
            twins, uses = _twins(_edge_keys(ids), ids)
    sources = np.zeros(ids.max(initial=-1) + 1, int)
    sources[ids[::-1]] = drawn[::-1]
    seams = _split_edges(drawn, ids, own, twins)
    points = pick(points, sources)
    moved = flip_slivers(points, ids, ordered_keys(faces + 1, materials[kept]))
    normals = pick(normals, drawn[moved])
    source = CadTriangles(points, ids[moved].reshape(-1, 3), faces, surfaces, seams, materials[kept], normals)
    return Sewn(source, corners[moved], np.flatnonzero(kept), int((uses == 1).sum()))


def count_open_edges(triangles: Array) -> int:
    return int((np.unique(_edge_keys(triangles.ravel()), return_counts=True)[1] == 1).sum())


def _edge_keys(ids: Array) -> Array:
    ends = next_in_triangle(ids)
    return ordered_keys(np.minimum(ids, ends), np.maximum(ids, ends))


def _twins(keys: Array, ids: Array) -> tuple[Array, Array]:
    """For each side: the one other with its key, if that runs the other way, or -1; and how many have it."""
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    sizes = np.diff(starts, append=len(keys))
    one, other = order[starts[sizes == 2]], order[starts[sizes == 2] + 1]
    is_opposite = ids[one] != ids[other]
    one, other = one[is_opposite], other[is_opposite]
    twins, uses = np.full(len(keys), -1), np.empty(len(keys), int)
    twins[one], twins[other], uses[order] = other, one, np.repeat(sizes, sizes)
    return twins, uses


def _places(points: Array, drawn: Array, ids: Array, own: Array, twins: Array) -> Array:
    """For each side, a number that faces share if they have one outline and one middle, as doubles do."""
    rows = np.unique(own[::3], return_inverse=True)[1]
    rim = np.flatnonzero((twins < 0) | (own != own[twins]))
    rim_rows, count = rows[rim // 3], rows.max() + 1
    corners = np.unique(ordered_keys(rim_rows, ids[rim]))
    outlines = np.bincount(corners >> 32, np.sqrt((corners & 0xFFFFFFFF) + 2.0), count)
    if len(np.unique(outlines)) == count:
        return own
    # The two halves of a ball have one outline too, but their middles differ.
    triangles = drawn.reshape(-1, 3)
    sizes = np.linalg.norm(triangle_areas(points.astype(np.float64), triangles), axis=1)
    areas = np.maximum(np.bincount(rows, sizes), np.finfo(float).tiny)
    middles = sums_by_key(rows, points[triangles].mean(axis=1) * sizes[:, None]) / areas[:, None]
    _, firsts, groups = np.unique(outlines, return_index=True, return_inverse=True)
    firsts = firsts[groups]
    is_double = np.linalg.norm(middles - middles[firsts], axis=1) <= 1e-3 * np.sqrt(areas)
    return np.repeat(np.where(is_double, firsts, np.arange(count))[rows], 3)


def _apart(ids: Array, own: Array, places: Array) -> Array:
    """New numbers for the corners, which only sides that belong together share."""
    keys, sides = np.unique(_edge_keys(ids), return_inverse=True)[1], np.arange(len(ids))
    twins = np.full(len(ids), -1)

    def join(groups: Array) -> None:
        """Pair the free sides of an edge that are the only two in their group."""
        found = _twins(np.where(twins < 0, ordered_keys(keys, groups), 2**62 + sides), ids)[0]
        is_new = (found >= 0) & ((places != places[found]) | (own == own[found]))
        twins[is_new] = found[is_new]

    def shells() -> Array:
        joined = np.flatnonzero(twins >= 0)
        return np.repeat(components(len(ids) // 3, joined // 3, twins[joined] // 3), 3)

    join(own + 1)
    join(np.zeros_like(keys))
    join(shells())
    # Files list one body after another, so the first side each way is of one body, and so is the second.
    # Where a sheet comes before the body that it lies on, counting from the end finds the body.
    for step in (1, -1):
        ways = np.where(twins < 0, 2 * keys + (ids < next_in_triangle(ids)), -1)
        order, turns = np.lexsort((step * sides, ways)), np.empty_like(sides)
        turns[order] = sides - np.searchsorted(ways[order], ways[order])
        join(turns)

    following, in_face = next_in_triangle(sides), row_ids(np.column_stack([own, ids]))
    while True:
        joined = np.flatnonzero(twins >= 0)
        fans = components(in_face.max() + 1, in_face[joined], in_face[following[twins[joined]]])[in_face]
        # Sides whose ends were both joined by other ways are welded after all, so their faces come off.
        # A closed body may touch itself along an edge, and stays whole.
        uses, bodies = _twins(_edge_keys(fans), fans)[1], shells()
        is_welded = (uses > 1 + (twins >= 0)) & np.isin(bodies, bodies[twins < 0])
        is_cut = np.isin(own, own[is_welded]) & (twins >= 0) & (own != own[twins])
        if not is_cut.any():
            return np.unique(fans, return_inverse=True)[1]
        twins[twins[is_cut]] = twins[is_cut] = -1


def _split_edges(drawn: Array, ids: Array, own: Array, twins: Array) -> Array:
    """Where a face meets itself with other vertices, as round a cylinder. Not if it does so everywhere."""
    is_inner = (twins >= 0) & (own == own[twins]) & (own >= 0)
    is_split = is_inner & (drawn != next_in_triangle(drawn)[twins])
    is_split &= is_split[twins]
    rows = np.repeat(np.unique(own[::3], return_inverse=True)[1], 3)
    is_rare = 3 * np.bincount(rows, is_split) < np.bincount(rows, is_inner)
    split = np.flatnonzero(is_split & is_rare[rows])
    return np.column_stack([ids[split], ids[twins[split]]])
