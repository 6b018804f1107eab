"""Converts dataclasses to JSON and back, and checks the JSON against their annotations.

A field's key is its name in camel case. A field that has its default is left out.
"""

import base64
import math
from collections.abc import Callable
from dataclasses import MISSING, fields
from enum import Enum
from functools import cache, partial
from types import NoneType, UnionType
from typing import Annotated, Any, NamedTuple, TypeVar, Union, cast, get_args, get_origin, get_type_hints

from .json_tree import JsonNode
from .limits import MAX_FLOAT

_T = TypeVar("_T")
_Reader = Callable[[JsonNode], Any]
_SCALAR_TYPES = (float, bool, int, str)


class _Field(NamedTuple):
    name: str
    key: str
    default: Any


@cache
def camel_case(name: str) -> str:
    first, *others = name.split("_")
    return first + "".join(map(str.capitalize, others))


@cache
def _fields(dataclass_type: Any) -> list[_Field]:
    described = []
    for field in fields(dataclass_type):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        described.append(_Field(field.name, camel_case(field.name), default))
    return described


def write_record(value: Any) -> Any:
    """Returns the JSON value for a dataclass, or for any of its members."""
    if isinstance(value, _SCALAR_TYPES):
        return value
    # Most members are scalars, and checking for that here saves a call for each.
    if isinstance(value, dict):
        return {
            key: item if type(item) in _SCALAR_TYPES else write_record(item) for key, item in value.items()
        }
    if isinstance(value, list):
        return [item if type(item) in _SCALAR_TYPES else write_record(item) for item in value]
    if hasattr(value, "__dataclass_fields__"):
        return {
            key: write_record(member)
            for name, key, default in _fields(cast(Any, type(value)))
            if (member := getattr(value, name)) != default
        }
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, frozenset):
        return sorted(map(write_record, value))
    return value.value if isinstance(value, Enum) else value


def read_record(dataclass_type: type[_T], node: JsonNode) -> _T:
    """Returns the dataclass that a JSON object holds, ignoring unknown members. Raises FormatError."""
    return dataclass_type(**read_fields(dataclass_type, node))


def read_fields(dataclass_type: Any, node: JsonNode) -> dict[str, Any]:
    """Returns those fields of a dataclass that a JSON object has, by their names. Raises FormatError."""
    members = node.value if type(node.value) is dict else node.members()
    values = {}
    for (name, key, default), read in _field_readers(dataclass_type):
        if members.get(key) is not None or default is MISSING:
            values[name] = read(node[key])
    return values


@cache
def _field_readers(dataclass_type: Any) -> list[tuple[_Field, _Reader]]:
    hints = get_type_hints(dataclass_type, include_extras=True)
    return [(field, _reader(hints[field.name])) for field in _fields(dataclass_type)]


def _reader(hint: Any) -> _Reader:
    """Returns the function that reads a value with this annotation."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):  # The field may be None, and is then absent.
        return _reader(next(option for option in arguments if option is not NoneType))
    if origin is Annotated:  # The annotation gives the length of a list of numbers.
        return lambda node: [_float(item) for item in node.sized(arguments[1])]
    if origin in (list, frozenset):
        read_item = _reader(arguments[0])
        return lambda node: origin(map(read_item, node))
    if origin is dict and arguments[1] is Any:
        return _any_mapping
    if origin is dict:
        return partial(_mapping, _reader(arguments[1]))
    if isinstance(hint, type) and issubclass(hint, Enum):
        return lambda node: node.choice({member.value: member for member in hint})
    return _PLAIN_READERS.get(hint) or partial(read_record, hint)


def _mapping(read_member: _Reader, node: JsonNode) -> dict[str, Any]:
    return {JsonNode(key, member.path).text(): read_member(member) for key, member in node.members().items()}


def _any_mapping(node: JsonNode) -> dict[str, Any]:
    members = node.value
    if type(members) is dict and _is_plain(["".join(members), *members.values()]):
        return dict(members)
    return _mapping(_any_value, node)


def _is_plain(values: list[Any]) -> bool:
    """Tells quickly whether values are surely valid, as nearly all are. Others are read one by one."""
    for value in values:
        kind = type(value)
        if kind is float:
            is_valid = math.isfinite(value)
        elif kind is str:
            is_valid = value.isascii() and "\0" not in value
        elif kind is int:
            is_valid = abs(value) < 2**63
        else:
            is_valid = kind is bool or (kind is list and _is_plain(value))
        if not is_valid:
            return False
    return True


def _float(node: JsonNode) -> float:
    if abs(number := node.number()) > MAX_FLOAT:
        raise node.error("is too large for Blender")
    return number


def _integer(node: JsonNode) -> int:
    if not ((number := node.number()).is_integer() and abs(number) < 2**31):
        raise node.error(f"must be a whole number of 32 bits, not {node.value}")
    return int(number)


def _bytes(node: JsonNode) -> bytes:
    try:
        return base64.b64decode(node.text(), validate=True)
    except ValueError:
        raise node.error("must be Base64") from None


def _any_value(node: JsonNode) -> Any:
    if isinstance(node.value, dict):
        return _any_mapping(node)
    if isinstance(node.value, list):
        return [_any_value(item) for item in node]
    if isinstance(node.value, str):
        return node.text()
    if node and not isinstance(node.value, bool):
        node.number()
    return node.value


_PLAIN_READERS: dict[Any, _Reader] = {
    bool: JsonNode.flag,
    int: _integer,
    float: _float,
    str: JsonNode.text,
    bytes: _bytes,
    Any: _any_value,
}
