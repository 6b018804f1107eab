"""The ranges and lengths in glTF's schema, and the declaring of extensions."""

import math
import re
from collections.abc import Iterator

from .....storage.json_tree import BrokenRule, JsonNode
from ...structure import TABLES, Check, Rule, rule_faults

_ALWAYS_REQUIRED = ("KHR_mesh_quantization",)
_MAX_STRIDE = 252


def _within(low: float, high: float = math.inf) -> Check:
    def check(node: JsonNode) -> None:
        if not low <= node.number() <= high:
            raise node.error(
                f"must be at least {low}" if high == math.inf else f"must be from {low} to {high}"
            )

    return check


def _positive(node: JsonNode) -> None:
    if node.number() <= 0:
        raise node.error("must be positive")


def _stride(node: JsonNode) -> None:
    if node.index() % 4 or not 0 < node.index() <= _MAX_STRIDE:
        raise node.error(f"must be a multiple of 4, from 4 to {_MAX_STRIDE}")


def _filled(node: JsonNode) -> None:
    if node.value in ([], {}):
        raise node.error("must not be empty")


def _distinct(node: JsonNode) -> None:
    _filled(node)
    if len({repr(each.value) for each in node}) < len(node.value):
        raise node.error("must not hold anything twice")


def _least_version(node: JsonNode) -> None:
    if not (match := re.fullmatch(r"(\d{1,9})\.(\d{1,9})", node.text())) or (int(match[1]), int(match[2])) > (
        2,
        0,
    ):
        raise node.error("must be a version no higher than 2.0")


_SHARE = _within(0, 1)
_RANGES: Rule = {
    "asset": {"minVersion": _least_version},
    "buffers": [{"byteLength": _positive}],
    "bufferViews": [{"byteLength": _positive, "byteStride": _stride}],
    "accessors": [{"count": _positive, "sparse": {"count": _positive}}],
    "meshes": [{"primitives": [{"attributes": _filled, "targets": [_filled]}]}],
    "nodes": [{"children": _distinct, "rotation": [_within(-1, 1)], "weights": _filled}],
    "scenes": [{"nodes": _distinct}],
    "skins": [{"joints": _distinct}],
    "animations": [{"channels": _filled, "samplers": _filled}],
    "cameras": [
        {
            "orthographic": {"zfar": _positive, "znear": _within(0)},
            "perspective": dict.fromkeys(["yfov", "znear", "zfar", "aspectRatio"], _positive),
        }
    ],
    "materials": [
        {
            "alphaCutoff": _within(0),
            "emissiveFactor": [_SHARE],
            "occlusionTexture": {"strength": _SHARE},
            "pbrMetallicRoughness": {
                "baseColorFactor": [_SHARE],
                "metallicFactor": _SHARE,
                "roughnessFactor": _SHARE,
            },
        }
    ],
}
_LENGTHS: Rule = {
    **dict.fromkeys(TABLES, _filled),
    "extensionsUsed": _distinct,
    "extensionsRequired": _distinct,
}


def value_faults(root: JsonNode) -> Iterator[BrokenRule]:
    """They may repeat the faults of the structure."""
    yield from rule_faults(root, _RANGES)
    yield from rule_faults(root, _LENGTHS)
    used, required = ([each.value for each in root[key]] for key in ("extensionsUsed", "extensionsRequired"))
    for name in (each for each in root["extensionsRequired"] if each.value not in used):
        yield name.error("must be in extensionsUsed too")
    for name in (each for each in root["extensionsUsed"] if each.value in _ALWAYS_REQUIRED):
        if name.value not in required:
            yield name.error("must be in extensionsRequired too")
    yield from _member_faults(root, used)


def _member_faults(node: JsonNode, declared: list[str]) -> Iterator[BrokenRule]:
    if isinstance(node.value, list):
        for item in node if any(isinstance(each, dict) for each in node.value) else ():
            yield from _member_faults(item, declared)
    elif isinstance(node.value, dict):
        for key, member in node.members().items():
            if key == "extensions" and isinstance(member.value, dict):
                names = member.members().items()
                yield from (
                    each.error("must be in extensionsUsed") for name, each in names if name not in declared
                )
            elif key != "extras" and not member:
                yield member.error("must not be null")
            elif key != "extras":
                yield from _member_faults(member, declared)
