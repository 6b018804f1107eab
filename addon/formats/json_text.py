"""Parses JSON as people save it: in any Unicode encoding, with or without a byte-order mark."""

import json
from typing import Any, NoReturn

from .json_tree import FormatError, JsonNode
from .limits import MOST_JSON_DEPTH


def parse_json(text: bytes, binary_format: str) -> JsonNode:
    """The root object. `binary_format` names what else the file might have been."""
    try:
        root = json.loads(text, parse_constant=_refuse)
    except RecursionError:
        raise _too_deep() from None
    except ValueError as error:
        raise FormatError(f"it is neither {binary_format} nor valid JSON: {error}") from None
    if not isinstance(root, dict):
        raise FormatError("its JSON must be an object")
    level: list[Any] = [root]
    for _ in range(MOST_JSON_DEPTH):
        level = [
            member
            for owner in level
            for member in (owner.values() if type(owner) is dict else owner)
            if type(member) in (dict, list)
        ]
        if not level:
            return JsonNode(root, "")
    raise _too_deep()


def _refuse(constant: str) -> NoReturn:
    raise ValueError(f"{constant} is not a JSON value")


def _too_deep() -> FormatError:
    return FormatError(f"its JSON is nested too deeply; the limit is {MOST_JSON_DEPTH} levels")
