"""Collects the reports of operators, which a script can see only as printed lines."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import Any

from ...scene.losses import Level
from ...text import printable
from ..reports import in_full, recorded_losses

_WARNING = "Warning: "
# Blender's C code prints to this file descriptor, without going through `sys.stdout`.
_STDOUT = 1


@contextmanager
def reported_warnings(echo: bool = False) -> Iterator[list[str]]:
    """Captures all that Blender prints, and yields a list that has the operators' warnings after the block.

    With `echo`, the captured output is then printed to stderr.
    """
    warnings: list[str] = []
    sys.stdout.flush()
    saved_stream = sys.stdout
    saved_descriptor = os.dup(_STDOUT)
    with TemporaryFile("w+", encoding="utf-8", errors="replace") as log:
        os.dup2(log.fileno(), _STDOUT)
        sys.stdout = log
        try:
            yield warnings
        finally:
            log.flush()
            sys.stdout = saved_stream
            os.dup2(saved_descriptor, _STDOUT)
            os.close(saved_descriptor)
            log.seek(0)
            lines = log.read().split("\n")
            warnings.extend(_distinct_warnings(lines))
            if echo:
                print(*map(printable, lines), sep="\n", end="", file=sys.stderr)


def _distinct_warnings(lines: list[str]) -> list[str]:
    return list(dict.fromkeys(line.removeprefix(_WARNING) for line in lines if line.startswith(_WARNING)))


@contextmanager
def reported_members() -> Iterator[dict[str, Any]]:
    """Yields a dictionary that has the JSON members `warnings`, `notes` and `losses` after the block."""
    members: dict[str, Any] = {}
    with recorded_losses() as reported, reported_warnings(echo=True) as warnings:
        yield members
    members["warnings"] = in_full(warnings, reported)
    members["notes"] = [report.full for report in reported if report.loss.level is Level.NOTE]
    members["losses"] = [report.loss.to_json() for report in reported]
