"""Reads and checks the numbers, frames and splines of the two B-rep extensions to glTF."""

import numpy as np

from ...cad.geometry.frame import Frame
from ...cad.geometry.nurbs import Basis
from ...mesh.arrays import Array
from ...storage.json_tree import JsonNode
from ...storage.limits import MAX_CAD_NUMBER, MAX_SPLINE_ORDER
from ...storage.packing import from_json_lists

# A length or a weight below this counts as zero.
_MIN_POSITIVE = 1 / MAX_CAD_NUMBER
# Two axes count as parallel unless the sine of their angle is more than this.
_MIN_AXIS_SINE = 1e-6
# A spline's range must be more than this fraction of its largest knot.
_MIN_KNOT_RANGE = 1e-9


def check_magnitude(node: JsonNode, values: Array) -> Array:
    """Returns the values that were read from `node` as float64. Refuses any that is too large or NaN."""
    if not np.abs(values).max(initial=0) <= MAX_CAD_NUMBER:
        raise node.refusal(f"must hold numbers no larger than {MAX_CAD_NUMBER:g}")
    return values.astype(np.float64)


def read_number(node: JsonNode, default: float | None = None) -> float:
    """Returns a number, and refuses one that is too large for CAD geometry."""
    number = node.number(default)
    if abs(number) <= MAX_CAD_NUMBER:
        return number
    return float(check_magnitude(node, np.array(number)))


def read_length(node: JsonNode) -> float:
    """Returns a number that must be positive, such as a radius."""
    length = read_number(node)
    if length < _MIN_POSITIVE:
        raise node.error("must be positive")
    return length


def read_vector(node: JsonNode, default: tuple[float, ...] | None = None) -> Array:
    """Returns three numbers, or `default` if the node is absent and there is a default."""
    values = node.value
    # A part has thousands of vectors, so the usual case avoids making a JsonNode for each number.
    if (
        type(values) is list
        and len(values) == 3
        and all(type(value) is float and abs(value) <= MAX_CAD_NUMBER for value in values)
    ):
        return np.array(values)
    if default and not node:
        return np.array(default, float)
    return check_magnitude(node, np.array(node.numbers(3)))


def read_direction(node: JsonNode) -> Array:
    """Returns a vector that must not be zero. It is not normalised."""
    direction = read_vector(node)
    if np.sqrt(direction @ direction) < _MIN_POSITIVE:
        raise node.error("must not be zero")
    return direction


def read_rows(node: JsonNode, *widths: int) -> Array:
    """Returns a JSON array of arrays of numbers, whose rows must all have the same one of `widths`."""
    if not list(node):
        return np.empty((0, widths[0]))
    rows = check_magnitude(node, from_json_lists(node, np.dtype(np.float64)))
    if rows.ndim != 2 or rows.shape[1] not in widths:
        raise node.error(f"must hold rows of {' or '.join(map(str, widths))} numbers")
    return rows


def frame_around(node: JsonNode, origin: Array, z: Array, x: Array | None = None) -> Frame:
    """Returns the frame with these axes. Raises an error at `node` if they are zero or parallel."""
    if x is not None:
        min_area = _MIN_AXIS_SINE * np.linalg.norm(z) * np.linalg.norm(x)
        if not np.linalg.norm(np.cross(z, x)) > min_area:
            raise node.error("must have axes that are not zero and not parallel")
    return Frame.around(origin, z, x)


def make_basis(node: JsonNode, knots: Array, order: int, count: int) -> Basis:
    """Returns the B-spline basis for `count` control points. Raises an error at `node` if it is invalid."""
    if not 2 <= order <= min(count, MAX_SPLINE_ORDER):
        raise node.error(f"must have an order from 2 to {MAX_SPLINE_ORDER}, and as many control points")
    if len(knots) != count + order or (np.diff(knots) < 0).any():
        raise node.error(f"must have {count + order} knots that never decrease")
    largest_knot = max(np.abs(knots).max(), _MIN_KNOT_RANGE)
    if knots[count] - knots[order - 1] <= _MIN_KNOT_RANGE * largest_knot:
        raise node.error("must have knots that span a range")
    return Basis(knots, order)


def split_weights(node: JsonNode, rows: Array, weights: Array) -> tuple[Array, Array]:
    """Returns a spline's control points and their weights.

    The weights are the fourth column of `rows` if there is one, or else `weights`, or else all 1.
    """
    if rows.shape[1] == 4:
        weights = rows[:, 3]
    elif not len(weights):
        weights = np.ones(len(rows))
    if len(weights) != len(rows) or (weights < _MIN_POSITIVE).any():
        raise node.error("must have a positive weight for each control point")
    return rows[:, :3], weights
