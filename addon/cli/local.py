"""Runs a command that needs no Blender on each file, in this process."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path

from ..formats.registry import GLTF, OUR_SUFFIXES, kind_of
from ..scene.losses import Losses
from ..storage.errors import describe
from .arguments import find_files, unusable
from .outcome import ExitCode, Result, Stop


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", help=f"folders, or files: {' '.join(OUR_SUFFIXES)}")


def each_file(options: Namespace, examine: Callable[[Path, bool, Losses], Result]) -> Iterator[Result]:
    paths = find_files(options.files, OUR_SUFFIXES)
    if GLTF in map(kind_of, paths) and find_spec("pygltflib") is None:
        message = "for glTF this needs pygltflib, which Blender lacks; use the command that pip installs"
        raise Stop(ExitCode.NOT_INSTALLED, message)
    for path in paths:
        losses = Losses()
        try:
            members = (
                {"error": error}
                if (error := unusable(path))
                else examine(path, options.allow_outside_files, losses)
            )
        except Exception as failure:
            members = {"error": describe(failure)}
        yield {"path": str(path), "warnings": losses.warnings()} | members
