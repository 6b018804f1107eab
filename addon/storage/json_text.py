"""Parses JSON as people save it: in any Unicode encoding, with or without a byte-order mark."""

import json
import re
from typing import Any, NoReturn

from .json_tree import FormatError, JsonNode, Refused
from .limits import MAX_JSON_DEPTH

_MINUS_ZERO = re.compile(r"-0[\s,\]}]")


def parse_json(text: bytes, binary_format: str) -> JsonNode:
    """Returns the root object of a JSON document, or raises FormatError.

    `binary_format` names the format that the file might have had instead, for the error message.
    """
    try:
        decoded = text.decode(json.detect_encoding(text), "surrogatepass")
        # Python drops the sign of the integer -0. A callback keeps it, but is too slow to use on every file.
        parse_int = _parse_int_keeping_minus_zero if _MINUS_ZERO.search(decoded) else None
        root = json.loads(decoded, parse_constant=_refuse_constant, parse_int=parse_int)
    except RecursionError:
        raise _depth_error() from None
    except ValueError as error:
        raise FormatError(f"it is neither {binary_format} nor valid JSON: {error}") from None
    if not isinstance(root, dict):
        raise FormatError("its JSON must be an object")
    _check_depth(root)
    return JsonNode(root, "")


def _check_depth(root: dict[str, Any]) -> None:
    """Refuses JSON that is nested too deeply. It walks level by level, so it needs no recursion."""
    containers: list[Any] = [root]
    for _ in range(MAX_JSON_DEPTH):
        containers = [
            child
            for container in containers
            for child in (container.values() if type(container) is dict else container)
            if type(child) in (dict, list)
        ]
        if not containers:
            return
    raise _depth_error()


def _parse_int_keeping_minus_zero(digits: str) -> float:
    return -0.0 if digits == "-0" else int(digits)


def _refuse_constant(constant: str) -> NoReturn:
    """Refuses NaN and Infinity, which Python's parser would accept."""
    raise ValueError(f"{constant} is not a JSON value")


def _depth_error() -> Refused:
    return Refused(f"its JSON is nested too deeply; the limit is {MAX_JSON_DEPTH} levels")
