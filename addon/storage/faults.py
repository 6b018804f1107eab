"""Collects every rule that a file breaks, for validation. An import stops at the first instead."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..mesh import MeshError
from .json_tree import BrokenRule, FormatError, Refused


class Fault(NamedTuple):
    """One broken rule. `path` is a JSON pointer, or is empty if the fault concerns the whole file."""

    path: str
    problem: str


class AlreadyReported(FormatError):
    """A check cannot go on, because it needs something whose fault has been reported already."""


class Faults:
    """The faults that validation has found in one file so far."""

    def __init__(self) -> None:
        # The dictionaries here serve as sets that keep their order.
        self.found: dict[Fault, None] = {}
        # These are the top-level items, such as "/accessors/3", that have a fault anywhere inside them.
        self.broken_items: set[str] = set()
        # These messages say why parts of the file could not be checked.
        self.refusals: dict[str, None] = {}

    def add(self, error: FormatError | MeshError, path: str = "") -> None:
        """Records an error as a fault or a refusal. `path` is used if the error has no JSON pointer."""
        if isinstance(error, Refused):
            self.refusals[str(error)] = None
            return
        fault = Fault(path, str(error))
        if isinstance(error, BrokenRule) and error.path.startswith("/"):
            fault = Fault(error.path, error.problem)
        self.found[fault] = None
        self.broken_items.add(_item_of(fault.path))

    @contextmanager
    def collecting(self, path: str = "") -> Iterator[None]:
        """Catches and records a fault that the block raises, and marks the item at `path` as broken."""
        try:
            yield
        except (FormatError, MeshError) as error:
            self.broken_items.add(_item_of(path))
            if not isinstance(error, AlreadyReported):
                self.add(error, path)


def _item_of(path: str) -> str:
    """Returns the top-level item of a JSON pointer: "/accessors/3/count" gives "/accessors/3"."""
    return "/".join(path.split("/")[:3])
