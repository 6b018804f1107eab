"""Checks the JSON of core glTF, whose faults Blender's importer would meet with a traceback or a hang."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...mesh.arrays import steps_to_end
from ...storage.json_tree import BrokenRule, JsonNode
from ...storage.limits import MAX_FLOAT
from .names import CAD_EXTENSIONS, TOPOLOGY_EXTENSIONS

COMPONENT_TYPES = {
    code: np.dtype(name)
    for code, name in {5120: "i1", 5121: "u1", 5122: "i2", 5123: "u2", 5125: "u4", 5126: "f4"}.items()
}
ACCESSOR_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT2": 4, "MAT3": 9, "MAT4": 16}
# The values of a buffer view's `target`: ARRAY_BUFFER and ELEMENT_ARRAY_BUFFER.
VERTEX_TARGET = 34962
INDEX_TARGET = 34963
# A JSON number holds every integer below this exactly.
JSON_INTEGER_LIMIT = 2**53

_INDEX_LIMIT = 2**31
_PRIMITIVE_MODES = range(7)
# Numbers under these keys keep the type that the file gave them.
_UNCONVERTED_KEYS = {"extras", *TOPOLOGY_EXTENSIONS, *CAD_EXTENSIONS}

# A rule for a JSON value is one of these:
# - a function, which raises BrokenRule if the value is wrong;
# - the name of the top-level array that the value is an index into;
# - a list that holds the rule for each item of an array;
# - a dict of the rules for an object's members. "!" marks a required member, and "*" stands for all.
Check = Callable[[JsonNode], object]
Rule = Check | str | list["Rule"] | dict[str, "Rule"]


def _one_of(*options: int | str) -> Check:
    """Returns a check that a value is one of the options."""

    def check(node: JsonNode) -> None:
        if type(node.value) not in (int, str) or node.value not in options:
            raise node.error(f"must be one of {', '.join(map(str, options))}")

    return check


def _numbers(length: int) -> Check:
    """Returns a check that a value is an array of `length` numbers that Blender's floats can hold."""

    def check(node: JsonNode) -> None:
        if max(map(abs, node.numbers(length))) > MAX_FLOAT:
            raise node.error("has a number too large for Blender")

    return check


def _size(node: JsonNode) -> None:
    """Checks a length or an offset in bytes, which may be larger than a count."""
    node.index(JSON_INTEGER_LIMIT)


_TEXT = JsonNode.text
_FLAG = JsonNode.flag
_NUMBER = JsonNode.number
_COUNT = JsonNode.index
_COMPONENT = _one_of(*COMPONENT_TYPES)
_TEXTURE: Rule = {"!index": "textures", "texCoord": _COUNT, "scale": _NUMBER, "strength": _NUMBER}
# The rule for an item of each top-level array.
TABLES: dict[str, Rule] = {
    "buffers": {"!byteLength": _size, "uri": _TEXT},
    "bufferViews": {
        "!buffer": "buffers",
        "!byteLength": _size,
        "byteOffset": _size,
        "byteStride": _COUNT,
        "target": _COUNT,
    },
    "accessors": {
        "!componentType": _COMPONENT,
        "!count": _COUNT,
        "!type": _one_of(*ACCESSOR_WIDTHS),
        "bufferView": "bufferViews",
        "byteOffset": _size,
        "normalized": _FLAG,
        "min": [_NUMBER],
        "max": [_NUMBER],
        "sparse": {
            "!count": _COUNT,
            "!indices": {"!bufferView": "bufferViews", "!componentType": _COMPONENT, "byteOffset": _size},
            "!values": {"!bufferView": "bufferViews", "byteOffset": _size},
        },
    },
    "meshes": {
        "!primitives": [
            {
                "!attributes": {"*": "accessors"},
                "indices": "accessors",
                "material": "materials",
                "mode": _one_of(*_PRIMITIVE_MODES),
                "targets": [{"*": "accessors"}],
            }
        ],
        "weights": [_NUMBER],
    },
    "nodes": {
        "camera": "cameras",
        "children": ["nodes"],
        "mesh": "meshes",
        "skin": "skins",
        "matrix": _numbers(16),
        "rotation": _numbers(4),
        "scale": _numbers(3),
        "translation": _numbers(3),
        "weights": [_NUMBER],
    },
    "scenes": {"nodes": ["nodes"]},
    "skins": {"!joints": ["nodes"], "inverseBindMatrices": "accessors", "skeleton": "nodes"},
    "animations": {
        "!channels": [{"!sampler": _COUNT, "!target": {"!path": _TEXT, "node": "nodes"}}],
        "!samplers": [{"!input": "accessors", "!output": "accessors", "interpolation": _TEXT}],
    },
    "cameras": {
        "!type": _TEXT,
        "orthographic": dict.fromkeys(["!xmag", "!ymag", "!zfar", "!znear"], _NUMBER),
        "perspective": dict.fromkeys(["!yfov", "!znear", "zfar", "aspectRatio"], _NUMBER),
    },
    "materials": {
        "alphaCutoff": _NUMBER,
        "alphaMode": _TEXT,
        "doubleSided": _FLAG,
        "emissiveFactor": _numbers(3),
        **dict.fromkeys(["emissiveTexture", "normalTexture", "occlusionTexture"], _TEXTURE),
        "pbrMetallicRoughness": {
            "baseColorFactor": _numbers(4),
            **dict.fromkeys(["metallicFactor", "roughnessFactor"], _NUMBER),
            **dict.fromkeys(["baseColorTexture", "metallicRoughnessTexture"], _TEXTURE),
        },
    },
    "textures": {"sampler": "samplers", "source": "images"},
    "images": {"bufferView": "bufferViews", "mimeType": _TEXT, "uri": _TEXT},
    "samplers": dict.fromkeys(["magFilter", "minFilter", "wrapS", "wrapT"], _COUNT),
}
_ROOT: Rule = {
    "!asset": {"!version": _one_of("2.0"), **dict.fromkeys(["copyright", "generator", "minVersion"], _TEXT)},
    "extensionsUsed": [_TEXT],
    "extensionsRequired": [_TEXT],
    "scene": "scenes",
    **{table: [rule] for table, rule in TABLES.items()},
}
_EVERY_OBJECT: dict[str, Rule] = {"name": _TEXT, "extensions": {"*": JsonNode.members}}


