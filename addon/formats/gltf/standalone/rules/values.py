"""Checks the ranges and lengths in glTF's schema, and that every extension is declared."""

import math
import re
from collections.abc import Iterator

from .....storage.json_tree import BrokenRule, JsonNode
from ...structure import TABLES, Check, Rule, rule_faults

_ALWAYS_REQUIRED = ("KHR_mesh_quantization",)
_MAX_STRIDE = 252


def _within(low: float, high: float = math.inf) -> Check:
    """Returns a check that a number is in a closed range."""
    problem = f"must be at least {low}" if high == math.inf else f"must be from {low} to {high}"

    def check(node: JsonNode) -> None:
        if not low <= node.number() <= high:
            raise node.error(problem)

    return check


def _positive(node: JsonNode) -> None:
    if node.number() <= 0:
        raise node.error("must be positive")


def _valid_stride(node: JsonNode) -> None:
    if node.index() % 4 or not 0 < node.index() <= _MAX_STRIDE:
        raise node.error(f"must be a multiple of 4, from 4 to {_MAX_STRIDE}")


def _not_empty(node: JsonNode) -> None:
    if node.value in ([], {}):
        raise node.error("must not be empty")


def _distinct(node: JsonNode) -> None:
    """Checks that an array has at least one item, and no item twice."""
    _not_empty(node)
    if len({repr(item.value) for item in node}) < len(node.value):
        raise node.error("must not hold anything twice")


def _supported_version(node: JsonNode) -> None:
    match = re.fullmatch(r"(\d{1,9})\.(\d{1,9})", node.text())
    if not match or (int(match[1]), int(match[2])) > (2, 0):
        raise node.error("must be a version no higher than 2.0")


_ZERO_TO_ONE = _within(0, 1)
_RANGES: Rule = {
    "asset": {"minVersion": _supported_version},
    "buffers": [{"byteLength": _positive}],
    "bufferViews": [{"byteLength": _positive, "byteStride": _valid_stride}],
    "accessors": [{"count": _positive, "sparse": {"count": _positive}}],
    "meshes": [{"primitives": [{"attributes": _not_empty, "targets": [_not_empty]}]}],
    "nodes": [{"children": _distinct, "rotation": [_within(-1, 1)], "weights": _not_empty}],
    "scenes": [{"nodes": _distinct}],
    "skins": [{"joints": _distinct}],
    "animations": [{"channels": _not_empty, "samplers": _not_empty}],
    "cameras": [
        {
            "orthographic": {"zfar": _positive, "znear": _within(0)},
            "perspective": dict.fromkeys(["yfov", "znear", "zfar", "aspectRatio"], _positive),
        }
    ],
    "materials": [
        {
            "alphaCutoff": _within(0),
            "emissiveFactor": [_ZERO_TO_ONE],
            "occlusionTexture": {"strength": _ZERO_TO_ONE},
            "pbrMetallicRoughness": {
                "baseColorFactor": [_ZERO_TO_ONE],
                "metallicFactor": _ZERO_TO_ONE,
                "roughnessFactor": _ZERO_TO_ONE,
            },
        }
    ],
}
_LENGTHS: Rule = {
    **dict.fromkeys(TABLES, _not_empty),
    "extensionsUsed": _distinct,
    "extensionsRequired": _distinct,
}


def value_faults(root: JsonNode) -> Iterator[BrokenRule]:
    """Yields the faults of ranges, lengths and extension names. Some may repeat `structure_faults`."""
    yield from rule_faults(root, _RANGES)
    yield from rule_faults(root, _LENGTHS)
    used = [name.value for name in root["extensionsUsed"]]
    required = [name.value for name in root["extensionsRequired"]]
    for name in root["extensionsRequired"]:
        if name.value not in used:
            yield name.error("must be in extensionsUsed too")
    for name in root["extensionsUsed"]:
        if name.value in _ALWAYS_REQUIRED and name.value not in required:
            yield name.error("must be in extensionsRequired too")
    yield from _member_faults(root, used)


def _member_faults(node: JsonNode, extensions_used: list[str]) -> Iterator[BrokenRule]:
    """Searches the JSON recursively for nulls and undeclared extensions. Extras may hold anything."""
    if isinstance(node.value, list):
        if any(isinstance(value, dict) for value in node.value):
            for item in node:
                yield from _member_faults(item, extensions_used)
    elif isinstance(node.value, dict):
        for key, member in node.members().items():
            if key == "extras":
                continue
            if key == "extensions" and isinstance(member.value, dict):
                for name, extension in member.members().items():
                    if name not in extensions_used:
                        yield extension.error("must be in extensionsUsed")
            elif not member:
                yield member.error("must not be null")
            else:
                yield from _member_faults(member, extensions_used)
