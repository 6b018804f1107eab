"""Reports losses: in short for the status bar, and in full for the console and the command."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from ..scene.losses import Loss, Losses
from ..text import printable


class Reported(NamedTuple):
    """A loss, with its short message for the status bar and its full message."""

    loss: Loss
    short: str
    full: str


_recording: ContextVar[list[Reported] | None] = ContextVar("polykeep_losses", default=None)


def report_losses(losses: Losses, warn: Callable[[str], None], file_name: str = "") -> None:
    """Prints each loss in full to the console, and passes its short message to `warn`."""
    prefix = f"{printable(file_name)}: " if file_name else ""
    recording = _recording.get()
    for loss in losses:
        reported = Reported(loss, prefix + loss.in_short(), prefix + loss.in_full())
        _print(f"Polykeep [{loss.kind.code}] {reported.full}")
        warn(reported.short)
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
    """Returns the warnings, with the short message of each loss replaced by its full message."""
    full_messages = {report.short: report.full for report in reported}
    return [full_messages.get(warning, warning) for warning in warnings]
