"""Collects what could not be kept, so that a scene of many objects gives one warning for each kind."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple
from warnings import warn

from ..text import printable

_MAX_NAMES = 3
# Characters. Further names must fit the first; a single name with its cause may run to the second.
_STATUS_BAR, _MAX_LINE = 120, 200


class LossKind(Enum):
    """Each layer and format lists its kinds in a subclass: the name gives the code, the value the words."""

    @property
    def code(self) -> str:
        """Scripts match on this, so a member is never renamed."""
        return self.name.lower().replace("_", "-")


class CheckLoss(LossKind):
    NOT_CHECKED = "An import would refuse these parts, so they were not checked further"


class Subject(NamedTuple):
    name: str
    detail: str = ""

    def __str__(self) -> str:
        return printable(f"{self.name} ({self.detail})" if self.detail else self.name)


@dataclass(frozen=True)
class Loss:
    kind: LossKind
    message: str
    subjects: list[Subject]

    def in_full(self) -> str:
        return f"{self.message}: {', '.join(map(str, self.subjects))}"

    def in_short(self, max_names: int = _MAX_NAMES) -> str:
        """One line for the status bar. It has the count unless it names all."""
        count = len(self.subjects)
        for shown in range(min(count, max_names), 0, -1):
            names = ", ".join(map(str, self.subjects[:shown]))
            line = (
                f"{self.message}: {names}" if shown == count else f"{self.message} ({count:,}): {names}, ..."
            )
            if len(line) <= _STATUS_BAR:
                break
        return line if len(line) <= _MAX_LINE else line[: _MAX_LINE - 3] + "..."

    def to_json(self) -> dict[str, Any]:
        subjects = [each._asdict() for each in self.subjects]
        return {"code": self.kind.code, "message": self.message, "count": len(subjects), "subjects": subjects}


class Losses:
    def __init__(self) -> None:
        self._subjects: dict[LossKind, set[Subject]] = {}
        # For a kind that an option would avoid, what to do.
        self.remedies: dict[LossKind, str] = {}

    def add(self, kind: LossKind, name: str, detail: object = "") -> None:
        self._subjects.setdefault(kind, set()).add(Subject(name, str(detail)))

    def __iter__(self) -> Iterator[Loss]:
        for kind in sorted(self._subjects, key=lambda kind: kind.value):
            remedy = f"; {self.remedies[kind]} for" if kind in self.remedies else ""
            yield Loss(kind, kind.value + remedy, sorted(self._subjects[kind]))

    def headline(self) -> str:
        """The first warning with one subject, and how many others there are."""
        if not self._subjects:
            return "Nothing was left out"
        others = len(self._subjects) - 1
        more = f" (and {others} more warning{'s' * (others > 1)} in the Info editor)" if others else ""
        return next(iter(self)).in_short(max_names=1) + more

    def warn_caller(self) -> None:
        """As Python warnings, for whoever called the public function that calls this."""
        for loss in self:
            warn(loss.in_full(), stacklevel=3)
