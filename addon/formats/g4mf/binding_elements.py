"""Finds, for each corner of a surface, the element of a binding that gives the corner its value."""

from typing import NamedTuple

import numpy as np

from ...mesh.arrays import Array, find_indices, list_indices, next_values, ordered_keys, pair_keys, ranges
from .surfaces import Surface
from .vertex_instances import number_instances

# These are G4MF's dimensions of geometry. Simplexes are not part of the geometry, so they get -1 here.
SIMPLEX = -1
VERTEX = 0
EDGE = 1
FACE = 2
CELL = 3


class BindingKind(NamedTuple):
    """What a binding has values for: each member of dimension `decompose` in each item of `geometry`.

    For example, `(FACE, VERTEX)` has a value for each corner of each face, and `(FACE, FACE)` has one for
    each face. The fields are G4MF's `geometryDimension` and `decomposeDimension`.
    """

    geometry: int
    decompose: int

    @property
    def has_lists(self) -> bool:
        """Whether the items vary in size, so that the file has a list of indices for each item."""
        return self.geometry >= FACE and self.decompose != self.geometry


PER_VERTEX = BindingKind(VERTEX, VERTEX)
PER_EDGE_END = BindingKind(EDGE, VERTEX)
PER_EDGE = BindingKind(EDGE, EDGE)
PER_FACE_CORNER = BindingKind(FACE, VERTEX)
PER_FACE_EDGE = BindingKind(FACE, EDGE)
PER_FACE = BindingKind(FACE, FACE)
PER_CELL_VERTEX = BindingKind(CELL, VERTEX)
PER_CELL_EDGE = BindingKind(CELL, EDGE)
PER_CELL_FACE = BindingKind(CELL, FACE)
PER_CELL = BindingKind(CELL, CELL)
PER_SIMPLEX_CORNER = BindingKind(SIMPLEX, VERTEX)
PER_SIMPLEX = BindingKind(SIMPLEX, SIMPLEX)


class CornerElements:
    """Maps the corners of a surface to the elements that a binding of any kind has values for.

    A surface with no faces has no corners. The ends of its edges take their place, or all vertices if it has
    no edges either. An element of -1 means that no element covers the corner.
    """

    def __init__(self, surface: Surface, vertex_count: int) -> None:
        self._surface = surface
        self._vertex_count = vertex_count
        if surface.has_faces:
            self.corner_vertices: Array = surface.corner_vertices
        elif len(surface.edges):
            self.corner_vertices = surface.edges.ravel()
        else:
            self.corner_vertices = np.arange(vertex_count)

    def can_bind(self, kind: BindingKind) -> bool:
        """Returns whether the surface has any of the items that this kind of binding refers to."""
        surface = self._surface
        if kind.geometry == SIMPLEX:
            return surface.has_faces and len(surface.simplexes) > 0
        if kind.geometry == EDGE:
            return len(surface.edges) > 0
        if kind.geometry == FACE:
            return len(surface.listed_faces.values) > 0
        if kind.geometry == CELL:
            return len(surface.listed_cells.values) > 0
        return True

    def elements(self, kind: BindingKind) -> tuple[Array, int]:
        """Returns the element of each corner, and the number of elements in a binding of this kind."""
        surface = self._surface
        if kind == PER_SIMPLEX_CORNER:
            return self._simplex_corners(), surface.simplexes.size
        if kind == PER_SIMPLEX:
            return self._simplex_corners() // 3, len(surface.simplexes)
        if kind == PER_VERTEX:
            return self.corner_vertices, self._vertex_count
        if kind == PER_EDGE:
            return self.corner_edges(), len(surface.edges)
        if kind == PER_EDGE_END:
            edges = self.corner_edges()
            is_second_end = surface.edges[edges, 0] != self.corner_vertices
            return np.where(edges < 0, -1, 2 * edges + is_second_end), surface.edges.size
        if kind == PER_FACE:
            return list_indices(surface.offsets), surface.face_count
        corner_instances, instance_items = self.instances(kind)
        if kind == PER_CELL:
            # The added -1 is picked by the corners whose instance is -1.
            return np.append(instance_items, -1)[corner_instances], len(surface.listed_cells.offsets) - 1
        return corner_instances, len(instance_items)

    def instances(self, kind: BindingKind) -> tuple[Array, Array]:
        """Returns the instance of each corner, and the face or cell that each instance belongs to."""
        corner_faces = list_indices(self._surface.offsets)
        if kind.geometry == FACE:
            return self._instances_in_faces(corner_faces, kind.decompose)
        return self._instances_in_cells(corner_faces, kind.decompose)

    def corner_edges(self) -> Array:
        """Returns the edge that leaves each corner, or -1 if the surface does not list that edge."""
        surface = self._surface
        if not surface.has_faces:
            return np.arange(surface.edges.size) // 2
        if surface.corner_edges is not None:
            return surface.corner_edges
        sides = np.column_stack([self.corner_vertices, next_values(self.corner_vertices, surface.offsets)])
        return find_indices(pair_keys(sides), pair_keys(surface.edges))

    def _instances_in_faces(self, corner_faces: Array, decompose: int) -> tuple[Array, Array]:
        surface = self._surface
        listed_edges = surface.listed_faces.values
        # Members are numbered in the order in which the file lists them, which may not be the order round
        # the face. So the file's uses come first, and the corners come last, only to look up their numbers.
        if decompose == EDGE:
            faces = [corner_faces, corner_faces]
            members = [listed_edges, self.corner_edges()]
        else:
            starts = surface.offsets[:-1]
            faces = [corner_faces[starts], np.repeat(corner_faces, 2), corner_faces]
            listed_vertices = surface.edges[listed_edges].ravel()
            members = [self.corner_vertices[starts], listed_vertices, self.corner_vertices]
        use_faces = np.concatenate(faces)
        instances, first_uses = number_instances(use_faces, np.concatenate(members))
        return instances[-len(corner_faces) :], use_faces[first_uses]

    def _instances_in_cells(self, corner_faces: Array, decompose: int) -> tuple[Array, Array]:
        surface = self._surface
        cell_offsets, cell_faces = surface.listed_cells
        face_sizes = np.diff(surface.offsets)[cell_faces]
        corners = ranges(surface.offsets[cell_faces], face_sizes)
        cells = np.repeat(list_indices(cell_offsets), face_sizes)
        corner_members = {
            VERTEX: self.corner_vertices,
            EDGE: self.corner_edges(),
            FACE: corner_faces,
            CELL: np.zeros_like(corner_faces),
        }
        instances, first_uses = number_instances(cells, corner_members[decompose][corners])
        corner_instances = np.full(len(corner_faces), -1)
        corner_instances[corners] = instances
        return corner_instances, cells[first_uses]

    def _simplex_corners(self) -> Array:
        """Returns the triangle corner that matches each face corner, as an index into the flat simplexes.

        The best match has the same side leaving it. Failing that, any corner at the same vertex is taken.
        """
        surface = self._surface
        if surface.simplex_corners is not None:
            return surface.simplex_corners
        sides = ordered_keys(self.corner_vertices, next_values(self.corner_vertices, surface.offsets))
        starts = surface.simplexes.ravel()
        matches = np.full(len(sides), -1)
        # The second shift finds triangles that are wound against their face.
        for shift in (-1, 1):
            ends = np.roll(surface.simplexes, shift, axis=1).ravel()
            matches = np.where(matches < 0, find_indices(sides, ordered_keys(starts, ends)), matches)
        return np.where(matches < 0, find_indices(self.corner_vertices, starts), matches)