def with_integers(value: Any) -> Any:
    """Returns a copy of a JSON value in which floats such as 3.0 are integers.

    JSON has one kind of number, so 3.0 is a valid index. Extras stay as they are, because there the type is
    the artist's choice. So do the extensions that Polykeep reads itself.
    """
    if type(value) is dict:
        return {
            key: member if key in _UNCONVERTED_KEYS else with_integers(member)
            for key, member in value.items()
        }
    if type(value) is list:
        return [with_integers(item) for item in value]
    if type(value) is float and value.is_integer() and abs(value) < JSON_INTEGER_LIMIT:
        return int(value)
    return value


def check_structure(root: JsonNode) -> None:
    """Raises the first of `structure_faults`, if there are any."""
    for fault in structure_faults(root):
        raise fault


def structure_faults(root: JsonNode) -> Iterator[BrokenRule]:
    """Yields each wrong type, missing member, index out of range, and fault in the node hierarchy."""
    faults = rule_faults(root, _ROOT)
    yield from faults
    faulty_tables = {fault.path.split("/")[1] for fault in faults}
    if "nodes" not in faulty_tables:
        yield from _hierarchy_faults(list(root["nodes"]))
    if "animations" not in faulty_tables:
        for animation in root["animations"]:
            yield from _channel_faults(animation)


def rule_faults(root: JsonNode, rule: Rule) -> list[BrokenRule]:
    """Returns every way in which the file's JSON breaks a rule for its root."""
    tables = {table: root[table].value for table in TABLES}
    table_sizes = {table: len(items) if isinstance(items, list) else 0 for table, items in tables.items()}
    faults: list[BrokenRule] = []
    _check(root, rule, table_sizes, faults)
    return faults


def _check(node: JsonNode, rule: Rule, table_sizes: dict[str, int], faults: list[BrokenRule]) -> None:
    """Checks a value and all that is inside it, and appends what is wrong to `faults`."""
    try:
        if node.value is None:
            raise node.error("is missing")
        if isinstance(rule, str):
            if node.index() >= table_sizes[rule]:
                raise node.error(f"must be an index into /{rule}, which has {table_sizes[rule]} items")
        elif isinstance(rule, list):
            for item in node:
                _check(item, rule[0], table_sizes, faults)
        elif isinstance(rule, dict):
            _check_object(node, rule, table_sizes, faults)
        else:
            rule(node)
    except BrokenRule as fault:
        faults.append(fault)


def _check_object(
    node: JsonNode, rules: dict[str, Rule], table_sizes: dict[str, int], faults: list[BrokenRule]
) -> None:
    """Checks the optional members that an object has, and then its required members."""
    # `members()` raises the error for a value that is not an object.
    members = node.value if type(node.value) is dict else node.members()
    for key, value in members.items():
        rule = rules.get("*") or rules.get(key) or _EVERY_OBJECT.get(key)
        is_given = value is not None or "*" in rules
        if rule and is_given and not _is_valid_integer(value, rule, table_sizes):
            _check(node[key], rule, table_sizes, faults)
    for key, rule in rules.items():
        if key[0] == "!" and not _is_valid_integer(members.get(key[1:]), rule, table_sizes):
            _check(node[key[1:]], rule, table_sizes, faults)


def _is_valid_integer(value: object, rule: Rule, table_sizes: dict[str, int]) -> bool:
    """Accepts a valid count or index without building a `JsonNode`. A file can have a million of them."""
    if type(value) is not int:
        return False
    if isinstance(rule, str):
        return 0 <= value < table_sizes[rule]
    return (rule is _size or rule is _COUNT) and 0 <= value < _INDEX_LIMIT


def _channel_faults(animation: JsonNode) -> Iterator[BrokenRule]:
    """Yields a fault for each channel that names a sampler that the animation lacks."""
    count = len(animation["samplers"].value)
    for channel in animation["channels"]:
        sampler = channel["sampler"]
        if sampler.index() >= count:
            yield sampler.error(f"must be a whole number from 0 and below {count}, not {sampler.value}")


def _hierarchy_faults(nodes: list[JsonNode]) -> Iterator[BrokenRule]:
    """Yields a fault for each node that has a second parent, and for cycles among the nodes."""
    parents = np.arange(len(nodes))
    has_parent = np.zeros(len(nodes), bool)
    for index, node in enumerate(nodes):
        for child in node["children"]:
            if has_parent[child.index()]:
                yield child.error(f"makes node {child.value} a child again; a node has one parent")
            parents[child.index()] = index
            has_parent[child.index()] = True
    # Following the parents leads to a root, unless it leads into a cycle.
    _, roots = steps_to_end(parents)
    for index in dict.fromkeys(roots[has_parent[roots]].tolist()):
        yield nodes[index].error("is its own ancestor")
