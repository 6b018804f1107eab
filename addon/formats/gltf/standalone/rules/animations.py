"""Checks animations: their samplers, and the channels that tie samplers to nodes."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from .....storage.json_tree import BrokenRule, JsonNode
from ..document import FileDocument
from .buffers import format_of, has_data
from .meshes import target_count
from .nodes import QUATERNION_TOLERANCE, TRS

# Formats are written as `format_of` returns them.
_FLOAT_OR_NORMALISED = ("f4", "i1n", "u1n", "i2n", "u2n")
_FORMATS = {
    "translation": [("VEC3", "f4")],
    "scale": [("VEC3", "f4")],
    "rotation": list(product(["VEC4"], _FLOAT_OR_NORMALISED)),
    "weights": list(product(["SCALAR"], _FLOAT_OR_NORMALISED)),
}
# A cubic spline stores an in-tangent, a value and an out-tangent for each keyframe.
_SPLINE_ELEMENTS = 3


def animation_faults(document: FileDocument, animation: JsonNode) -> Iterator[BrokenRule]:
    """Yields the faults of an animation's samplers and channels."""
    samplers = list(animation["samplers"])
    animated_properties = set()
    for sampler in samplers:
        yield from _time_faults(document, sampler)
    for channel in animation["channels"]:
        target = channel["target"]
        if not (target["node"] and target["path"].value in _FORMATS):
            # An extension gives the target.
            continue
        animated_property = (target["node"].value, target["path"].value)
        if animated_property in animated_properties:
            yield target.error("is the target of an earlier channel")
        animated_properties.add(animated_property)
        yield from _output_faults(document, samplers[channel["sampler"].value], target)


def _is_spline(sampler: JsonNode) -> bool:
    return sampler["interpolation"].value == "CUBICSPLINE"


def _time_faults(document: FileDocument, sampler: JsonNode) -> Iterator[BrokenRule]:
    """Yields the faults of the accessor that holds a sampler's keyframe times."""
    reference = sampler["input"]
    accessor = document.item("accessors", reference)
    if format_of(accessor) != ("SCALAR", "f4"):
        yield reference.error("must be an accessor of single floats")
    elif has_data(accessor):
        times = document.accessor(reference)[:, 0]
        if (times < 0).any() or (times[1:] <= times[:-1]).any():
            yield reference.error("must hold times that ascend, from 0 or later")
    if not (accessor["min"] and accessor["max"]):
        yield accessor.error("must have min and max, since it holds times")
    if _is_spline(sampler) and accessor["count"].value < 2:
        yield reference.error("must hold at least two times, for a spline")


def _values_per_keyframe(document: FileDocument, node: JsonNode, path: str) -> int:
    """Returns 1 for a transform, and for weights the number of morph targets that the node has."""
    if path in TRS:
        return 1
    if not node["mesh"]:
        return 0
    return target_count(document.item("meshes", node["mesh"]))


def _output_faults(document: FileDocument, sampler: JsonNode, target: JsonNode) -> Iterator[BrokenRule]:
    """Yields the faults of a channel's target, and of the accessor that holds the animated values."""
    node = document.item("nodes", target["node"])
    path = target["path"].value
    if path in TRS and node["matrix"]:
        yield target.error("must not move a node that has a matrix")
    values_per_keyframe = _values_per_keyframe(document, node, path)
    if not values_per_keyframe:
        yield target.error("must be a node whose mesh has morph targets")
    reference = sampler["output"]
    accessor = document.item("accessors", reference)
    expected_count = values_per_keyframe * document.item("accessors", sampler["input"])["count"].value
    if _is_spline(sampler):
        expected_count *= _SPLINE_ELEMENTS
    if format_of(accessor) not in _FORMATS[path]:
        yield reference.error(f"is an accessor of a type that cannot animate {path}")
    elif expected_count and accessor["count"].value != expected_count:
        yield reference.error(f"must have {expected_count} elements")
    elif path == "rotation" and has_data(accessor):
        quaternions = document.accessor(reference)
        if _is_spline(sampler):
            # Tangents need not have unit length.
            quaternions = quaternions[1::_SPLINE_ELEMENTS]
        if (np.abs(np.linalg.norm(quaternions.astype(np.float64), axis=1) - 1) > QUATERNION_TOLERANCE).any():
            yield reference.error("must hold rotations of unit length")
