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
VERTEX_TARGET, INDEX_TARGET = 34962, 34963
_READ_AS_THEY_ARE = {"extras", *TOPOLOGY_EXTENSIONS, *CAD_EXTENSIONS}

# A rule is a check; the name of the table that a value indexes; a list of the rule for each item; or a
# dict of the rules for an object's members, in which "!" marks a required one and "*" stands for all.
Check = Callable[[JsonNode], object]
Rule = Check | str | list["Rule"] | dict[str, "Rule"]


def _one_of(*options: int | str) -> Check:
    def check(node: JsonNode) -> None:
        if type(node.value) not in (int, str) or node.value not in options:
            raise node.error(f"must be one of {', '.join(map(str, options))}")

    return check


def _numbers(length: int) -> Check:
    def check(node: JsonNode) -> None:
        if max(map(abs, node.numbers(length))) > MAX_FLOAT:
            raise node.error("has a number too large for Blender")

    return check


def _size(node: JsonNode) -> None:
    node.index(2**53)


_TEXT, _FLAG, _NUMBER, _COUNT = JsonNode.text, JsonNode.flag, JsonNode.number, JsonNode.index
_COMPONENT = _one_of(*COMPONENT_TYPES)
_TEXTURE: Rule = {"!index": "textures", "texCoord": _COUNT, "scale": _NUMBER, "strength": _NUMBER}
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
                "mode": _one_of(*range(7)),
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
    """JSON has one kind of number, so 3.0 is an index too. In extras the kind is the artist's choice."""
    if type(value) is dict:
        return {
            key: member if key in _READ_AS_THEY_ARE else with_integers(member)
            for key, member in value.items()
        }
    if type(value) is list:
        return [with_integers(item) for item in value]
    return int(value) if type(value) is float and value.is_integer() and abs(value) < 2**53 else value


def check_structure(root: JsonNode) -> None:
    """Types, required members, indices and the hierarchy."""
    for fault in structure_faults(root):
        raise fault


def structure_faults(root: JsonNode) -> Iterator[BrokenRule]:
    faults = rule_faults(root, _ROOT)
    yield from faults
    unsound = {fault.path.split("/")[1] for fault in faults}
    if "nodes" not in unsound:
        yield from _hierarchy_faults(list(root["nodes"]))
    for animation in () if "animations" in unsound else root["animations"]:
        count = len(animation["samplers"].value)
        for sampler in (channel["sampler"] for channel in animation["channels"]):
            if sampler.index() >= count:
                yield sampler.error(f"must be a whole number from 0 and below {count}, not {sampler.value}")


def rule_faults(root: JsonNode, rule: Rule) -> list[BrokenRule]:
    tables = {table: root[table].value for table in TABLES}
    sizes = {table: len(items) if isinstance(items, list) else 0 for table, items in tables.items()}
    faults: list[BrokenRule] = []
    _check(root, rule, sizes, faults)
    return faults


def _check(node: JsonNode, rule: Rule, sizes: dict[str, int], faults: list[BrokenRule]) -> None:
    try:
        if node.value is None:
            raise node.error("is missing")
        if isinstance(rule, str):
            if node.index() >= sizes[rule]:
                raise node.error(f"must be an index into /{rule}, which has {sizes[rule]} items")
        elif isinstance(rule, list):
            for item in node:
                _check(item, rule[0], sizes, faults)
        elif isinstance(rule, dict):
            members = node.value if type(node.value) is dict else node.members()
            for key, value in members.items():
                member_rule = rule.get("*") or rule.get(key) or _EVERY_OBJECT.get(key)
                is_given = value is not None or "*" in rule
                if member_rule and is_given and not _is_plainly_sound(value, member_rule, sizes):
                    _check(node[key], member_rule, sizes, faults)
            for key, member_rule in rule.items():
                if key[0] == "!" and not _is_plainly_sound(members.get(key[1:]), member_rule, sizes):
                    _check(node[key[1:]], member_rule, sizes, faults)
        else:
            rule(node)
    except BrokenRule as fault:
        faults.append(fault)


def _is_plainly_sound(value: Any, rule: Rule, sizes: dict[str, int]) -> bool:
    """Most values are counts and indices, and a file can have a million of them."""
    if type(value) is not int:
        return False
    if isinstance(rule, str):
        return 0 <= value < sizes[rule]
    return (rule is _size or rule is _COUNT) and 0 <= value < 2**31


def _hierarchy_faults(nodes: list[JsonNode]) -> Iterator[BrokenRule]:
    parents, has_parent = np.arange(len(nodes)), np.zeros(len(nodes), bool)
    for index, node in enumerate(nodes):
        for child in node["children"]:
            if has_parent[child.index()]:
                yield child.error(f"makes node {child.value} a child again; a node has one parent")
            parents[child.index()], has_parent[child.index()] = index, True
    _, tops = steps_to_end(parents)
    for looped in dict.fromkeys(tops[has_parent[tops]].tolist()):
        yield nodes[looped].error("is its own ancestor")
