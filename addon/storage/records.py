"""Dataclasses to JSON and back, checked against their annotations.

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
def _fields(kind: Any) -> list[_Field]:
    found = []
    for each in fields(kind):
        default = each.default if each.default_factory is MISSING else each.default_factory()
        found.append(_Field(each.name, camel_case(each.name), default))
    return found


def write_record(value: Any) -> Any:
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, dict):
        return {key: write_record(member) for key, member in value.items()}
    if isinstance(value, list):
        return [write_record(each) for each in value]
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, frozenset):
        return sorted(map(write_record, value))
    if isinstance(value, Enum):
        return value.value
    if not is_dataclass(value):
        return value
    members = ((each, getattr(value, each.name)) for each in _fields(cast(Any, type(value))))
    return {each.key: write_record(member) for each, member in members if member != each.default}


def read_record(kind: type[_T], node: JsonNode) -> _T:
    """Raises FormatError. Members that `kind` does not know are passed over."""
    members, readers = node.members(), _field_readers(cast(Any, kind))
    return kind(
        **{
            each.name: readers[each.name](node[each.key])
            for each in _fields(cast(Any, kind))
            if members.get(each.key) or each.default is MISSING
        }
    )


@cache
def _field_readers(kind: Any) -> dict[str, _Reader]:
    return {name: _reader(hint) for name, hint in get_type_hints(kind, include_extras=True).items()}


def _reader(hint: Any) -> _Reader:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):  # A field that may be None, and is then absent.
        return _reader(next(each for each in arguments if each is not NoneType))
    if origin is Annotated:  # A list of so many numbers.
        return lambda node: [_float(each) for each in node.sized(arguments[1])]
    if origin in (list, frozenset):
        read_item = _reader(arguments[0])
        return lambda node: origin(map(read_item, node))
    if origin is dict:
        return partial(_mapping, _reader(arguments[1]))
    if isinstance(hint, type) and issubclass(hint, Enum):
        return lambda node: node.choice({each.value: each for each in hint})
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
        return [_any_value(each) for each in node]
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
