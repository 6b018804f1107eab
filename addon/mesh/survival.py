"""Finds which features of a mesh survive a round trip through a format that may split, reorder and round it.

Elements are matched by where they are, so a UV map survives even if the vertices under it were split.
"""

import re
from dataclasses import replace

import numpy as np

from .arrays import Array, Floats, find_indices, zero_non_finite
from .color import bytes_to_linear
from .features import Feature, attribute_features, features_of
from .locations import element_keys, location_ids
from .model import Attribute, AttributeType, Domain, Mesh, VertexGroup, on_corners
from .shading import corner_normals

# This tolerance allows for a value that was stored in a byte.
_VALUE_TOLERANCE = 0.005
# This tolerance is a share of the mesh's extent.
_SHAPE_KEY_TOLERANCE = 1e-4
# All faces with at least this many corners count as n-gons.
_NGON_SIZE = 5
_FACE_SIZES = {Feature.TRIANGLES: 3, Feature.QUADS: 4, Feature.NGONS: _NGON_SIZE}


def surviving_features(before: Mesh, after: Mesh) -> dict[Feature, bool]:
    """Returns, for each feature of `before`, whether `after` still has it. Both must be in the same space."""
    trip = _RoundTrip(before, after)
    survives = trip.surviving_geometry()
    survives |= {feature: True for feature in features_of(before) if feature not in _FACE_SIZES}
    for name, feature in attribute_features(before):
        survives[feature] &= trip.keeps_values(before.attributes[name], _counterpart(before, name, after))
    checks = {
        Feature.MATERIAL_SLOTS: trip.keeps_materials,
        Feature.VERTEX_GROUPS: trip.keeps_vertex_groups,
        Feature.SHAPE_KEYS: trip.keeps_shape_keys,
        Feature.CUSTOM_NORMALS: trip.keeps_normals,
    }
    for feature, check in checks.items():
        if feature in survives:
            survives[feature] = check()
    return {feature: bool(survives[feature]) for feature in Feature if feature in survives}


def plain_name(name: str) -> str:
    """Returns a form of the name that stays the same when a format respells it.

    Several formats allow only letters, digits and underscores, and no digit at the start.
    """
    return re.sub(r"\W", "_", name).lstrip("_")


def _counterpart(before: Mesh, name: str, after: Mesh) -> Attribute | None:
    """Returns the attribute of `after` that corresponds to the named attribute of `before`.

    A UV map or a color attribute that has lost its name is matched by its position in the list.
    """
    for old_names, new_names in ((before.uv_maps, after.uv_maps), (before.colors, after.colors)):
        if name in old_names and name not in new_names and old_names.index(name) < len(new_names):
            return after.attributes[new_names[old_names.index(name)]]
    return after.attributes.get(name)


