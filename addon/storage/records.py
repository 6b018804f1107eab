"""Converts dataclasses to JSON and back, and checks the JSON against their annotations.

A field's key is its name in camel case. A field that has its default is left out.
"""

import base64
from collections.abc import Callable
from dataclasses import MISSING, fields, is_dataclass
from enum import Enum
from functools import cache, partial
from types import NoneType, UnionType
from typing import Annotated, Any, NamedTuple, TypeVar, Union, cast, get_args, get_origin, get_type_hints

from .json_tree import JsonNode
from .limits import MAX_FLOAT

_T = TypeVar("_T")
_Reader = Callable[[JsonNode], Any]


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
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, dict):
        return {key: write_record(member) for key, member in value.items()}
    if isinstance(value, list):
        return [write_record(item) for item in value]
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, frozenset):
        return sorted(map(write_record, value))
    if isinstance(value, Enum):
        return value.value
    if not is_dataclass(value):
        return value
    members = ((field, getattr(value, field.name)) for field in _fields(cast(Any, type(value))))
    return {field.key: write_record(member) for field, member in members if member != field.default}


def read_record(dataclass_type: type[_T], node: JsonNode) -> _T:
    """Returns the dataclass that a JSON object holds, ignoring unknown members. Raises FormatError."""
    members = node.members()
    values = {}
    for field, read in _field_readers(cast(Any, dataclass_type)):
        if members.get(field.key) or field.default is MISSING:
            values[field.name] = read(node[field.key])
    return dataclass_type(**values)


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
    if origin is dict:
        return partial(_mapping, _reader(arguments[1]))
    if isinstance(hint, type) and issubclass(hint, Enum):
        return lambda node: node.choice({member.value: member for member in hint})
    return _PLAIN_READERS.get(hint) or partial(read_record, hint)


def _mapping(read_member: _Reader, node: JsonNode) -> dict[str, Any]:
    return {JsonNode(key, member.path).text(): read_member(member) for key, member in node.members().items()}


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
        return _mapping(_any_value, node)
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
