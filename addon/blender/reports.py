"""Tells of losses: in short for the status bar, and in full for the console and the command."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from ..scene.losses import Loss, Losses
from ..text import printable


class Reported(NamedTuple):
    loss: Loss
    short: str
    full: str


_listener: ContextVar[list[Reported] | None] = ContextVar("polykeep_losses", default=None)


def report_losses(losses: Losses, warn: Callable[[str], None], file_name: str = "") -> None:
    prefix = f"{printable(file_name)}: " if file_name else ""
    for loss in losses:
        reported = Reported(loss, prefix + loss.in_short(), prefix + loss.in_full())
        _print(f"Polykeep [{loss.kind.code}] {reported.full}")
        warn(reported.short)
        if (listener := _listener.get()) is not None:
            listener.append(reported)


def _print(line: str) -> None:
    """On Windows, output to a file or a pipe has a narrow encoding. A name must not stop an export."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(line.encode(encoding, "backslashreplace").decode(encoding))


@contextmanager
def recorded_losses() -> Iterator[list[Reported]]:
    """All that operators report inside the block."""
    found: list[Reported] = []
    token = _listener.set(found)
    try:
        yield found
    finally:
        _listener.reset(token)


def in_full(warnings: list[str], reported: list[Reported]) -> list[str]:
    """With the lines of the status bar written out."""
    full = {each.short: each.full for each in reported}
    return [full.get(each, each) for each in warnings]
