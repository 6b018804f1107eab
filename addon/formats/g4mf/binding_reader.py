"""Reads a binding of any kind, or its 2025-09 form, as values on a surface's corners or vertices."""

import numpy as np

from ...mesh.arrays import Array, Ragged, find, next_values, ordered_keys, owners, pair_keys, pick, ranges
from ...storage.json_tree import JsonNode
from .accessors import read_accessor, read_floats, read_indices, read_lists
from .instances import number_instances
from .losses import G4mfLoss
from .source import Source
from .surfaces import Surface

# Geometry and decompose dimensions, from the most exact account of a corner to the least.
_SIMPLEXES, _PER_SIMPLEX = (-1, 0), (-1, -1)
_PREFERENCE = [
    (2, 0),
    _SIMPLEXES,
    (3, 0),
    (0, 0),
    (1, 0),
    (2, 1),
    (3, 1),
    (1, 1),
    (2, 2),
    (3, 2),
    _PER_SIMPLEX,
    (3, 3),
]
# What each plain accessor of the 2025-09 revision has a value for.
_OLD_KINDS = {"topology": (2, 0), "instances": _SIMPLEXES, "perCell": _PER_SIMPLEX, "perEdge": (1, 1)}


class BindingReader:
    def __init__(self, source: Source, surface: Surface, vertex_count: int) -> None:
        self._source = source
        self._surface = surface
        self._vertex_count = vertex_count
        self.is_short = False  # Whether a binding has left corners without a value.
        # A surface with no faces has its values on the ends of its edges, or else on all vertices.
        self.has_faces = bool(len(surface.corner_vertices))
        loose = surface.edges.ravel() if len(surface.edges) else np.arange(vertex_count)
        self.vertices = surface.corner_vertices if self.has_faces else loose

    def read(
        self, binding: JsonNode, old: dict[str, JsonNode], *widths: int, finite: bool = True
    ) -> Array | None:
        """A row for each of `vertices`, or None if nothing is bound to them. `old` is by `_OLD_KINDS`."""
        if isinstance(binding.value, dict):
            return self._read_binding(binding, widths, finite)
        for name, kind in _OLD_KINDS.items():
            reference = old.get(name)
            if kind == _SIMPLEXES and not len(self._surface.simplexes):
                kind = (1, 0) if len(self._surface.edges) else (0, 0)
            if reference and self._applies(kind):
                values = read_floats(self._source, reference, *widths, finite=finite)
                places, count = self._places(kind)
                if len(values) < count:
                    raise reference.error(
                        f"must have a value for each of {count} elements, not {len(values)}"
                    )
                return self._pick(values, np.arange(count), places)
        return None

    def _read_binding(self, binding: JsonNode, widths: tuple[int, ...], finite: bool) -> Array | None:
        offered = {_SIMPLEXES: binding["simplexes"], _PER_SIMPLEX: binding["perSimplex"]}
        for entry in binding["geometry"]:
            dimension = entry["geometryDimension"].index()
            offered[dimension, entry["decomposeDimension"].index(dimension + 1, default=0)] = entry[
                "accessor"
            ]
        kind = next(
            (each for each in _PREFERENCE if self._is_filled(offered.get(each)) and self._applies(each)), None
        )
        if kind is None:
            if any(map(self._is_filled, offered.values())):
                self._source.losses.add(G4mfLoss.G4MF_UNBOUND_VALUES, binding.path)
            return None

        values, reference = (
            read_floats(self._source, binding["values"], *widths, finite=finite),
            offered[kind],
        )
        if not (kind[0] >= 2 and kind[0] != kind[1]):
            indices = read_indices(self._source, reference, len(values), width=None)
            places, count = self._places(kind)
            if len(indices) > count:
                raise reference.error(f"must have an index for each of {count} elements, not {len(indices)}")
            return self._pick_given(binding, values, indices, np.where(places < len(indices), places, -1))
        lists = read_lists(self._source, reference, len(values), self._surface.offsets)
        is_per_corner = kind[0] == 2 and np.array_equal(lists.offsets, self._surface.offsets)
        if is_per_corner and np.array_equal(self._surface.listed_faces.values, self._edges()):
            return pick(values, lists.values)
        return self._pick_given(binding, values, lists.values, self._places_in_lists(reference, kind, lists))

    def _is_filled(self, reference: JsonNode | None) -> bool:
        """Godot 4D writes -1 for an accessor that would be empty."""
        return bool(reference and reference.value != -1 and read_accessor(self._source, reference).size)

    def _pick_given(self, binding: JsonNode, values: Array, indices: Array, places: Array) -> Array:
        if len(places) and places.min() < 0:
            self.is_short = True
            self._source.losses.add(G4mfLoss.G4MF_SHORT_BINDINGS, binding.path)
        return self._pick(values, indices, places)

    def _places_in_lists(self, reference: JsonNode, kind: tuple[int, int], lists: Ragged) -> Array:
        """An item has no values if its list is empty, or if the lists end before it."""
        places, items = self._instances(kind)
        listed = self._surface.listed_faces if kind[0] == 2 else self._surface.listed_cells
        wanted, sizes = np.bincount(items, minlength=len(listed.offsets) - 1), np.diff(lists.offsets)
        if len(sizes) > len(wanted):
            raise reference.error(f"must have a list for each of {len(wanted)} geometry items")
        sizes = np.pad(sizes, (0, len(wanted) - len(sizes)))
        if ((sizes != wanted) & (sizes > 0)).any():
            raise reference.error(
                f"must have an index for each of {len(items)} elements, not {len(lists.values)}"
            )
        is_given = sizes[items] > 0
        return np.append(np.where(is_given, np.cumsum(is_given) - 1, -1), -1)[places]

    def _pick(self, values: Array, indices: Array, places: Array) -> Array:
        """A place of -1 has no value, and gets NaN."""
        if len(places) and places.min() < 0:
            padded = np.vstack([values, np.full(values.shape[1], np.nan, values.dtype)])
            return padded[np.append(indices, -1)[places]]
        return pick(values, pick(indices, places))

    def _applies(self, kind: tuple[int, int]) -> bool:
        surface = self._surface
        if kind[0] == -1:
            return self.has_faces and bool(len(surface.simplexes))
        return bool(
            [1, len(surface.edges), len(surface.listed_faces.values), len(surface.listed_cells.values)][
                kind[0]
            ]
        )

    def _places(self, kind: tuple[int, int]) -> tuple[Array, int]:
        """For each of `vertices`, the element that binds it; and how many elements there are."""
        surface, (dimension, decomposed) = self._surface, kind
        if dimension == -1:
            corners = self._simplex_corners()
            return (
                (corners, surface.simplexes.size)
                if kind == _SIMPLEXES
                else (corners // 3, len(surface.simplexes))
            )
        if dimension == 0:
            return self.vertices, self._vertex_count
        if dimension == 1:
            edges = self._edges()
            if decomposed == 1:
                return edges, len(surface.edges)
            return np.where(
                edges < 0, -1, 2 * edges + (surface.edges[edges, 0] != self.vertices)
            ), surface.edges.size
        if kind == (2, 2):
            return owners(surface.offsets), len(surface.offsets) - 1
        places, items = self._instances(kind)
        if kind == (3, 3):
            return np.append(items, -1)[places], len(surface.listed_cells.offsets) - 1
        return places, len(items)

    def _instances(self, kind: tuple[int, int]) -> tuple[Array, Array]:
        """For each of `vertices`, its place among the members of all items; and each member's item."""
        surface, faces = self._surface, owners(self._surface.offsets)
        if kind[0] == 2:
            return self._instances_in_faces(faces, kind[1])
        cell_offsets, cell_faces = surface.listed_cells
        sizes = np.diff(surface.offsets)[cell_faces]
        corners, cells = ranges(surface.offsets[cell_faces], sizes), np.repeat(owners(cell_offsets), sizes)
        members = [self.vertices, self._edges(), faces, np.zeros_like(faces)][kind[1]][corners]
        instances, first_uses = number_instances(cells, members)
        places = np.full(len(faces), -1)
        places[corners] = instances
        return places, cells[first_uses]

    def _instances_in_faces(self, faces: Array, decomposed: int) -> tuple[Array, Array]:
        surface, listed = self._surface, self._surface.listed_faces.values
        # Members count in the order in which the file lists them, which may not be the order round the face.
        if decomposed == 1:
            items, members = [faces, faces], [listed, self._edges()]
        else:
            starts = surface.offsets[:-1]
            items = [faces[starts], np.repeat(faces, 2), faces]
            members = [self.vertices[starts], surface.edges[listed].ravel(), self.vertices]
        instances, first_uses = number_instances(np.concatenate(items), np.concatenate(members))
        return instances[-len(faces) :], np.concatenate(items)[first_uses]

    def _edges(self) -> Array:
        surface = self._surface
        if not self.has_faces:
            return np.arange(surface.edges.size) // 2
        if surface.corner_edges is not None:
            return surface.corner_edges
        sides = np.column_stack([self.vertices, next_values(self.vertices, surface.offsets)])
        return find(pair_keys(sides), pair_keys(surface.edges))

    def _simplex_corners(self) -> Array:
        """A corner of a face is that of the triangle which has the face's side leaving it."""
        surface = self._surface
        if surface.simplex_corners is not None:
            return surface.simplex_corners
        sides = ordered_keys(self.vertices, next_values(self.vertices, surface.offsets))
        starts = surface.simplexes.ravel()
        places = np.full(len(sides), -1)
        for turn in (-1, 1):  # the second for triangles that are wound against their face
            ends = np.roll(surface.simplexes, turn, axis=1).ravel()
            places = np.where(places < 0, find(sides, ordered_keys(starts, ends)), places)
        return np.where(places < 0, find(self.vertices, starts), places)
