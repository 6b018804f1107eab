"""Which of a mesh's features survive a trip through a format that may split, reorder and round it.

Elements are matched by where they are, so a UV map survives even if the vertices under it were split.
"""

import re

import numpy as np

from .arrays import Array, find, finite, owners, pair_keys, row_ids
from .color import bytes_to_linear
from .features import Feature, attribute_features, features_of
from .model import Attribute, AttributeType, Domain, Mesh, on_corners
from .shading import corner_normals

# As shares of the mesh's extent, tried in turn: exact; six decimals or a change of axes; 16 bits.
_NEARNESS = (0, 2e-6, 2e-5)
# It covers a value that was stored in a byte.
_CLOSE = 0.005
_BY_SIZE = {Feature.TRIANGLES: 3, Feature.QUADS: 4, Feature.NGONS: 5}


def surviving_features(before: Mesh, after: Mesh) -> dict[Feature, bool]:
    """For each feature that `before` has. Both meshes are in one space."""
    match = _Match(before, after)
    found = match.geometry() | {feature: True for feature in features_of(before) if feature not in _BY_SIZE}
    for name, feature in attribute_features(before):
        found[feature] &= match.has_values(before.attributes[name], _counterpart(before, name, after))
    for feature, survives in (
        (Feature.MATERIAL_SLOTS, match.has_materials),
        (Feature.VERTEX_GROUPS, match.has_groups),
        (Feature.SHAPE_KEYS, match.has_shape_keys),
        (Feature.CUSTOM_NORMALS, match.has_normals),
    ):
        if feature in found:
            found[feature] = survives()
    return {feature: bool(found[feature]) for feature in Feature if feature in found}


def _counterpart(before: Mesh, name: str, after: Mesh) -> Attribute | None:
    """UV maps and colours may have lost their names."""
    for old, new in ((before.uv_maps, after.uv_maps), (before.colors, after.colors)):
        if name in old and name not in new and old.index(name) < len(new):
            return after.attributes[new[old.index(name)]]
    return after.attributes.get(name)


def _places(before: Array, after: Array) -> tuple[Array, Array]:
    """A number for each point of both, the same where they coincide."""
    points = np.concatenate([before, after]).astype(np.float64)
    extent = max(float(np.abs(before).max(initial=0)), 1)
    order = np.argsort(points, axis=0)
    gaps = np.diff(np.take_along_axis(points, order, axis=0), axis=0, prepend=-np.inf)
    steps = np.empty(points.shape, np.int64)
    for near in _NEARNESS:
        np.put_along_axis(steps, order, np.cumsum(gaps > near * extent, axis=0), axis=0)
        old, new = np.split(row_ids(steps), [len(before)])
        if np.isin(new, old).all():
            break
    return old, new


