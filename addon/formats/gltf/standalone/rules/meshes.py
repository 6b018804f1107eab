"""Checks the names, formats, counts and values of the attributes of primitives."""

import re
from collections.abc import Iterator
from itertools import product

import numpy as np

from .....mesh.arrays import Array
from .....storage.json_tree import BrokenRule, JsonNode
from ...polygon_loops import draws_loops
from ...structure import ACCESSOR_WIDTHS
from ..document import FileDocument
from .buffers import component_type, format_of, has_data

_ATTRIBUTE_NAME = re.compile(
    r"(?P<single>POSITION|NORMAL|TANGENT)"
    r"|(?P<numbered>TEXCOORD|COLOR|JOINTS|WEIGHTS)_(?P<set>0|[1-9]\d{0,8})"
)
# Each semantic has its accessor types and its component formats, written as `format_of` returns them.
_FLOAT_OR_UNORM = ("f4", "u1n", "u2n")
_SNORM = ("i1n", "i2n")
_FORMATS = {
    "POSITION": (["VEC3"], ("f4",)),
    "NORMAL": (["VEC3"], ("f4",)),
    "TANGENT": (["VEC4"], ("f4",)),
    "TEXCOORD": (["VEC2"], _FLOAT_OR_UNORM),
    "COLOR": (["VEC3", "VEC4"], _FLOAT_OR_UNORM),
    "JOINTS": (["VEC4"], ("u1", "u2")),
    "WEIGHTS": (["VEC4"], _FLOAT_OR_UNORM),
}
_MORPH_TARGET_FORMATS = {
    "POSITION": (["VEC3"], ("f4",)),
    "NORMAL": (["VEC3"], ("f4",)),
    "TANGENT": (["VEC3"], ("f4",)),
    "TEXCOORD": (["VEC2"], _FLOAT_OR_UNORM + _SNORM),
    "COLOR": (["VEC3", "VEC4"], _FLOAT_OR_UNORM + _SNORM),
}
# KHR_mesh_quantization allows these component formats too.
_ANY_QUANTISED = (*_FLOAT_OR_UNORM, *_SNORM, "i1", "u1", "i2", "u2")
_QUANTISED = {"POSITION": _ANY_QUANTISED, "TEXCOORD": _ANY_QUANTISED, "NORMAL": _SNORM, "TANGENT": _SNORM}
# The Khronos validator uses these tolerances. They allow for a unit vector of bytes, and one rounded weight.
_UNIT_TOLERANCE = 0.00674
_WEIGHT_TOLERANCE = 2e-7


def target_count(mesh: JsonNode) -> int:
    """Returns the number of morph targets in a mesh's first primitive."""
    return next((len(primitive["targets"].value or ()) for primitive in mesh["primitives"]), 0)


def attribute_sets(primitive: JsonNode, semantic: str) -> dict[int, JsonNode]:
    """Returns a primitive's attributes of one semantic, such as JOINTS_0 and JOINTS_1, by set number."""
    references = {}
    for name, reference in primitive["attributes"].members().items():
        match = _ATTRIBUTE_NAME.fullmatch(name)
        if match and match["numbered"] == semantic:
            references[int(match["set"])] = reference
    return references


def _semantic_of(name: str) -> str:
    """Returns an attribute's name without its set number, or an empty string if glTF does not define it."""
    match = _ATTRIBUTE_NAME.fullmatch(name)
    if not match:
        return ""
    return match["single"] or match["numbered"]


def mesh_faults(document: FileDocument, mesh: JsonNode) -> Iterator[BrokenRule]:
    """Yields the faults of a mesh's morph weights and primitives."""
    if not mesh["primitives"].value:
        yield mesh["primitives"].error("must not be empty")
    if mesh["weights"] and not 0 < len(mesh["weights"].value) == target_count(mesh):
        yield mesh["weights"].error("must have a number for each morph target")
    for primitive in mesh["primitives"]:
        if len(primitive["targets"].value or ()) != target_count(mesh) or primitive["targets"].value == []:
            yield primitive["targets"].error("must have as many targets as the mesh's other primitives")
        yield from _attribute_faults(document, primitive)
        yield from _set_faults(document, primitive)
        if not draws_loops(primitive):
            yield from _index_faults(document, primitive["indices"])
        yield from _weight_faults(document, primitive)


def _attribute_faults(document: FileDocument, primitive: JsonNode) -> Iterator[BrokenRule]:
    """Yields the faults of each attribute of a primitive and of its morph targets."""
    base_attributes = primitive["attributes"]
    counts = set()
    for attributes in (base_attributes, *primitive["targets"]):
        is_target = attributes is not base_attributes
        formats = _MORPH_TARGET_FORMATS if is_target else _FORMATS
        for name, reference in attributes.members().items():
            accessor = document.item("accessors", reference)
            semantic = _semantic_of(name)
            counts.add(accessor["count"].value)
            if semantic not in formats and not name.startswith("_"):
                yield reference.error("is not an attribute that glTF defines; a custom one must start with _")
            elif is_target and not base_attributes[name]:
                yield reference.error("must be an attribute of the primitive too")
            elif not _has_allowed_format(document, accessor, semantic, is_target):
                yield reference.error("is an accessor of a type that this attribute cannot have")
            elif has_data(accessor) and not is_target:
                yield from _value_faults(reference, semantic, document.accessor(reference))
            if name == "POSITION" and not (accessor["min"] and accessor["max"]):
                yield accessor.error("must have min and max, since it holds positions")
            if accessor["bufferView"] and not _is_aligned(document, accessor):
                yield reference.error("must have each element at a multiple of four bytes")
    if len(counts) > 1:
        yield primitive.error("must have the same count in all its attributes")


