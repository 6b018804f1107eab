"""Collects what an export or import could not keep, as one warning or note for each kind of loss."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple
from warnings import warn

from ..text import printable

_MAX_NAMES = 3
# A short warning lists several names only if it then fits in this many characters.
_STATUS_BAR_WIDTH = 120
# A warning with a single name and its detail may be longer, and is cut off at this many characters.
_MAX_LINE_LENGTH = 200
_ELLIPSIS = "..."


class Level(Enum):
    """How much a loss matters."""

    # The model will look or behave differently.
    WARNING = "warning"
    # The user's own options left it out, or it changes nothing in the model.
    NOTE = "note"


class Note(str):
    """The sentence of a kind of loss that is only a note."""


class LossKind(Enum):
    """A kind of loss. Each layer and format lists its kinds in a subclass.

    A member's name gives its code. Its value is the warning: a whole sentence without a full stop,
    to which a colon and the names of the affected items are appended. A `Note` makes it a note.
    """

    @property
    def code(self) -> str:
        """Returns the code that scripts match on, which is why a member is never renamed."""
        return self.name.lower().replace("_", "-")

    @property
    def level(self) -> Level:
        return Level.NOTE if isinstance(self.value, Note) else Level.WARNING

    def count_phrase(self, count: int) -> str | None:
        """Returns the start of a sentence such as "2 cameras were", or None if this kind has no noun."""
        return None


class CheckLoss(LossKind):
    """A kind of gap in the validation of a file."""

    NOT_CHECKED = "Some parts were not fully checked, because an import would refuse them"


class Subject(NamedTuple):
    """An item that a loss affects, such as an object, with an optional detail, such as its modifier."""

    name: str
    detail: str = ""

    def __str__(self) -> str:
        return printable(f"{self.name} ({self.detail})" if self.detail else self.name)


@dataclass(frozen=True)
class Loss:
    """One warning or note: a kind of loss, its sentence, and every item that it affects."""

    kind: LossKind
    message: str
    subjects: list[Subject]
    level: Level
    message_has_count: bool = False
    # An import's lines start with the name of its file, which is then not repeated as a subject.
    file_name: str = ""

    def in_full(self) -> str:
        """Returns the warning with all of its subjects."""
        return self._line(len(self.subjects))

    def in_short(self, max_names: int = _MAX_NAMES) -> str:
        """Returns the warning as a line for the status bar, with as many subjects as fit."""
        name_count = min(len(self.subjects), max_names)
        while name_count > 1 and len(self._line(name_count)) > _STATUS_BAR_WIDTH:
            name_count -= 1
        line = self._line(name_count)
        if len(line) > _MAX_LINE_LENGTH:
            return line[: _MAX_LINE_LENGTH - len(_ELLIPSIS)] + _ELLIPSIS
        return line

    def to_json(self) -> dict[str, Any]:
        """Returns the warning as an entry of `losses` in the command's JSON output."""
        subjects = [subject._asdict() for subject in self.subjects]
        return {
            "code": self.kind.code,
            "level": self.level.value,
            "message": self.message,
            "count": len(subjects),
            "subjects": subjects,
        }

    def _line(self, name_count: int) -> str:
        """Returns the warning with its first `name_count` subjects, and the total if there are more."""
        names = ", ".join(map(self._label, self.subjects[:name_count]))
        if name_count == len(self.subjects):
            return f"{self.message}: {names}" if names else self.message
        total = "" if self.message_has_count else f" ({len(self.subjects):,})"
        return f"{self.message}{total}: {names}, {_ELLIPSIS}"

    def _label(self, subject: Subject) -> str:
        is_file = self.file_name and subject.name == self.file_name
        return printable(subject.detail) if is_file else str(subject)


class Losses:
    """The losses of one export or import. Iterating gives one `Loss` for each kind, ordered by code."""

    def __init__(self) -> None:
        self._subjects: dict[LossKind, set[Subject]] = {}
        self._blamed_options: dict[LossKind, str] = {}

    def add(self, kind: LossKind, name: str, detail: object = "") -> None:
        """Records that the item called `name` suffered a loss. Repeats count once."""
        self._subjects.setdefault(kind, set()).add(Subject(name, str(detail)))

    def blame_option(self, kind: LossKind, label: str) -> None:
        """Makes the loss of `kind`, if there is one, a note that names the export option that is off.

        For example: "1 camera was not exported, because Cameras is off".
        """
        self._blamed_options[kind] = label

    def __iter__(self) -> Iterator[Loss]:
        for kind in sorted(self._subjects, key=lambda kind: kind.code):
            yield self._loss(kind)

    def headline(self, is_checked: bool = False) -> str:
        """Returns the first warning with one subject and the number of the others, or else that of the notes.

        `is_checked` says that an import has compared every object with what it drew on export.
        """
        if not self._subjects:
            return "Nothing was left out" if is_checked else "No warnings"
        warnings = [loss for loss in self if loss.level is Level.WARNING]
        if not warnings:
            noun = "note" if len(self._subjects) == 1 else "notes"
            return f"No warnings ({len(self._subjects)} {noun} in the Info editor)"
        first_line = warnings[0].in_short(max_names=1)
        other_count = len(warnings) - 1
        if other_count == 0:
            return first_line
        noun = "warning" if other_count == 1 else "warnings"
        return f"{first_line} (and {other_count} more {noun} in the Info editor)"

    def warn_caller(self) -> None:
        """Issues each loss as a Python warning, attributed to the caller of the calling function."""
        for loss in self:
            warn(loss.in_full(), stacklevel=3)

    def _loss(self, kind: LossKind) -> Loss:
        """Builds the warning for `kind`, and names the option that caused it, if one did."""
        subjects = sorted(self._subjects[kind])
        label = self._blamed_options.get(kind)
        if label is None:
            return Loss(kind, str(kind.value), subjects, kind.level)
        if opening := kind.count_phrase(len(subjects)):
            message = f"{opening} not exported, because {label} is off"
            return Loss(kind, message, subjects, Level.NOTE, message_has_count=True)
        return Loss(kind, f"{kind.value}; turn on {label} to keep them", subjects, Level.NOTE)
