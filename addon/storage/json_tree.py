"""Reads untrusted JSON. Each value knows its path, so that an error can say where it is."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

_T = TypeVar("_T")


class FormatError(ValueError):
    """A file breaks the rules of its format."""


class BrokenRule(FormatError):
    """At a known place in a file's JSON."""

    def __init__(self, path: str, problem: str) -> None:
        super().__init__(f"{path} {problem}")
        self.path = path
        self.problem = problem


class Refused(FormatError):
    """The format allows it, but it is beyond Polykeep's limits or against its policy."""


@dataclass(slots=True)
class JsonNode:
    """A value that may be absent. It is false if so, and readers then return their default or raise."""

    value: Any
    path: str

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: str) -> "JsonNode":
        members = self.value if type(self.value) is dict else self._typed(dict, "an object", {})
        return JsonNode(members.get(key), f"{self.path}/{key}")

    def __iter__(self) -> Iterator["JsonNode"]:
        for index, value in enumerate(self._typed(list, "an array", [])):
            yield JsonNode(value, f"{self.path}/{index}")

    def members(self) -> dict[str, "JsonNode"]:
        members = self._typed(dict, "an object", {})
        return {key: JsonNode(member, f"{self.path}/{key}") for key, member in members.items()}

    def error(self, problem: str) -> BrokenRule:
        return BrokenRule(self.path, problem)

    def refusal(self, problem: str) -> Refused:
        return Refused(f"{self.path} {problem}")

    def text(self, default: str | None = None) -> str:
        text = self._typed(str, "a string", default)
        # Blender refuses both a NUL and half of a surrogate pair.
        if "\0" in text or not (text.isascii() or text.encode(errors="replace").decode() == text):
            raise self.error("must be valid text")
        return text

    def flag(self, default: bool | None = None) -> bool:
        return self._typed(bool, "true or false", default)

    def number(self, default: float | None = None) -> float:
        if type(self.value) is int and abs(self.value) < 2**63:
            return float(self.value)
        number = self._typed(float, "a number", default)
        if not math.isfinite(number):
            raise self.error("must be finite")
        return number

    def index(self, below: int = 2**31, default: int | None = None) -> int:
        if type(self.value) is int and 0 <= self.value < below:
            return self.value
        if self.value is None and default is not None:
            return default
        number = self.number()
        if not (number.is_integer() and 0 <= number < below):
            raise self.error(f"must be a whole number from 0 and below {below}, not {self.value}")
        return int(number)

    def numbers(self, *lengths: int) -> list[float]:
        """An array of numbers, with one of `lengths` if any are given."""
        numbers = [each.number() for each in self]
        if lengths and len(numbers) not in lengths:
            raise self.error(f"must have {' or '.join(map(str, lengths))} numbers, not {len(numbers)}")
        return numbers

    def sized(self, length: int) -> list["JsonNode"]:
        items = list(self)
        if len(items) != length:
            raise self.error(f"must have {length} items, not {len(items)}")
        return items

    def choice(self, options: dict[str, _T]) -> _T:
        if self.text() not in options:
            raise self.error(f"must be one of {', '.join(options)}, not '{self.value}'")
        return options[self.value]

    def _typed(self, kind: type[_T], description: str, default: _T | None) -> _T:
        if isinstance(self.value, kind):
            return self.value
        if self.value is None and default is not None:
            return default
        raise self.error(f"must be {description}" if self else "is missing")


def check_version(version: JsonNode, newest: int) -> None:
    """For the version of data that Polykeep itself wrote."""
    if version.index() > newest:
        raise version.refusal(f"is {version.value}, which needs a newer Polykeep")
