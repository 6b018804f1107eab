"""The attributes of primitives: their names, formats, counts and values."""

import re
from collections.abc import Iterator
from itertools import product

import numpy as np

from .....mesh.arrays import Array
from .....storage.json_tree import BrokenRule, JsonNode
from ...structure import ACCESSOR_WIDTHS
from ..document import FileDocument
from .buffers import component_type, format_of, has_data

_NAME = re.compile(r"(POSITION|NORMAL|TANGENT)|(TEXCOORD|COLOR|JOINTS|WEIGHTS)_(0|[1-9]\d{0,8})")
_SHARES, _SIGNED = ("f4", "u1n", "u2n"), ("i1n", "i2n")
_FORMATS = {
    "POSITION": (["VEC3"], ("f4",)),
    "NORMAL": (["VEC3"], ("f4",)),
    "TANGENT": (["VEC4"], ("f4",)),
    "TEXCOORD": (["VEC2"], _SHARES),
    "COLOR": (["VEC3", "VEC4"], _SHARES),
    "JOINTS": (["VEC4"], ("u1", "u2")),
    "WEIGHTS": (["VEC4"], _SHARES),
}
_TARGET_FORMATS = {
    **dict.fromkeys(["POSITION", "NORMAL", "TANGENT"], _FORMATS["POSITION"]),
    **{key: (_FORMATS[key][0], _SHARES + _SIGNED) for key in ("TEXCOORD", "COLOR")},
}
# What KHR_mesh_quantization adds.
_INTEGERS = (*_SHARES, *_SIGNED, "i1", "u1", "i2", "u2")
_QUANTISED = {"POSITION": _INTEGERS, "TEXCOORD": _INTEGERS, "NORMAL": _SIGNED, "TANGENT": _SIGNED}
# As in the Khronos validator: wide enough for a unit vector of bytes, and the rounding of one weight.
_UNIT_TOLERANCE, _WEIGHT_TOLERANCE = 0.00674, 2e-7


def target_count(mesh: JsonNode) -> int:
    return next((len(each["targets"].value or ()) for each in mesh["primitives"]), 0)


def numbered(primitive: JsonNode, semantic: str) -> dict[int, JsonNode]:
    """Its attributes of one kind, such as JOINTS, by their numbers."""
    matches = ((_NAME.fullmatch(key), each) for key, each in primitive["attributes"].members().items())
    return {int(match[3]): each for match, each in matches if match and match[2] == semantic}


def mesh_faults(document: FileDocument, mesh: JsonNode) -> Iterator[BrokenRule]:
    if not mesh["primitives"].value:
        yield mesh["primitives"].error("must not be empty")
    if mesh["weights"] and not 0 < len(mesh["weights"].value) == target_count(mesh):
        yield mesh["weights"].error("must have a number for each morph target")
    for primitive in mesh["primitives"]:
        if len(primitive["targets"].value or ()) != target_count(mesh) or primitive["targets"].value == []:
            yield primitive["targets"].error("must have as many targets as the mesh's other primitives")
        yield from _attribute_faults(document, primitive)
        yield from _set_faults(document, primitive)
        yield from _index_faults(document, primitive["indices"])
        yield from _weight_faults(document, primitive)


def _attribute_faults(document: FileDocument, primitive: JsonNode) -> Iterator[BrokenRule]:
    own, counts = primitive["attributes"], set()
    for attributes in (own, *primitive["targets"]):
        for key, reference in attributes.members().items():
            accessor, name = document.item("accessors", reference), _NAME.fullmatch(key)
            semantic, is_target = (name[1] or name[2] if name else ""), attributes is not own
            counts.add(accessor["count"].value)
            if not (semantic in (_TARGET_FORMATS if is_target else _FORMATS) or key.startswith("_")):
                yield reference.error("is no attribute of glTF's; one's own must start with _")
            elif is_target and not own[key]:
                yield reference.error("must be an attribute of the primitive too")
            elif not _is_allowed(document, accessor, semantic, is_target):
                yield reference.error("is an accessor of a type that this attribute cannot have")
            elif has_data(accessor) and not is_target:
                yield from _value_faults(reference, semantic, document.accessor(reference))
            if key == "POSITION" and not (accessor["min"] and accessor["max"]):
                yield accessor.error("must have min and max, since it holds positions")
            if accessor["bufferView"] and not _is_aligned(document, accessor):
                yield reference.error("must have each element at a multiple of four bytes")
    if len(counts) > 1:
        yield primitive.error("must have one count in all its attributes")


