"""Catches what operators report, which a script can see only as printed lines."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import Any

from ...text import printable
from ..reports import in_full, recorded_losses

_WARNING = "Warning: "


@contextmanager
def reported_warnings(echo: bool = False) -> Iterator[list[str]]:
    """Hold back all that Blender prints. After the block, the list has the operators' warnings."""
    warnings: list[str] = []
    sys.stdout.flush()
    saved_stream, saved_descriptor = sys.stdout, os.dup(1)
    with TemporaryFile("w+", encoding="utf-8", errors="replace") as log:
        os.dup2(log.fileno(), 1)
        sys.stdout = log
        try:
            yield warnings
        finally:
            log.flush()
            sys.stdout = saved_stream
            os.dup2(saved_descriptor, 1)
            os.close(saved_descriptor)
            log.seek(0)
            lines = log.read().split("\n")
            warnings.extend(
                dict.fromkeys(line.removeprefix(_WARNING) for line in lines if line.startswith(_WARNING))
            )
            if echo:
                print(*map(printable, lines), sep="\n", end="", file=sys.stderr)


@contextmanager
def reported_members() -> Iterator[dict[str, Any]]:
    """After the block, the dictionary has the `warnings` and the `losses` of the command's JSON."""
    members: dict[str, Any] = {}
    with recorded_losses() as reported, reported_warnings(echo=True) as warnings:
        yield members
    members |= {"warnings": in_full(warnings, reported), "losses": [each.loss.to_json() for each in reported]}
