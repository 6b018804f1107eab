"""Values that may vary over a surface, and arithmetic on them that works out whatever is constant.

Every value has three components. A number has the same in all three.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ....mesh.arrays import Array
from ..nodes import socket_value
from .graph import Graph, Port

Constant = tuple[float, ...]
ZERO: Constant = (0.0, 0.0, 0.0)
ONE: Constant = (1.0, 1.0, 1.0)
# These are the weights with which Blender turns a colour into a number.
LUMINANCE: Constant = (0.2126, 0.7152, 0.0722)


@dataclass(frozen=True)
class Linked:
    """What nodes compute for an input. Two of these are equal if the same output feeds them."""

    port: Port = field(compare=False)
    source: Port
    is_number: bool


@dataclass(frozen=True)
class SurfaceNormal:
    """The normal that a shader uses if its Normal input has no link."""


@dataclass(frozen=True, eq=False)
class Operation:
    """An operation of the Vector Math node."""

    name: str
    first: "Value"
    second: "Value"


Value = Constant | Linked | SurfaceNormal | Operation

_OPERATIONS: dict[str, Callable[[Array, Array], Array]] = {
    "ADD": np.add,
    "SUBTRACT": np.subtract,
    "MULTIPLY": np.multiply,
    "DIVIDE": lambda first, second: np.divide(first, second, out=np.zeros(3), where=second != 0),
    "MINIMUM": np.minimum,
    "MAXIMUM": np.maximum,
    "DOT_PRODUCT": lambda first, second: np.full(3, first @ second),
}
# With this as its second value, an operation gives its first.
_NEUTRAL = {"ADD": ZERO, "SUBTRACT": ZERO, "MULTIPLY": ONE, "DIVIDE": ONE}


def number(value: float) -> Constant:
    return (float(value),) * 3


def read_value(graph: Graph, port: Port) -> Value:
    """Returns the value of an input."""
    chain, source = graph.chain(port), graph.source(port)
    if source and source.node.type not in ("RGB", "VALUE"):
        return Linked(port, source, any(step.socket.type == "VALUE" for step in chain))
    return default_value([*chain, source] if source else chain)


def default_value(chain: list[Port]) -> Constant:
    """Returns the default of the last socket, as it arrives at the first."""
    last = chain[-1].socket
    values = np.resize(np.array(socket_value(last) if hasattr(last, "default_value") else 0, float), 3)
    if np.ptp(values) and any(step.socket.type == "VALUE" for step in chain):
        return number(values @ LUMINANCE if last.type == "RGBA" else values.mean())
    return tuple(np.nan_to_num(values).tolist())


def compute(name: str, first: Value, second: Value) -> Value:
    """Returns the result of an operation, which is one of its two values or a constant where it can be."""
    if isinstance(first, tuple) and isinstance(second, tuple):
        return tuple(_OPERATIONS[name](np.array(first), np.array(second)).tolist())
    if name == "MULTIPLY" and ZERO in (first, second):
        return ZERO
    if name == "DIVIDE" and first == ZERO:
        return ZERO
    if second == _NEUTRAL.get(name):
        return first
    if name in ("ADD", "MULTIPLY") and first == _NEUTRAL[name]:
        return second
    return Operation(name, first, second)


def add(first: Value, second: Value) -> Value:
    return compute("ADD", first, second)


def subtract(first: Value, second: Value) -> Value:
    return compute("SUBTRACT", first, second)


def multiply(first: Value, second: Value) -> Value:
    return compute("MULTIPLY", first, second)


def divide(first: Value, second: Value) -> Value:
    """Returns the quotient, or zero where the second value is zero."""
    return compute("DIVIDE", first, second)


def clamp(value: Value) -> Value:
    return compute("MINIMUM", compute("MAXIMUM", value, ZERO), ONE)


def extreme_component(name: str, color: Value) -> Value:
    """Returns the MINIMUM or the MAXIMUM of a colour's components."""
    red, green, blue = (compute("DOT_PRODUCT", color, axis) for axis in ((1, 0, 0), (0, 1, 0), (0, 0, 1)))
    return compute(name, compute(name, red, green), blue)


def blend(first: Value, second: Value, share: Value) -> Value:
    """Returns the first value where `share` is 0, and the second where it is 1."""
    if first == second or share == ONE:
        return second
    return add(first, multiply(subtract(second, first), share))


def pack(red: Value, green: Value, blue: Value) -> Value:
    """Returns a colour that has one number in each component."""
    red, green, blue = multiply(red, (1, 0, 0)), multiply(green, (0, 1, 0)), multiply(blue, (0, 0, 1))
    return add(add(red, green), blue)


def linked_parts(value: Value) -> Iterator[Linked]:
    """Yields each input that a value is computed from, once."""
    waiting, seen = [value], {value}
    while waiting:
        part = waiting.pop()
        if isinstance(part, Linked):
            yield part
        elif isinstance(part, Operation):
            for operand in (part.first, part.second):
                if operand not in seen:
                    seen.add(operand)
                    waiting.append(operand)
