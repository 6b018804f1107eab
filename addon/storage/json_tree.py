"""Reads untrusted JSON. Each value knows its path, so that an error can say where it is."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

_T = TypeVar("_T")


class FormatError(ValueError):
    """A file breaks the rules of its format."""


class BrokenRule(FormatError):
    """A file breaks a rule of its format at a known path in its JSON."""

    def __init__(self, path: str, problem: str) -> None:
        super().__init__(f"{path} {problem}")
        self.path = path
        self.problem = problem


class Refused(FormatError):
    """A file holds something that its format allows, but that Polykeep's limits or policy do not."""


@dataclass(slots=True)
class JsonNode:
    """A JSON value and its path in the document, with methods that read it as a given type.

        count = root["asset"]["extras"]["count"].index(default=0)

    A node is false if its value is missing or null. The methods then return their default, or raise
    BrokenRule if none is given. They also raise BrokenRule if the value has the wrong type.
    """

    value: Any
    path: str

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: str) -> "JsonNode":
        """Returns a member of this object. The result is false if the member or the object is missing."""
        members = self.value if type(self.value) is dict else self._typed(dict, "an object", {})
        return JsonNode(members.get(key), f"{self.path}/{key}")

    def __iter__(self) -> Iterator["JsonNode"]:
        """Yields the items of this array. A missing array counts as empty."""
        for index, value in enumerate(self._typed(list, "an array", [])):
            yield JsonNode(value, f"{self.path}/{index}")

    def members(self) -> dict[str, "JsonNode"]:
        """Returns the members of this object by key. A missing object counts as empty."""
        members = self._typed(dict, "an object", {})
        return {key: JsonNode(member, f"{self.path}/{key}") for key, member in members.items()}

    def error(self, problem: str) -> BrokenRule:
        """Returns the exception to raise if this value breaks a rule of the format."""
        return BrokenRule(self.path, problem)

    def refusal(self, problem: str) -> Refused:
        """Returns the exception to raise if this value is valid but Polykeep does not accept it."""
        return Refused(f"{self.path} {problem}")

    def text(self, default: str | None = None) -> str:
        """Returns the value as a string that Blender accepts."""
        text = self._typed(str, "a string", default)
        # Blender refuses both a NUL and half of a surrogate pair.
        if "\0" in text or not (text.isascii() or text.encode(errors="replace").decode() == text):
            raise self.error("must be valid text")
        return text

    def flag(self, default: bool | None = None) -> bool:
        """Returns the value as a boolean."""
        return self._typed(bool, "true or false", default)

    def number(self, default: float | None = None) -> float:
        """Returns the value as a finite float."""
        if type(self.value) is int and abs(self.value) < 2**63:
            return float(self.value)
        number = self._typed(float, "a number", default)
        if not math.isfinite(number):
            raise self.error("must be finite")
        return number

    def index(self, below: int = 2**31, default: int | None = None) -> int:
        """Returns the value as an integer in `range(below)`. A whole float, such as 2.0, is accepted."""
        if type(self.value) is int and 0 <= self.value < below:
            return self.value
        if self.value is None and default is not None:
            return default
        number = self.number()
        if not (number.is_integer() and 0 <= number < below):
            raise self.error(f"must be a whole number from 0 and below {below}, not {self.value}")
        return int(number)

    def numbers(self, *lengths: int) -> list[float]:
        """Returns the value as a list of floats. If `lengths` are given, it must have one of them."""
        values = self.value
        if type(values) is list and all(type(value) is float and math.isfinite(value) for value in values):
            numbers = values.copy()
        else:
            numbers = [item.number() for item in self]
        if lengths and len(numbers) not in lengths:
            raise self.error(f"must have {' or '.join(map(str, lengths))} numbers, not {len(numbers)}")
        return numbers

    def sized(self, length: int) -> list["JsonNode"]:
        """Returns the items of this array, which must have exactly `length` of them."""
        items = list(self)
        if len(items) != length:
            raise self.error(f"must have {length} items, not {len(items)}")
        return items

    def choice(self, options: dict[str, _T]) -> _T:
        """Returns the entry of `options` whose key is this string."""
        if self.text() not in options:
            raise self.error(f"must be one of {', '.join(options)}, not '{self.value}'")
        return options[self.value]

    def _typed(self, expected: type[_T], description: str, default: _T | None) -> _T:
        """Returns the value if it has the expected type, which `description` names in the error."""
        if isinstance(self.value, expected):
            return self.value
        if self.value is None and default is not None:
            return default
        raise self.error(f"must be {description}" if self else "is missing")


def check_version(version: JsonNode, newest: int) -> None:
    """Refuses Polykeep's own data if its version number is above the newest that this release reads."""
    if version.index() > newest:
        raise version.refusal(f"is {version.value}, which needs a newer Polykeep")
