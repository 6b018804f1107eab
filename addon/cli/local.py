"""Runs a command that needs no Blender on each file, in this process."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from ..formats.registry import own_suffixes
from ..scene.losses import Level, Losses
from ..storage.errors import error_message
from .arguments import find_files, why_unreadable
from .outcome import Result


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", help=f"folders, or files: {' '.join(own_suffixes())}")


def examine_files(options: Namespace, examine: Callable[[Path, bool, Losses], Result]) -> Iterator[Result]:
    """Yields the result of `examine(path, allow_outside_files, losses)` for each file on the command line.

    An exception becomes the error of that file, and the other files are still examined.
    """
    for path in find_files(options.files, own_suffixes()):
        losses = Losses()
        try:
            reason = why_unreadable(path)
            outcome = {"error": reason} if reason else examine(path, options.allow_outside_files, losses)
        except Exception as error:
            outcome = {"error": error_message(error)}
        found = [replace(loss, file_name=path.name) for loss in losses]
        yield {
            "path": str(path),
            "warnings": [loss.in_full() for loss in found],
            "notes": [loss.in_full() for loss in found if loss.level is Level.NOTE],
            "losses": [loss.to_json() for loss in found],
            **outcome,
        }
