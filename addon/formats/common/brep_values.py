"""Checked numbers, frames and splines, as both extensions need them."""

import numpy as np

from ...cad.geometry.frame import Frame
from ...cad.geometry.nurbs import Basis
from ...mesh.arrays import Array
from ...storage.json_tree import JsonNode
from ...storage.limits import MAX_CAD_NUMBER, MAX_SPLINE_ORDER
from ...storage.packing import parse_inline


def checked(node: JsonNode, values: Array) -> Array:
    if not np.abs(values).max(initial=0) <= MAX_CAD_NUMBER:
        raise node.refusal(f"must hold numbers no larger than {MAX_CAD_NUMBER:g}")
    return values.astype(np.float64)


def read_number(node: JsonNode, default: float | None = None) -> float:
    number = node.number(default)
    return number if abs(number) <= MAX_CAD_NUMBER else float(checked(node, np.array(number)))


def read_length(node: JsonNode) -> float:
    if read_number(node) < 1 / MAX_CAD_NUMBER:
        raise node.error("must be positive")
    return node.number()


def read_vector(node: JsonNode, default: tuple[float, ...] | None = None) -> Array:
    values = node.value  # A part has thousands, so the usual case is taken without a node for each number.
    if (
        type(values) is list
        and len(values) == 3
        and all(type(each) is float and abs(each) <= MAX_CAD_NUMBER for each in values)
    ):
        return np.array(values)
    return np.array(default, float) if default and not node else checked(node, np.array(node.numbers(3)))


def read_direction(node: JsonNode) -> Array:
    direction = read_vector(node)
    if np.sqrt(direction @ direction) < 1 / MAX_CAD_NUMBER:
        raise node.error("must not be zero")
    return direction


def read_rows(node: JsonNode, *widths: int) -> Array:
    rows = checked(node, parse_inline(node, np.dtype(np.float64))) if list(node) else np.empty((0, widths[0]))
    if rows.ndim != 2 or rows.shape[1] not in widths:
        raise node.error(f"must hold rows of {' or '.join(map(str, widths))} numbers")
    return rows


def frame_around(node: JsonNode, origin: Array, z: Array, x: Array | None = None) -> Frame:
    if x is not None and not np.linalg.norm(np.cross(z, x)) > 1e-6 * np.linalg.norm(z) * np.linalg.norm(x):
        raise node.error("must have axes that are not zero and not parallel")
    return Frame.around(origin, z, x)


def make_basis(node: JsonNode, knots: Array, order: int, count: int) -> Basis:
    if not 2 <= order <= min(count, MAX_SPLINE_ORDER):
        raise node.error(f"must have an order from 2 to {MAX_SPLINE_ORDER}, and as many control points")
    if len(knots) != count + order or (np.diff(knots) < 0).any():
        raise node.error(f"must have {count + order} knots that never decrease")
    if knots[count] - knots[order - 1] <= 1e-9 * max(np.abs(knots).max(), 1e-9):
        raise node.error("must have knots that span a range")
    return Basis(knots, order)


def split_weights(node: JsonNode, rows: Array, weights: Array) -> tuple[Array, Array]:
    """Weights are a fourth column, or a list of their own, or absent."""
    weights = rows[:, 3] if rows.shape[1] == 4 else weights if len(weights) else np.ones(len(rows))
    if len(weights) != len(rows) or (weights < 1 / MAX_CAD_NUMBER).any():
        raise node.error("must have a positive weight for each control point")
    return rows[:, :3], weights
