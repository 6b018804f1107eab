"""Reads a surface's edges and faces, from its geometry if it has any and else from its simplexes."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...mesh.arrays import (
    Array,
    Indices,
    Mask,
    Ragged,
    find,
    have_distinct_corners,
    in_blocks,
    ordered_keys,
    owners,
    pick,
    sizes_from_offsets,
    steps_to_end,
)
from ...mesh.fans import polygons_from_fans
from ...storage.json_tree import JsonNode
from .accessors import read_indices, read_lists
from .losses import G4mfLoss
from .source import Source

_NO_LISTS = Ragged(np.zeros(1, np.int32), np.empty(0, np.int32))


@dataclass(eq=False)
class Surface:
    node: JsonNode
    edges: Indices
    simplexes: Indices
    offsets: Indices
    corner_vertices: Indices
    # Where faces come from geometry: each corner's edge, and the faces and cells as the file lists them.
    corner_edges: Indices | None = None
    listed_faces: Ragged = _NO_LISTS
    listed_cells: Ragged = _NO_LISTS
    # Where faces come from triangles: each corner's place among their corners.
    simplex_corners: Indices | None = None

    def member(self, key: str) -> JsonNode:
        """The 2025-09 revision has `geometry` and `seams` in an object of their own."""
        return self.node["topology"][key] or self.node[key]


def read_surface(source: Source, node: JsonNode, vertex_count: int) -> Surface:
    corners = max(source.dimension, 3)
    simplexes = node["simplexes"] or node["cells"]
    surface = Surface(
        node,
        edges=read_indices(source, node["edges"], vertex_count, 2)
        if node["edges"]
        else np.empty((0, 2), np.int32),
        simplexes=read_indices(source, simplexes, vertex_count, corners)
        if simplexes
        else np.empty((0, corners), np.int32),
        offsets=_NO_LISTS.offsets,
        corner_vertices=_NO_LISTS.values,
    )
    tiers = list(surface.member("geometry"))
    if (tiers or surface.member("seams")) and not node["edges"]:
        raise node.error("must have edges, since it has geometry or seams")
    if tiers:
        _faces_from_edges(source, surface, tiers[0])
        if len(tiers) > 1:
            surface.listed_cells = read_lists(source, tiers[1], len(surface.offsets) - 1)
    elif corners == 3:
        _faces_from_triangles(source, surface, vertex_count)
    else:
        sides = surface.simplexes[:, list(combinations(range(corners), 3))].reshape(-1, 3)
        sides = sides[np.sort(np.unique(np.sort(sides, axis=1), axis=0, return_index=True)[1])]
        surface.corner_vertices = sides[_are_whole(source, surface, sides)].ravel()
        surface.offsets = np.arange(0, len(surface.corner_vertices) + 1, 3, dtype=np.int32)
    return surface


def read_seams(source: Source, surface: Surface, count: int) -> Indices:
    reference = surface.member("seams")
    seams = read_indices(source, reference, count) if reference else np.empty(0, np.int32)
    if (np.diff(seams) <= 0).any():
        source.repaired(reference, "must be in strictly ascending order")
    return seams


def _faces_from_edges(source: Source, surface: Surface, reference: JsonNode) -> None:
    listed = surface.listed_faces = read_lists(source, reference, len(surface.edges))
    offsets, edges = listed
    small = np.flatnonzero(sizes_from_offsets(offsets) < 3)
    if len(small):
        raise reference.error(f"must give face {small[0]} at least three edges")
    is_point = surface.edges[:, 0] == surface.edges[:, 1]
    if is_point.any() and len(points := np.flatnonzero(is_point[edges])):
        raise reference.error(f"must not use edge {edges[points[0]]}, which joins a vertex to itself")
    vertices, broken = _walk(offsets, surface.edges, edges)
    if broken.any():
        edges = edges.copy()
        rows = broken[owners(offsets)]
        edges[rows] = edges[rows][_loop_order(owners(offsets)[rows], surface.edges[edges[rows]], reference)]
        vertices, still_broken = _walk(offsets, surface.edges, edges)
        if still_broken.any() or (edges != listed.values)[offsets[:-1] + 1].any():
            face = np.flatnonzero(still_broken | (edges != listed.values)[offsets[:-1] + 1])[0]
            raise reference.error(f"must start face {face} with two edges that share a vertex")
        source.repaired(reference, "must list each face's edges in order round it")
    surface.offsets, surface.corner_vertices, surface.corner_edges = offsets, vertices, edges


def _walk(offsets: Indices, edges: Indices, listed: Indices) -> tuple[Indices, Mask]:
    """The vertex at which each listed edge starts, and the faces whose edges form no loop in their order."""

    def first_vertices(starts: Indices) -> Indices:
        (one, other), (a, b) = (edges.take(listed.take(starts + step), axis=0).T for step in (0, 1))
        return np.where(((one == a) | (one == b)) & (other != a) & (other != b), other, one)

    # Crossing an edge from either end is an XOR with both, so a running XOR walks all faces at once.
    crossings = pick(edges[:, 0] ^ edges[:, 1], listed)
    starts, lasts = offsets[:-1], offsets[1:] - 1
    passed = np.bitwise_xor.accumulate(crossings)
    at_ends = pick(passed, lasts)
    at_starts = np.append(np.int32(0), at_ends)[:-1]
    passed ^= (in_blocks(first_vertices, starts) ^ at_starts).repeat(sizes_from_offsets(offsets))
    ends = pick(edges[:, 0], listed)
    vertices = np.bitwise_xor(passed, crossings, out=crossings)
    astray = np.flatnonzero((vertices != ends) & (passed != ends))
    broken = at_starts != at_ends
    broken[np.searchsorted(offsets, astray, side="right") - 1] = True
    return vertices, broken


def _loop_order(faces: Array, ends: Indices, reference: JsonNode) -> Array:
    """Put edges in order from each face's first towards its second, if they form one simple loop."""
    keys = ordered_keys(np.repeat(faces, 2), ends.ravel())
    order = np.argsort(keys, kind="stable")
    paired = keys[order].reshape(-1, 2)
    unpaired = (paired[:, 0] != paired[:, 1]) | np.append(paired[1:, 0] == paired[:-1, 0], False)
    if unpaired.any():
        raise reference.error(
            f"must give face {paired[unpaired.argmax(), 0] >> 32} edges that form a closed loop"
        )
    # An end stands for its edge, entered there. Leaving by the other end enters the next edge.
    partners = np.empty_like(order)
    partners[order] = order.reshape(-1, 2)[:, ::-1].ravel()
    following = partners[np.arange(len(keys)) ^ 1]
    firsts = np.flatnonzero(np.diff(faces, prepend=-1))
    entries = np.where(following[2 * firsts] >> 1 == firsts + 1, 2 * firsts, 2 * firsts + 1)
    following[entries] = entries
    steps, reached = steps_to_end(following)
    on_loop = np.isin(reached, entries).reshape(-1, 2)
    if not on_loop.any(axis=1).all():
        raise reference.error(
            f"must give face {faces[on_loop.any(axis=1).argmin()]} edges that form one loop"
        )
    remaining = steps.reshape(-1, 2)[on_loop]
    return np.lexsort((-remaining, remaining > 0, faces))


