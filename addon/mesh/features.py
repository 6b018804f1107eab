"""Lists the features that a mesh uses, such as n-gons, seams or shape keys, in an artist's words."""

from collections.abc import Iterator
from enum import StrEnum

from .model import ENCODED_NORMALS, MATERIAL_INDEX, SHARP_EDGE, SHARP_FACE, UV_SEAM, Mesh


class Feature(StrEnum):
    """Something that a mesh can have and that a file format may lose. The value is its label."""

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
    SUBDIVISION = "Subdivision modifier"  # This one belongs to the object, not to its mesh.


_FEATURE_BY_ATTRIBUTE = {
    UV_SEAM: Feature.SEAMS,
    SHARP_EDGE: Feature.SHARP_EDGES,
    SHARP_FACE: Feature.FLAT_FACES,
    "crease_edge": Feature.EDGE_CREASES,
    "crease_vert": Feature.VERTEX_CREASES,
    "bevel_weight_edge": Feature.BEVEL_WEIGHTS,
    "bevel_weight_vert": Feature.BEVEL_WEIGHTS,
}


def attribute_features(mesh: Mesh) -> Iterator[tuple[str, Feature]]:
    """Yields the name of each attribute, with the feature that the attribute stands for.

    Internal attributes, such as selection and hiding, are left out. So are marks that are set on no element.
    """
    for name, attribute in mesh.attributes.items():
        if name.startswith(".") or name in (MATERIAL_INDEX, ENCODED_NORMALS):
            continue
        if name in _FEATURE_BY_ATTRIBUTE:
            if attribute.values.any():
                yield name, _FEATURE_BY_ATTRIBUTE[name]
        elif attribute.is_uv_map:
            yield name, Feature.UV_MAPS
        elif attribute.is_color:
            yield name, Feature.COLORS
        else:
            yield name, Feature.ATTRIBUTES


def features_of(mesh: Mesh) -> set[Feature]:
    """Returns the features that the mesh uses, leaving out the basic ones that every mesh has."""
    sizes = mesh.face_sizes
    is_used = {
        Feature.QUADS: (sizes == 4).any(),
        Feature.NGONS: sizes.max(initial=0) > 4,
        Feature.MATERIAL_SLOTS: bool(mesh.material_slots),
        Feature.VERTEX_GROUPS: bool(mesh.vertex_groups),
        Feature.SHAPE_KEYS: bool(mesh.shape_keys),
        Feature.CUSTOM_NORMALS: mesh.custom_normals is not None,
    }
    in_attributes = {feature for _, feature in attribute_features(mesh)}
    return in_attributes | {feature for feature, used in is_used.items() if used}
