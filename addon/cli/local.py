"""Runs a command that needs no Blender on each file, in this process."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from pathlib import Path

from ..formats.registry import own_suffixes
from ..scene.losses import Losses
from ..storage.errors import describe
from .arguments import find_files, unusable
from .outcome import Result


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", help=f"folders, or files: {' '.join(own_suffixes())}")


def each_file(options: Namespace, examine: Callable[[Path, bool, Losses], Result]) -> Iterator[Result]:
    for path in find_files(options.files, own_suffixes()):
        losses = Losses()
        try:
            members = (
                {"error": error}
                if (error := unusable(path))
                else examine(path, options.allow_outside_files, losses)
            )
        except Exception as failure:
            members = {"error": describe(failure)}
        warnings = {
            "warnings": [each.in_full() for each in losses],
            "losses": [each.to_json() for each in losses],
        }
        yield {"path": str(path)} | warnings | members
