"""What a mesh has, in an artist's words."""

from collections.abc import Iterator
from enum import StrEnum

from .model import ENCODED_NORMALS, MATERIAL_INDEX, SHARP_EDGE, SHARP_FACE, UV_SEAM, Mesh


class Feature(StrEnum):
    SHARED_VERTICES = "shared vertices"
    EDGES = "edges"
    TRIANGLES = "triangles"
    QUADS = "quads"
    NGONS = "n-gons"
    ORDER = "element order"
    SEAMS = "seams"
    SHARP_EDGES = "sharp edges"
    FLAT_FACES = "flat faces"
    EDGE_CREASES = "edge creases"
    VERTEX_CREASES = "vertex creases"
    BEVEL_WEIGHTS = "bevel weights"
    UV_MAPS = "UV maps"
    COLORS = "colors"
    ATTRIBUTES = "other attributes"
    MATERIAL_SLOTS = "material slots"
    VERTEX_GROUPS = "vertex groups"
    SHAPE_KEYS = "shape keys"
    CUSTOM_NORMALS = "custom normals"
    SUBDIVISION = "Subdivision modifier"  # of the object


_NAMED = {
    UV_SEAM: Feature.SEAMS,
    SHARP_EDGE: Feature.SHARP_EDGES,
    SHARP_FACE: Feature.FLAT_FACES,
    "crease_edge": Feature.EDGE_CREASES,
    "crease_vert": Feature.VERTEX_CREASES,
    "bevel_weight_edge": Feature.BEVEL_WEIGHTS,
    "bevel_weight_vert": Feature.BEVEL_WEIGHTS,
}


def attribute_features(mesh: Mesh) -> Iterator[tuple[str, Feature]]:
    """By attribute name. Selection, hiding and marks that are set nowhere are left out."""
    for name, attribute in mesh.attributes.items():
        if name in _NAMED:
            yield from [(name, _NAMED[name])] if attribute.values.any() else []
        elif name[0] != "." and name not in (MATERIAL_INDEX, ENCODED_NORMALS):
            other = Feature.COLORS if attribute.is_color else Feature.ATTRIBUTES
            yield name, Feature.UV_MAPS if attribute.is_uv_map else other


def features_of(mesh: Mesh) -> set[Feature]:
    """Beyond what every mesh has."""
    sizes = mesh.face_sizes
    others = {
        Feature.QUADS: (sizes == 4).any(),
        Feature.NGONS: sizes.max(initial=0) > 4,
        Feature.MATERIAL_SLOTS: mesh.material_slots,
        Feature.VERTEX_GROUPS: mesh.vertex_groups,
        Feature.SHAPE_KEYS: mesh.shape_keys,
        Feature.CUSTOM_NORMALS: mesh.custom_normals is not None,
    }
    return {feature for _, feature in attribute_features(mesh)} | {key for key, has in others.items() if has}
