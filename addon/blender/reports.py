"""Reports losses: in short for the status bar, and in full for the console and the command."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import NamedTuple

from ..scene.losses import Level, Loss, Losses
from ..text import printable


class Reported(NamedTuple):
    """A loss, with its short message for the status bar and its full message."""

    loss: Loss
    short: str
    full: str


_recording: ContextVar[list[Reported] | None] = ContextVar("polykeep_losses", default=None)


def report_losses(losses: Losses, report: Callable[[Level, str], None], file_name: str = "") -> None:
    """Prints each loss in full to the console, and reports it in short. Only a warning pops up."""
    prefix = f"{printable(file_name)}: " if file_name else ""
    recording = _recording.get()
    for found in losses:
        loss = replace(found, file_name=file_name)
        reported = Reported(loss, prefix + loss.in_short(), prefix + loss.in_full())
        _print(f"Polykeep [{loss.kind.code}] {reported.full}")
        report(loss.level, reported.short)
        if recording is not None:
            recording.append(reported)


def _print(line: str) -> None:
    """Prints a line, and escapes the characters that stdout cannot encode.

    On Windows, output to a file or a pipe has a narrow encoding, and a name must not stop an export.
    """
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(line.encode(encoding, "backslashreplace").decode(encoding))


@contextmanager
def recorded_losses() -> Iterator[list[Reported]]:
    """Yields a list that collects every loss that is reported inside the block."""
    recording: list[Reported] = []
    token = _recording.set(recording)
    try:
        yield recording
    finally:
        _recording.reset(token)


def in_full(warnings: list[str], reported: list[Reported]) -> list[str]:
    """Returns the warnings that are not ours, followed by the full message of each loss, notes included."""
    ours = {report.short for report in reported}
    others = [warning for warning in warnings if warning not in ours]
    return others + list(dict.fromkeys(report.full for report in reported))
