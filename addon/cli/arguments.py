"""The parser, the options that commands share, and finding the files that they name."""

import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Collection
from pathlib import Path
from types import ModuleType
from typing import Any

from ..formats.gltf.bmesh_encoding import Layout
from ..formats.registry import written_suffixes
from ..storage.paths import path_key
from ..version import VERSION
from .outcome import ExitCode, Stop

_EXIT_CODES = (
    "Exit codes: 0 all is well; 1 a mesh or an object changed or a rule is broken; 2 wrong usage; "
    "3 a file could not be read or written; 4 something must be installed."
)


def make_parser(commands: dict[str, ModuleType]) -> ArgumentParser:
    parser = ArgumentParser(prog="polykeep", description="Faithful mesh interchange.", epilog=_EXIT_CODES)
    parser.add_argument("--version", action="version", version=f"polykeep {VERSION}")
    choices = parser.add_subparsers(dest="command", required=True)
    for name, module in commands.items():
        # An abbreviation would break as soon as a later release adds a similar option.
        own = choices.add_parser(
            name, help=module.__doc__, description=module.__doc__, epilog=_EXIT_CODES, allow_abbrev=False
        )
        module.add_arguments(own)
        own.add_argument(
            "--allow-outside-files", action="store_true", help="let a file use data from outside its folder"
        )
        own.add_argument("--json", action="store_true", help="print one JSON object instead of text")
    return parser


def add_blender_arguments(parser: ArgumentParser) -> None:
    layouts = [each.value.lower() for each in Layout]
    parser.add_argument(
        "--layout", type=str.lower, choices=layouts, default="full", help="of glTF's topology (default: full)"
    )
    parser.add_argument("--apply-modifiers", action="store_true", help="write meshes as modifiers shape them")
    parser.add_argument(
        "--keep-modifiers",
        action="store_true",
        help="with --apply-modifiers, keep them editable too (glTF and G4MF)",
    )
    parser.add_argument("--mesh-polygon", action="store_true", help="also write EXT_mesh_polygon (glTF)")
    parser.add_argument(
        "--jobs", "-j", type=_positive, default=1, metavar="N", help="files to work on at once (default: 1)"
    )
    parser.add_argument(
        "--timeout", type=_positive, metavar="SECONDS", help="give up on a file after this long"
    )
    parser.add_argument("--verbose", action="store_true", help="pass Blender's own output to standard error")


def export_keywords(options: Namespace) -> dict[str, Any]:
    """From the arguments above to the keywords of our operators."""
    return {
        "export_topology_layout": options.layout.upper(),
        "export_mesh_polygon": options.mesh_polygon,
        "apply_modifiers": options.apply_modifiers,
        "keep_modifiers": options.keep_modifiers,
    }


def _positive(text: str) -> int:
    if not (text.isdecimal() and int(text)):
        raise ArgumentTypeError(f"must be a whole number above 0, not '{text}'")
    return int(text)


def written_suffix(text: str) -> str:
    if (suffix := f".{text.lower().removeprefix('.')}") not in written_suffixes():
        raise ArgumentTypeError(
            f"must be one of {', '.join(each[1:] for each in written_suffixes())}, not '{text}'"
        )
    return suffix


def find_files(paths: list[Path], suffixes: Collection[str], skipped: Path | None = None) -> list[Path]:
    """A folder stands for the files in and below it that have one of `suffixes`, and are not hidden."""
    files: list[Path] = []
    for path in paths:
        if path.is_dir():
            found = _files_below(path, suffixes, skipped)
            if not found:
                raise Stop(ExitCode.USAGE, f"'{path}' has no file that ends in {', '.join(suffixes)}")
            files += found
        elif path.exists() and path.suffix.lower() not in suffixes:
            raise Stop(ExitCode.USAGE, f"'{path}' must end in one of {', '.join(suffixes)}")
        else:
            files.append(path)
    return list(dict.fromkeys(files))


def _files_below(folder: Path, suffixes: Collection[str], skipped: Path | None) -> list[Path]:
    found, key = [], skipped and path_key(skipped)
    for parent, folders, names in os.walk(folder):
        shown = (each for each in folders if each[0] != ".")
        folders[:] = [each for each in shown if key is None or path_key(Path(parent, each)) != key]
        found += [
            Path(parent, each) for each in names if each[0] != "." and Path(each).suffix.lower() in suffixes
        ]
    return sorted(found)


def unusable(path: Path) -> str | None:
    """A device or a pipe might never end."""
    return None if path.is_file() else "it is not a file" if path.exists() else "there is no such file"
