"""Parses JSON as people save it: in any Unicode encoding, with or without a byte-order mark."""

import json
import re
from typing import Any, NoReturn

from .json_tree import FormatError, JsonNode, Refused
from .limits import MAX_JSON_DEPTH

_MINUS_ZERO = re.compile(r"-0[\s,\]}]")


def parse_json(text: bytes, binary_format: str) -> JsonNode:
    """The root object. `binary_format` names what else the file might have been."""
    try:
        decoded = text.decode(json.detect_encoding(text), "surrogatepass")
        # Python drops the sign of the integer -0, and calling back for every integer is slow.
        integer = _signed_integer if _MINUS_ZERO.search(decoded) else None
        root = json.loads(decoded, parse_constant=_refuse, parse_int=integer)
    except RecursionError:
        raise _too_deep() from None
    except ValueError as error:
        raise FormatError(f"it is neither {binary_format} nor valid JSON: {error}") from None
    if not isinstance(root, dict):
        raise FormatError("its JSON must be an object")
    level: list[Any] = [root]
    for _ in range(MAX_JSON_DEPTH):
        level = [
            member
            for item in level
            for member in (item.values() if type(item) is dict else item)
            if type(member) in (dict, list)
        ]
        if not level:
            return JsonNode(root, "")
    raise _too_deep()


def _signed_integer(digits: str) -> float:
    return -0.0 if digits == "-0" else int(digits)


def _refuse(constant: str) -> NoReturn:
    raise ValueError(f"{constant} is not a JSON value")


def _too_deep() -> FormatError:
    return Refused(f"its JSON is nested too deeply; the limit is {MAX_JSON_DEPTH} levels")