def _is_allowed(document: FileDocument, accessor: JsonNode, semantic: str, is_target: bool) -> bool:
    if not semantic:
        return component_type(accessor) != np.uint32
    kinds, components = (_TARGET_FORMATS if is_target else _FORMATS)[semantic]
    more = _QUANTISED.get(semantic, ()) if document.uses("KHR_mesh_quantization") else ()
    return format_of(accessor) in product(kinds, components + more)


def _is_aligned(document: FileDocument, accessor: JsonNode) -> bool:
    size = component_type(accessor).itemsize * ACCESSOR_WIDTHS[accessor["type"].value]
    stride = document.item("bufferViews", accessor["bufferView"])["byteStride"].value
    return not ((accessor["byteOffset"].value or 0) % 4 or (stride or size) % 4)


def _value_faults(reference: JsonNode, semantic: str, values: Array) -> Iterator[BrokenRule]:
    if semantic in ("NORMAL", "TANGENT"):
        if (np.abs(np.linalg.norm(values[:, :3].astype(np.float64), axis=1) - 1) > _UNIT_TOLERANCE).any():
            yield reference.error("must hold vectors of unit length")
        if (np.abs(values[:, 3:]) != 1).any():
            yield reference.error("must have 1 or -1 as each fourth number")
    elif reference.path.endswith("/COLOR_0") and ((values < 0) | (values > 1)).any():
        yield reference.error("must hold numbers from 0 to 1")


def _set_faults(document: FileDocument, primitive: JsonNode) -> Iterator[BrokenRule]:
    sets = {name: numbered(primitive, name) for name in ("TEXCOORD", "COLOR", "JOINTS", "WEIGHTS")}
    for name, numbers in sets.items():
        if max(numbers, default=-1) != len(numbers) - 1:
            yield primitive["attributes"].error(f"must number {name} from 0, with no gaps")
    if len(sets["JOINTS"]) != len(sets["WEIGHTS"]):
        yield primitive["attributes"].error("must have as many JOINTS as WEIGHTS")
    material = document.item("materials", primitive["material"]) if primitive["material"] else None
    for holder in filter(None, (material, material and material["pbrMetallicRoughness"])):
        for key, texture in holder.members().items():
            if (
                key.endswith("Texture")
                and (number := texture["texCoord"].index(default=0)) not in sets["TEXCOORD"]
            ):
                yield primitive["attributes"].error(f"must have TEXCOORD_{number}, for {texture.path}")


def _index_faults(document: FileDocument, reference: JsonNode) -> Iterator[BrokenRule]:
    if not reference:
        return
    accessor = document.item("accessors", reference)
    if format_of(accessor) not in product(["SCALAR"], ["u1", "u2", "u4"]):
        yield reference.error("must be an accessor of single unsigned integers")
    elif (
        has_data(accessor) and (document.accessor(reference) == np.iinfo(component_type(accessor)).max).any()
    ):
        yield reference.error("must not hold its type's highest value, which restarts a primitive")


def _weight_faults(document: FileDocument, primitive: JsonNode) -> Iterator[BrokenRule]:
    references = [[*numbered(primitive, name).values()] for name in ("JOINTS", "WEIGHTS")]
    if not all(has_data(document.item("accessors", each)) for own in references for each in own):
        return
    arrays = [[*map(document.accessor, own)] for own in references]
    if len(arrays[0]) != len(arrays[1]) or len({each.shape for own in arrays for each in own}) != 1:
        return  # There are none, or that is a fault already.
    joints, weights = (np.hstack(own).astype(np.float64) for own in arrays)
    is_used = weights != 0
    if (weights < 0).any():
        yield references[1][0].error("must not hold negative weights")
    elif (np.abs(weights.sum(axis=1) - 1) > _WEIGHT_TOLERANCE * is_used.sum(axis=1)).any():
        yield references[1][0].error("must have weights that add up to 1 for each vertex")
    ordered = np.sort(np.where(is_used, joints, np.nan), axis=1)
    if (ordered[:, 1:] == ordered[:, :-1]).any():
        yield references[0][0].error("must not give a vertex one joint twice")