class _RoundTrip:
    """A mesh before and after a round trip, with the vertices of the two matched by location."""

    def __init__(self, before: Mesh, after: Mesh) -> None:
        self._before = before
        self._after = after
        self._old_locations, self._new_locations = location_ids(before.positions, after.positions)

    def surviving_geometry(self) -> dict[Feature, bool]:
        """Returns whether the shared vertices, the edges, each size of face and the order survive."""
        survives = {Feature.SHARED_VERTICES: _equal_in_any_order(*self._keys(Domain.VERTEX))}
        if len(self._before.edges):
            survives[Feature.EDGES] = _equal_in_any_order(*self._keys(Domain.EDGE))
        old_faces, new_faces = self._keys(Domain.FACE)
        sizes = np.minimum(self._before.face_sizes, _NGON_SIZE)
        for feature, size in _FACE_SIZES.items():
            has_size = sizes == size
            if has_size.any():
                survives[feature] = bool((find_indices(old_faces[has_size], new_faces) >= 0).all())
        survives[Feature.ORDER] = self._keeps_order()
        return survives

    def _keeps_order(self) -> bool:
        return (
            np.array_equal(self._old_locations, self._new_locations)
            and np.array_equal(self._before.edges, self._after.edges)
            and np.array_equal(self._before.face_offsets, self._after.face_offsets)
            and np.array_equal(self._before.corner_vertices, self._after.corner_vertices)
        )

    def keeps_values(self, old: Attribute, new: Attribute | None) -> bool:
        """Returns whether the new attribute has the old one's values at the same locations."""
        if new is None or (old.domain is Domain.EDGE) != (new.domain is Domain.EDGE):
            return False
        if old.domain is new.domain and old.domain in (Domain.VERTEX, Domain.EDGE):
            return self._same_ranges(old.domain, _as_float_rows(old), _as_float_rows(new))
        # A face may have been split, but the values of its corners are still at the same locations.
        old_values = on_corners(self._before, replace(old, values=_as_float_rows(old)))
        new_values = on_corners(self._after, replace(new, values=_as_float_rows(new)))
        return self._same_ranges(Domain.CORNER, old_values, new_values)

    def keeps_materials(self) -> bool:
        """Returns whether the material slots have the same names and are used by the same faces."""
        if _material_names(self._before) != _material_names(self._after):
            return False
        old_slots = Attribute(Domain.FACE, AttributeType.INT, self._before.face_slots)
        new_slots = Attribute(Domain.FACE, AttributeType.INT, self._after.face_slots)
        return self.keeps_values(old_slots, new_slots)

    def keeps_vertex_groups(self) -> bool:
        old_groups = _weights_by_name(self._before)
        new_groups = _weights_by_name(self._after)
        return all(self.keeps_values(weights, new_groups.get(name)) for name, weights in old_groups.items())

    def keeps_shape_keys(self) -> bool:
        """Returns whether every shape key survives. The basis may have another name."""
        if not self._after.shape_keys:
            return False
        new_keys = _shapes_by_name(self._after)
        extent = float(np.abs(self._before.positions).max(initial=0)) or 1
        for name, positions in _shapes_by_name(self._before).items():
            if name not in new_keys:
                return False
            if not self._same_ranges(
                Domain.VERTEX, positions / extent, new_keys[name] / extent, _SHAPE_KEY_TOLERANCE
            ):
                return False
        return True

    def keeps_normals(self) -> bool:
        return self._same_ranges(Domain.CORNER, corner_normals(self._before), corner_normals(self._after))

    def _keys(self, domain: Domain) -> tuple[Array, Array]:
        """Returns the location keys of the old and of the new elements of `domain`."""
        old_keys = element_keys(self._before, self._old_locations, domain)
        new_keys = element_keys(self._after, self._new_locations, domain)
        return old_keys, new_keys

    def _same_ranges(
        self, domain: Domain, old_values: Array, new_values: Array, tolerance: float = _VALUE_TOLERANCE
    ) -> bool:
        """Returns whether the least and the greatest value at each old location are unchanged."""
        if old_values.shape[1] != new_values.shape[1]:
            return False
        old_keys, new_keys = self._keys(domain)
        distinct_keys = np.unique(old_keys)
        old_ranges = _value_ranges(distinct_keys, old_keys, old_values)
        new_ranges = _value_ranges(distinct_keys, new_keys, new_values)
        return bool(np.allclose(old_ranges, new_ranges, rtol=0, atol=tolerance))


def _value_ranges(distinct_keys: Array, keys: Array, values: Array) -> Array:
    """Returns, for each distinct key, the maxima and then the negated minima of the values that have it.

    A key that has no values gets zeros.
    """
    indices = find_indices(keys, distinct_keys)
    with_negated = np.hstack([values, -values])
    maxima = np.full((len(distinct_keys), with_negated.shape[1]), -np.inf)
    np.maximum.at(maxima, indices[indices >= 0], with_negated[indices >= 0])
    return np.where(np.isinf(maxima), 0, maxima)


def _equal_in_any_order(old: Array, new: Array) -> bool:
    return np.array_equal(np.sort(old), np.sort(new))


def _as_float_rows(attribute: Attribute) -> Array:
    """Returns the attribute's values as rows of finite floats, so that any two types can be compared."""
    values = attribute.values
    if attribute.type is AttributeType.BYTE_COLOR:
        values = bytes_to_linear(values)
    if values.ndim == 1:
        values = values[:, None]
    return zero_non_finite(values).astype(np.float64)


def _material_names(mesh: Mesh) -> list[str]:
    return [plain_name(name or "") for name in mesh.material_slots]


def _shapes_by_name(mesh: Mesh) -> dict[str, Floats]:
    """Returns the positions of each shape key but the basis."""
    return {plain_name(key.name): key.positions for key in mesh.shape_keys[1:]}


def _weights_by_name(mesh: Mesh) -> dict[str, Attribute]:
    return {plain_name(group.name): _weights(mesh, group) for group in mesh.vertex_groups}


def _weights(mesh: Mesh, group: VertexGroup) -> Attribute:
    """Returns a vertex group as an attribute, with zero for the vertices that are not members."""
    weights = np.zeros(len(mesh.positions), np.float32)
    weights[group.vertices] = group.weights
    return Attribute(Domain.VERTEX, AttributeType.FLOAT, weights)