class _Match:
    def __init__(self, before: Mesh, after: Mesh) -> None:
        self._meshes = (before, after)
        self._places = _places(before.positions, after.positions)

    def geometry(self) -> dict[Feature, bool]:
        (before, after), places = self._meshes, self._places
        found = {Feature.SHARED_VERTICES: _same_members(*places)}
        if len(before.edges):
            found[Feature.EDGES] = _same_members(*self._keys(Domain.EDGE))
        old_faces, new_faces = self._keys(Domain.FACE)
        for feature, size in _BY_SIZE.items():
            if (chosen := np.minimum(before.face_sizes, 5) == size).any():
                found[feature] = bool((find(old_faces[chosen], new_faces) >= 0).all())
        found[Feature.ORDER] = np.array_equal(*places) and all(
            np.array_equal(getattr(before, name), getattr(after, name))
            for name in ("edges", "face_offsets", "corner_vertices")
        )
        return found

    def has_values(self, old: Attribute, new: Attribute | None) -> bool:
        if new is None or (Domain.EDGE in (old.domain, new.domain) and old.domain is not new.domain):
            return False
        if old.domain is new.domain and old.domain in (Domain.VERTEX, Domain.EDGE):
            return _same_ranges(self._keys(old.domain), (_numbers(old), _numbers(new)))
        # A face may have been split, but its corners' values are still at the same places.
        pairs = zip(self._meshes, (old, new), strict=True)
        values = [on_corners(mesh, Attribute(each.domain, each.type, _numbers(each))) for mesh, each in pairs]
        return _same_ranges(self._keys(Domain.CORNER), (values[0], values[1]))

    def has_materials(self) -> bool:
        old, new = ([plain_name(name or "") for name in mesh.material_slots] for mesh in self._meshes)
        slots = (Attribute(Domain.FACE, AttributeType.INT, mesh.face_slots) for mesh in self._meshes)
        return old == new and self.has_values(*slots)

    def has_groups(self) -> bool:
        old, new = (
            {plain_name(group.name): _weights(mesh, index) for index, group in enumerate(mesh.vertex_groups)}
            for mesh in self._meshes
        )
        return all(self.has_values(weights, new.get(name)) for name, weights in old.items())

    def has_shape_keys(self) -> bool:
        """The basis may have another name."""
        old, new = (
            {plain_name(key.name): key.positions for key in mesh.shape_keys[1:]} for mesh in self._meshes
        )
        extent = float(np.abs(self._meshes[0].positions).max(initial=0)) or 1
        return bool(self._meshes[1].shape_keys) and all(
            name in new and _same_ranges(self._places, (points / extent, new[name] / extent), _CLOSE / 50)
            for name, points in old.items()
        )

    def has_normals(self) -> bool:
        old, new = (corner_normals(mesh) for mesh in self._meshes)
        return _same_ranges(self._keys(Domain.CORNER), (old, new))

    def _keys(self, domain: Domain) -> tuple[Array, Array]:
        old, new = (
            _element_keys(mesh, places, domain)
            for mesh, places in zip(self._meshes, self._places, strict=True)
        )
        return old, new


def _element_keys(mesh: Mesh, places: Array, domain: Domain) -> Array:
    if domain is Domain.VERTEX:
        return places
    if domain is Domain.EDGE:
        return pair_keys(places[mesh.edges])
    corners = places[mesh.corner_vertices]
    if domain is Domain.CORNER:
        return corners
    # A face is the sum of a hash of each of its places, whichever comes first.
    tags = (corners.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    sums = np.zeros(mesh.count(Domain.FACE), np.uint64)
    np.add.at(sums, owners(mesh.face_offsets), tags * (tags >> np.uint64(29)))
    return sums


def _same_members(old: Array, new: Array) -> bool:
    return np.array_equal(np.sort(old), np.sort(new))


def _same_ranges(keys: tuple[Array, Array], values: tuple[Array, Array], close: float = _CLOSE) -> bool:
    """Whether the least and the greatest value under each old key are those under the same new key."""
    known = np.unique(keys[0])
    if values[0].shape[1] != values[1].shape[1]:
        return False
    ranges = []
    for own, rows in zip(keys, values, strict=True):
        places, both = find(own, known), np.hstack([rows, -rows])
        greatest = np.full((len(known), both.shape[1]), -np.inf)
        np.maximum.at(greatest, places[places >= 0], both[places >= 0])
        ranges.append(np.where(np.isinf(greatest), 0, greatest))
    return bool(np.allclose(ranges[0], ranges[1], rtol=0, atol=close))


def _numbers(attribute: Attribute) -> Array:
    values = (
        bytes_to_linear(attribute.values) if attribute.type is AttributeType.BYTE_COLOR else attribute.values
    )
    return finite(values if values.ndim > 1 else values[:, None]).astype(np.float64)


def _weights(mesh: Mesh, index: int) -> Attribute:
    weights, group = np.zeros(len(mesh.positions), np.float32), mesh.vertex_groups[index]
    weights[group.vertices] = group.weights
    return Attribute(Domain.VERTEX, AttributeType.FLOAT, weights)


def plain_name(name: str) -> str:
    """Several formats allow only letters, digits and underscores, and no digit first."""
    return re.sub(r"\W", "_", name).lstrip("_")