def _faces_from_triangles(source: Source, surface: Surface, vertex_count: int) -> None:
    rows = np.flatnonzero(_are_whole(source, surface, surface.simplexes))
    if (surface.node["polytopeSimplexes"] or surface.node["polytopeCells"]).flag(False):
        rows = rows[_fan_order(surface.simplexes[rows])]
        triangles = surface.simplexes[rows]
        surface.offsets, surface.corner_vertices = polygons_from_fans(triangles, np.arange(vertex_count))
        # A polygon takes three corners of its first triangle and the last corner of each other.
        taken = np.zeros(triangles.shape, bool)
        taken[:, 2] = taken[surface.offsets[:-1] - 2 * np.arange(len(surface.offsets) - 1)] = True
    else:
        surface.offsets = np.arange(0, 3 * len(rows) + 1, 3, dtype=np.int32)
        surface.corner_vertices = surface.simplexes[rows].ravel()
        taken = np.ones((len(rows), 3), bool)
    surface.simplex_corners = (3 * rows[:, None] + np.arange(3))[taken].astype(np.int32)


def _fan_order(triangles: Indices) -> Array:
    """The triangles of a polytope may come in any order; put each after the one whose rim it continues."""
    polytopes = np.cumsum(np.diff(triangles[:, 0], prepend=-1) != 0)
    before = find(ordered_keys(polytopes, triangles[:, 1]), ordered_keys(polytopes, triangles[:, 2]))
    steps, firsts = steps_to_end(np.where(before < 0, np.arange(len(before)), before))
    in_ring = before[firsts] >= 0
    return np.lexsort((np.where(in_ring, 0, steps), np.where(in_ring, np.arange(len(before)), firsts)))


def _are_whole(source: Source, surface: Surface, triangles: Indices) -> Mask:
    whole = have_distinct_corners(triangles)
    if not whole.all():
        source.losses.add(G4mfLoss.G4MF_COLLAPSED_TRIANGLES, surface.node.path)
    return whole