def _has_allowed_format(document: FileDocument, accessor: JsonNode, semantic: str, is_target: bool) -> bool:
    if not semantic:
        # A custom attribute may have any components but unsigned 32-bit integers.
        return component_type(accessor) != np.uint32
    formats = _MORPH_TARGET_FORMATS if is_target else _FORMATS
    accessor_types, components = formats[semantic]
    quantised = _QUANTISED.get(semantic, ()) if document.uses("KHR_mesh_quantization") else ()
    return format_of(accessor) in product(accessor_types, components + quantised)


def _is_aligned(document: FileDocument, accessor: JsonNode) -> bool:
    """Tells whether every element of an accessor starts at a multiple of four bytes in its view."""
    element_size = component_type(accessor).itemsize * ACCESSOR_WIDTHS[accessor["type"].value]
    stride = document.item("bufferViews", accessor["bufferView"])["byteStride"].value or element_size
    offset = accessor["byteOffset"].value or 0
    return offset % 4 == 0 and stride % 4 == 0


def _value_faults(reference: JsonNode, semantic: str, values: Array) -> Iterator[BrokenRule]:
    """Yields a fault for normals or tangents that are not unit vectors, and for colours out of range."""
    if semantic in ("NORMAL", "TANGENT"):
        if (np.abs(np.linalg.norm(values[:, :3].astype(np.float64), axis=1) - 1) > _UNIT_TOLERANCE).any():
            yield reference.error("must hold vectors of unit length")
        if (np.abs(values[:, 3:]) != 1).any():
            yield reference.error("must have 1 or -1 as the W of each tangent")
    elif reference.path.endswith("/COLOR_0") and ((values < 0) | (values > 1)).any():
        yield reference.error("must hold numbers from 0 to 1")


def _set_faults(document: FileDocument, primitive: JsonNode) -> Iterator[BrokenRule]:
    """Yields a fault for each gap in a primitive's numbered attributes, and each UV set that it lacks."""
    sets = {name: attribute_sets(primitive, name) for name in ("TEXCOORD", "COLOR", "JOINTS", "WEIGHTS")}
    for name, numbers in sets.items():
        if max(numbers, default=-1) != len(numbers) - 1:
            yield primitive["attributes"].error(f"must number {name} from 0, with no gaps")
    if len(sets["JOINTS"]) != len(sets["WEIGHTS"]):
        yield primitive["attributes"].error("must have as many JOINTS as WEIGHTS")
    if primitive["material"]:
        for texture in _textures_of(document.item("materials", primitive["material"])):
            number = texture["texCoord"].index(default=0)
            if number not in sets["TEXCOORD"]:
                yield primitive["attributes"].error(f"must have TEXCOORD_{number}, for {texture.path}")


def _textures_of(material: JsonNode) -> Iterator[JsonNode]:
    """Yields the texture references that core glTF defines for a material."""
    for parent in (material, material["pbrMetallicRoughness"]):
        for key, member in parent.members().items():
            if key.endswith("Texture"):
                yield member


def _index_faults(document: FileDocument, reference: JsonNode) -> Iterator[BrokenRule]:
    """Yields the faults of a primitive's indices, if it has any."""
    if not reference:
        return
    accessor = document.item("accessors", reference)
    if format_of(accessor) not in product(["SCALAR"], ["u1", "u2", "u4"]):
        yield reference.error("must be an accessor of single unsigned integers")
    elif has_data(accessor):
        restart_index = np.iinfo(component_type(accessor)).max
        if (document.accessor(reference) == restart_index).any():
            yield reference.error("must not hold its type's highest value, which restarts a primitive")


def _weight_faults(document: FileDocument, primitive: JsonNode) -> Iterator[BrokenRule]:
    """Yields the faults of a primitive's skin weights and joints, taking all their sets together."""
    joint_references = list(attribute_sets(primitive, "JOINTS").values())
    weight_references = list(attribute_sets(primitive, "WEIGHTS").values())
    references = joint_references + weight_references
    if not all(has_data(document.item("accessors", reference)) for reference in references):
        return
    joint_sets = [document.accessor(reference) for reference in joint_references]
    weight_sets = [document.accessor(reference) for reference in weight_references]
    shapes = {values.shape for values in joint_sets + weight_sets}
    if len(joint_sets) != len(weight_sets) or len(shapes) != 1:
        # Either there are no weights, or another rule reports the mismatch.
        return
    joints = np.hstack(joint_sets).astype(np.float64)
    weights = np.hstack(weight_sets).astype(np.float64)
    is_used = weights != 0
    if (weights < 0).any():
        yield weight_references[0].error("must not hold negative weights")
    elif (np.abs(weights.sum(axis=1) - 1) > _WEIGHT_TOLERANCE * is_used.sum(axis=1)).any():
        yield weight_references[0].error("must have weights that add up to 1 for each vertex")
    # NaN equals nothing, so joints with no weight may repeat.
    sorted_joints = np.sort(np.where(is_used, joints, np.nan), axis=1)
    if (sorted_joints[:, 1:] == sorted_joints[:, :-1]).any():
        yield joint_references[0].error("must not give a vertex the same joint twice")
