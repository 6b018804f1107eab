"""Collects every rule that a file breaks, where a reader would stop at the first."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..mesh import MeshError
from .json_tree import BrokenRule, FormatError, Refused


class Fault(NamedTuple):
    path: str  # a JSON pointer; empty for the file as a whole
    problem: str


class AlreadyReported(FormatError):
    """A check cannot go on, because something that it needs is broken."""


class Faults:
    def __init__(self) -> None:
        self.found: dict[Fault, None] = {}
        # Such as "/accessors/3", for a fault anywhere inside it.
        self.broken_items: set[str] = set()
        # Why parts of the file could not be checked.
        self.refusals: dict[str, None] = {}

    def add(self, error: FormatError | MeshError, path: str = "") -> None:
        """`path` stands in if the error names none."""
        if isinstance(error, Refused):
            self.refusals[str(error)] = None
            return
        fault = Fault(path, str(error))
        if isinstance(error, BrokenRule) and error.path.startswith("/"):
            fault = Fault(error.path, error.problem)
        self.found[fault] = None
        self.broken_items.add(_item_of(fault.path))

    @contextmanager
    def noting(self, path: str = "") -> Iterator[None]:
        """Ends the block at a fault, which also marks the item at `path` as broken."""
        try:
            yield
        except (FormatError, MeshError) as error:
            self.broken_items.add(_item_of(path))
            if not isinstance(error, AlreadyReported):
                self.add(error, path)


def _item_of(path: str) -> str:
    return "/".join(path.split("/")[:3])
