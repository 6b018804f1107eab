"""Reads a binding of any kind, or its 2025-09 form, as values on a surface's corners or vertices."""

import numpy as np

from ...mesh.arrays import Array, Ragged, take_rows
from ...storage.json_tree import JsonNode
from .accessors import read_accessor, read_floats, read_indices, read_lists
from .binding_elements import (
    FACE,
    PER_CELL,
    PER_CELL_EDGE,
    PER_CELL_FACE,
    PER_CELL_VERTEX,
    PER_EDGE,
    PER_EDGE_END,
    PER_FACE,
    PER_FACE_CORNER,
    PER_FACE_EDGE,
    PER_SIMPLEX,
    PER_SIMPLEX_CORNER,
    PER_VERTEX,
    BindingKind,
    CornerElements,
)
from .losses import G4mfLoss
from .source import NO_INDEX, Source
from .surfaces import Surface

# A binding may offer several kinds. They are tried from the most exact account of a corner to the least.
_PREFERRED_KINDS = (
    PER_FACE_CORNER,
    PER_SIMPLEX_CORNER,
    PER_CELL_VERTEX,
    PER_VERTEX,
    PER_EDGE_END,
    PER_FACE_EDGE,
    PER_CELL_EDGE,
    PER_EDGE,
    PER_FACE,
    PER_CELL_FACE,
    PER_SIMPLEX,
    PER_CELL,
)

# The 2025-09 revision has no bindings, but a plain accessor of values for each kind. The best comes first.
OldAccessors = dict[BindingKind, JsonNode]
_PREFERRED_OLD_KINDS = (PER_FACE_CORNER, PER_SIMPLEX_CORNER, PER_SIMPLEX, PER_EDGE)


