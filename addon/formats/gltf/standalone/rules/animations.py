"""Samplers, and the channels that tie them to nodes."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from .....storage.json_tree import BrokenRule, JsonNode
from ..document import FileDocument
from .buffers import format_of, has_data
from .meshes import target_count
from .nodes import QUATERNION_TOLERANCE, TRS

_FRACTIONS = ("f4", "i1n", "u1n", "i2n", "u2n")
_FORMATS = {
    "translation": [("VEC3", "f4")],
    "scale": [("VEC3", "f4")],
    "rotation": [*product(["VEC4"], _FRACTIONS)],
    "weights": [*product(["SCALAR"], _FRACTIONS)],
}


def animation_faults(document: FileDocument, animation: JsonNode) -> Iterator[BrokenRule]:
    samplers, targets = list(animation["samplers"]), set()
    for sampler in samplers:
        yield from _time_faults(document, sampler)
    for channel in animation["channels"]:
        target = channel["target"]
        if not (target["node"] and target["path"].value in _FORMATS):  # An extension gives the target.
            continue
        if (key := (target["node"].value, target["path"].value)) in targets:
            yield target.error("is the target of an earlier channel")
        targets.add(key)
        yield from _output_faults(document, samplers[channel["sampler"].value], target)


def _is_spline(sampler: JsonNode) -> bool:
    return sampler["interpolation"].value == "CUBICSPLINE"


def _time_faults(document: FileDocument, sampler: JsonNode) -> Iterator[BrokenRule]:
    accessor = document.item("accessors", reference := sampler["input"])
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


def _output_faults(document: FileDocument, sampler: JsonNode, target: JsonNode) -> Iterator[BrokenRule]:
    node, path, reference = document.item("nodes", target["node"]), target["path"].value, sampler["output"]
    if path in TRS and node["matrix"]:
        yield target.error("must not move a node that has a matrix")
    each_time = (
        1 if path in TRS else target_count(document.item("meshes", node["mesh"])) if node["mesh"] else 0
    )
    if not each_time:
        yield target.error("must be a node whose mesh has morph targets")
    accessor = document.item("accessors", reference)
    wanted = (
        each_time
        * document.item("accessors", sampler["input"])["count"].value
        * (3 if _is_spline(sampler) else 1)
    )
    if format_of(accessor) not in _FORMATS[path]:
        yield reference.error(f"is an accessor of a type that cannot animate {path}")
    elif wanted and accessor["count"].value != wanted:
        yield reference.error(f"must have {wanted} elements")
    elif path == "rotation" and has_data(accessor):
        # A spline has a tangent on each side of a value.
        turns = document.accessor(reference)[slice(1, None, 3) if _is_spline(sampler) else slice(None)]
        if (np.abs(np.linalg.norm(turns.astype(np.float64), axis=1) - 1) > QUATERNION_TOLERANCE).any():
            yield reference.error("must hold rotations of unit length")
