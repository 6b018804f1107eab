"""Reads a surface's edges and faces, from its geometry if it has any and otherwise from its simplexes."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...mesh.arrays import (
    Array,
    Indices,
    Mask,
    Ragged,
    find_indices,
    have_distinct_corners,
    ordered_keys,
    steps_to_end,
)
from ...mesh.fans import polygons_from_fans
from ...storage.json_tree import JsonNode
from .accessors import read_indices, read_lists
from .face_loops import face_loops
from .losses import G4mfLoss
from .source import Source

_NO_LISTS = Ragged(np.zeros(1, np.int32), np.empty(0, np.int32))


@dataclass(eq=False)
class Surface:
    """A surface of a mesh that is being read. Its faces are `corner_vertices`, divided at `offsets`."""

    node: JsonNode
    edges: Indices
    simplexes: Indices
    offsets: Indices
    corner_vertices: Indices
    # If the faces come from geometry, these are each corner's edge, and the faces and cells as listed.
    corner_edges: Indices | None = None
    listed_faces: Ragged = _NO_LISTS
    listed_cells: Ragged = _NO_LISTS
    # If the faces come from triangles, this is each corner's index into the flattened simplexes.
    simplex_corners: Indices | None = None

    @property
    def face_count(self) -> int:
        return len(self.offsets) - 1

    @property
    def has_faces(self) -> bool:
        return len(self.corner_vertices) > 0

    def member(self, key: str) -> JsonNode:
        """Returns a JSON member such as `geometry` or `seams`, which 2025-09 files have in `topology`."""
        return self.node["topology"][key] or self.node[key]


def read_surface(source: Source, node: JsonNode, vertex_count: int) -> Surface:
    simplex_size = max(source.dimension, 3)
    # The 2025-09 revision calls the simplexes `cells`.
    simplexes = node["simplexes"] or node["cells"]
    surface = Surface(
        node,
        edges=_read_vertex_rows(source, node["edges"], vertex_count, 2),
        simplexes=_read_vertex_rows(source, simplexes, vertex_count, simplex_size),
        offsets=_NO_LISTS.offsets,
        corner_vertices=_NO_LISTS.values,
    )
    geometry = list(surface.member("geometry"))
    if (geometry or surface.member("seams")) and not node["edges"]:
        raise node.error("must have edges, since it has geometry or seams")
    if geometry:
        _add_faces_from_geometry(source, surface, geometry)
    elif simplex_size == 3:
        _add_faces_from_triangles(source, surface, vertex_count)
    else:
        _add_faces_from_higher_simplexes(source, surface)
    return surface


def read_seams(source: Source, surface: Surface, count: int) -> Indices:
    """Returns the surface's seams, as indices into its `count` edges, or into its faces in a 4D file."""
    reference = surface.member("seams")
    seams = read_indices(source, reference, count) if reference else np.empty(0, np.int32)
    if (np.diff(seams) <= 0).any():
        source.note_broken_rule(reference, "must be in strictly ascending order")
    return seams


def _read_vertex_rows(source: Source, reference: JsonNode, vertex_count: int, width: int) -> Indices:
    """Returns rows of `width` vertex indices. There are no rows if the accessor is absent."""
    if not reference:
        return np.empty((0, width), np.int32)
    return read_indices(source, reference, vertex_count, width)


def _add_faces_from_geometry(source: Source, surface: Surface, geometry: list[JsonNode]) -> None:
    """Reads the first accessor of `geometry` as the edges of faces, and any second as the faces of cells."""
    faces = read_lists(source, geometry[0], len(surface.edges))
    surface.listed_faces = faces
    surface.offsets = faces.offsets
    surface.corner_vertices, surface.corner_edges = face_loops(source, geometry[0], faces, surface.edges)
    if len(geometry) > 1:
        surface.listed_cells = read_lists(source, geometry[1], surface.face_count)


def _add_faces_from_triangles(source: Source, surface: Surface, vertex_count: int) -> None:
    """Makes a face of each triangle, or of each triangle fan if the surface marks its fans as polygons."""
    rows = np.flatnonzero(_usable_triangles(source, surface, surface.simplexes))
    if (surface.node["polytopeSimplexes"] or surface.node["polytopeCells"]).flag(False):
        rows = rows[_fan_order(surface.simplexes[rows])]
        triangles = surface.simplexes[rows]
        surface.offsets, surface.corner_vertices = polygons_from_fans(triangles, np.arange(vertex_count))
        # A polygon takes all three corners of its first triangle, and the last corner of each other one.
        first_triangles = surface.offsets[:-1] - 2 * np.arange(surface.face_count)
        is_face_corner = np.zeros(triangles.shape, bool)
        is_face_corner[first_triangles] = True
        is_face_corner[:, 2] = True
    else:
        surface.offsets = np.arange(0, 3 * len(rows) + 1, 3, dtype=np.int32)
        surface.corner_vertices = surface.simplexes[rows].ravel()
        is_face_corner = np.ones((len(rows), 3), bool)
    surface.simplex_corners = (3 * rows[:, None] + np.arange(3))[is_face_corner].astype(np.int32)


def _add_faces_from_higher_simplexes(source: Source, surface: Surface) -> None:
    """Makes a face of each distinct triangle in the tetrahedra or higher simplexes, in order of first use."""
    corner_triples = list(combinations(range(surface.simplexes.shape[1]), 3))
    triangles = surface.simplexes[:, corner_triples].reshape(-1, 3)
    first_uses = np.unique(np.sort(triangles, axis=1), axis=0, return_index=True)[1]
    triangles = triangles[np.sort(first_uses)]
    surface.corner_vertices = triangles[_usable_triangles(source, surface, triangles)].ravel()
    surface.offsets = np.arange(0, len(surface.corner_vertices) + 1, 3, dtype=np.int32)


def _fan_order(triangles: Indices) -> Array:
    """Returns an order in which each triangle of a fan follows the one whose rim it continues.

    A fan is a run of triangles that start at the same vertex, and the file may have them in any order. A fan
    that closes on itself has no first triangle, and keeps the file's order.
    """
    indices = np.arange(len(triangles))
    fans = np.cumsum(np.diff(triangles[:, 0], prepend=-1) != 0)
    previous = find_indices(ordered_keys(fans, triangles[:, 1]), ordered_keys(fans, triangles[:, 2]))
    steps_from_first, firsts = steps_to_end(np.where(previous < 0, indices, previous))
    is_in_ring = previous[firsts] >= 0
    return np.lexsort((np.where(is_in_ring, 0, steps_from_first), np.where(is_in_ring, indices, firsts)))


def _usable_triangles(source: Source, surface: Surface, triangles: Indices) -> Mask:
    """Returns which triangles have three different vertices, and warns if any do not."""
    is_usable = have_distinct_corners(triangles)
    if not is_usable.all():
        source.losses.add(G4mfLoss.G4MF_COLLAPSED_TRIANGLES, surface.node.path)
    return is_usable