class BindingReader:
    """Reads the normals, UVs and colours that are bound to one surface."""

    def __init__(self, source: Source, surface: Surface, vertex_count: int) -> None:
        self._source = source
        self._surface = surface
        self._corners = CornerElements(surface, vertex_count)
        self.has_faces = surface.has_faces
        # `read` returns a row for each of these vertices. With faces, they are those of the corners.
        self.vertices = self._corners.corner_vertices
        # This is set once a binding has left any corner without a value.
        self.has_unbound_corners = False

    def read(self, binding: JsonNode, old_accessors: OldAccessors, *widths: int) -> Array | None:
        """Returns a row of values for each of `vertices`, or None if nothing is bound to them.

        `old_accessors` is used if `binding` is not a JSON object. A row that has no value is NaN.
        """
        if isinstance(binding.value, dict):
            return self._read_binding(binding, widths)
        return self._read_old_accessors(old_accessors, widths)

    def _read_old_accessors(self, accessors: OldAccessors, widths: tuple[int, ...]) -> Array | None:
        for kind in _PREFERRED_OLD_KINDS:
            reference = accessors.get(kind)
            if kind == PER_SIMPLEX_CORNER and not len(self._surface.simplexes):
                # Without simplexes, the vertex instances are the ends of the edges, or else the vertices.
                kind = PER_EDGE_END if len(self._surface.edges) else PER_VERTEX
            if not reference or not self._corners.can_bind(kind):
                continue
            values = read_floats(self._source, reference, *widths)
            elements, count = self._corners.elements(kind)
            if len(values) < count:
                raise reference.error(f"must have a value for each of {count} elements, not {len(values)}")
            return _corner_values(values, np.arange(count), elements)
        return None

    def _read_binding(self, binding: JsonNode, widths: tuple[int, ...]) -> Array | None:
        index_accessors = _index_accessors(binding)
        kind = self._best_kind(index_accessors)
        if kind is None:
            if any(self._has_indices(reference) for reference in index_accessors.values()):
                self._source.losses.add(G4mfLoss.G4MF_UNBOUND_VALUES, binding.path)
            return None

        values = read_floats(self._source, binding["values"], *widths)
        reference = index_accessors[kind]
        if kind.has_lists:
            lists = read_lists(self._source, reference, len(values), self._surface.offsets)
            if kind.geometry == FACE and self._is_in_corner_order(lists):
                return take_rows(values, lists.values)
            indices = lists.values
            elements = self._elements_in_lists(reference, kind, lists)
        else:
            indices = read_indices(self._source, reference, len(values), width=None)
            elements = self._elements_in_flat_indices(reference, kind, len(indices))
        if _has_gaps(elements):
            self.has_unbound_corners = True
            self._source.losses.add(G4mfLoss.G4MF_SHORT_BINDINGS, binding.path)
        return _corner_values(values, indices, elements)

    def _best_kind(self, index_accessors: dict[BindingKind, JsonNode]) -> BindingKind | None:
        """Returns the most exact kind that has indices and fits the surface, or None if there is none."""
        for kind in _PREFERRED_KINDS:
            if self._has_indices(index_accessors.get(kind)) and self._corners.can_bind(kind):
                return kind
        return None

    def _has_indices(self, reference: JsonNode | None) -> bool:
        # Godot 4D writes -1 for an accessor that would be empty.
        if not reference or reference.value == NO_INDEX:
            return False
        return read_accessor(self._source, reference).size > 0

    def _is_in_corner_order(self, lists: Ragged) -> bool:
        """Returns whether the faces' lists already hold one index for each corner, in the corners' order."""
        surface = self._surface
        if not np.array_equal(lists.offsets, surface.offsets):
            return False
        return np.array_equal(surface.listed_faces.values, self._corners.corner_edges())

    def _elements_in_flat_indices(self, reference: JsonNode, kind: BindingKind, index_count: int) -> Array:
        """Returns each corner's position in a flat accessor of indices, or -1 if that ends too soon."""
        elements, count = self._corners.elements(kind)
        if index_count > count:
            raise reference.error(f"must have an index for each of {count} elements, not {index_count}")
        return np.where(elements < index_count, elements, -1)

    def _elements_in_lists(self, reference: JsonNode, kind: BindingKind, lists: Ragged) -> Array:
        """Returns each corner's position in `lists.values`, or -1 if its face or cell has no values.

        A face or cell has no values if its list is empty, or if the lists end before it.
        """
        corner_instances, instance_items = self._corners.instances(kind)
        items = self._surface.listed_faces if kind.geometry == FACE else self._surface.listed_cells
        expected_sizes = np.bincount(instance_items, minlength=len(items.offsets) - 1)
        sizes = np.diff(lists.offsets)
        if len(sizes) > len(expected_sizes):
            raise reference.error(f"must have a list for each of {len(expected_sizes)} geometry items")
        sizes = np.pad(sizes, (0, len(expected_sizes) - len(sizes)))
        if ((sizes != expected_sizes) & (sizes > 0)).any():
            raise reference.error(
                f"must have an index for each of {len(instance_items)} elements, not {len(lists.values)}"
            )
        has_value = sizes[instance_items] > 0
        positions = np.where(has_value, np.cumsum(has_value) - 1, -1)
        # The added -1 is picked by the corners whose instance is -1.
        return np.append(positions, -1)[corner_instances]


def _index_accessors(binding: JsonNode) -> dict[BindingKind, JsonNode]:
    """Returns the accessor of indices for each kind that a binding offers. An accessor may be absent."""
    accessors = {PER_SIMPLEX_CORNER: binding["simplexes"], PER_SIMPLEX: binding["perSimplex"]}
    for entry in binding["geometry"]:
        geometry = entry["geometryDimension"].index()
        decompose = entry["decomposeDimension"].index(below=geometry + 1, default=0)
        accessors[BindingKind(geometry, decompose)] = entry["accessor"]
    return accessors


def _has_gaps(elements: Array) -> bool:
    """Returns whether any corner has the element -1."""
    return bool(len(elements) and elements.min() < 0)


def _corner_values(values: Array, indices: Array, elements: Array) -> Array:
    """Returns `values[indices[elements]]`, with a row of NaN for each element of -1."""
    if _has_gaps(elements):
        padded = np.vstack([values, np.full(values.shape[1], np.nan, values.dtype)])
        return padded[np.append(indices, -1)[elements]]
    return take_rows(values, take_rows(indices, elements))
