"""Builds the argument parser and the options that commands share, and finds the files that they name."""

import os
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Collection
from pathlib import Path
from types import ModuleType

from ..formats.gltf.bmesh_encoding import Layout
from ..formats.registry import exportable_suffixes
from ..scene.materials import MAX_BAKE_SIZE
from ..storage.paths import path_key
from ..version import VERSION
from .outcome import CommandError, ExitCode

_EXIT_CODES = (
    "Exit codes: 0 all is well; 1 a mesh or an object changed or a rule is broken; 2 wrong usage; "
    "3 a file could not be read or written; 4 something must be installed."
)
# Each of these options has one value by default, and another with --recommended, as in the dialogs.
_DEFAULT_AND_RECOMMENDED: dict[str, tuple[str | bool, str | bool]] = {
    "layout": ("full", "small"),
    "apply_modifiers": (False, True),
    "keep_modifiers": (False, True),
    "keep_source": (False, True),
    "bake_materials": (False, True),
    "restore_scene": (False, True),
    "rebuild_polygons": (False, True),
}


def make_parser(commands: dict[str, ModuleType]) -> ArgumentParser:
    """Returns a parser with a subcommand for each module.

    A module's docstring is its help text, and its `add_arguments` function adds its options.
    """
    parser = ArgumentParser(prog="polykeep", description="Faithful mesh interchange.", epilog=_EXIT_CODES)
    parser.add_argument("--version", action="version", version=f"polykeep {VERSION}")
    subparsers = parser.add_subparsers(dest="command", required=True)
    for name, module in commands.items():
        # An abbreviation would break as soon as a later release adds a similar option.
        subparser = subparsers.add_parser(
            name, help=module.__doc__, description=module.__doc__, epilog=_EXIT_CODES, allow_abbrev=False
        )
        module.add_arguments(subparser)
        subparser.add_argument(
            "--allow-outside-files", action="store_true", help="let a file use data from outside its folder"
        )
        subparser.add_argument("--json", action="store_true", help="print one JSON object instead of text")
    return parser


def add_blender_arguments(parser: ArgumentParser) -> None:
    """Adds the options of the commands that run Blender, which are `convert` and `verify`."""
    parser.add_argument(
        "--recommended",
        action="store_true",
        help="use the values that the dialogs start on; other options override them",
    )
    layouts = [layout.value.lower() for layout in Layout]
    parser.add_argument(
        "--layout", type=str.lower, choices=layouts, help="of glTF's topology (default: full)"
    )
    add_switch(parser, "--apply-modifiers", "write meshes as modifiers shape them")
    add_switch(parser, "--keep-modifiers", "with --apply-modifiers, keep them editable too (glTF and G4MF)")
    add_switch(
        parser, "--keep-source", "also store rigs, animation, curves and shader nodes as they were built"
    )
    add_switch(parser, "--bake-materials", "give viewers textures for what the format cannot express")
    parser.add_argument(
        "--bake-size",
        type=_bake_size,
        default=0,
        metavar="PIXELS",
        help="of each baked texture (default: by the surface's area)",
    )
    add_switch(parser, "--restore-scene", "take a file's world, units, frame rate and render settings")
    parser.add_argument("--mesh-polygon", action="store_true", help="also write EXT_mesh_polygon (glTF)")
    parser.add_argument(
        "--jobs",
        "-j",
        type=_positive_integer,
        default=1,
        metavar="N",
        help="files to work on at once (default: 1)",
    )
    parser.add_argument(
        "--timeout", type=_positive_integer, metavar="SECONDS", help="give up on a file after this long"
    )
    parser.add_argument("--verbose", action="store_true", help="pass Blender's own output to standard error")


def add_switch(parser: ArgumentParser, flag: str, description: str) -> None:
    """Adds an option that --recommended turns on, with a `--no-` form that keeps it off."""
    parser.add_argument(flag, action=BooleanOptionalAction, help=description)


def chosen(options: Namespace, name: str) -> str | bool:
    """Returns an option that --recommended affects. A value that the user gave comes first."""
    given = getattr(options, name)
    if given is not None:
        return given
    default, recommended = _DEFAULT_AND_RECOMMENDED[name]
    return recommended if options.recommended else default


def export_keywords(options: Namespace) -> dict[str, str | int]:
    """Returns the export operators' keywords for the options from `add_blender_arguments`."""
    switches = ("apply_modifiers", "keep_modifiers", "keep_source", "bake_materials")
    return {
        "export_topology_layout": str(chosen(options, "layout")).upper(),
        "export_mesh_polygon": options.mesh_polygon,
        "bake_size": options.bake_size,
        **{name: chosen(options, name) for name in switches},
    }


def _positive_integer(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise ArgumentTypeError(f"must be a whole number above 0, not '{text}'")
    return int(text)


def _bake_size(text: str) -> int:
    size = _positive_integer(text)
    if size > MAX_BAKE_SIZE:
        raise ArgumentTypeError(f"must be at most {MAX_BAKE_SIZE}, not '{text}'")
    return size


def written_suffix(text: str) -> str:
    """Parses an argument such as "GLB" into the suffix ".glb". It must be a format that can be written."""
    suffix = "." + text.lower().removeprefix(".")
    if suffix not in exportable_suffixes():
        choices = ", ".join(choice.removeprefix(".") for choice in exportable_suffixes())
        raise ArgumentTypeError(f"must be one of {choices}, not '{text}'")
    return suffix


def find_files(paths: list[Path], suffixes: Collection[str], skipped: Path | None = None) -> list[Path]:
    """Returns the files that the paths name, without repeats.

    A folder stands for the files in and below it that have one of `suffixes` and are not hidden.
    The subfolder `skipped` is not searched. Raises CommandError for a folder with no such file, or for a
    file with another suffix.
    """
    files: list[Path] = []
    for path in paths:
        if path.is_dir():
            files_in_folder = _files_below(path, suffixes, skipped)
            if not files_in_folder:
                raise CommandError(ExitCode.USAGE, f"'{path}' has no file that ends in {', '.join(suffixes)}")
            files += files_in_folder
        elif path.exists() and path.suffix.lower() not in suffixes:
            raise CommandError(ExitCode.USAGE, f"'{path}' must end in one of {', '.join(suffixes)}")
        else:
            files.append(path)
    return list(dict.fromkeys(files))


def _files_below(folder: Path, suffixes: Collection[str], skipped: Path | None) -> list[Path]:
    skipped_key = path_key(skipped) if skipped else None
    files = []
    for parent, subfolders, file_names in os.walk(folder):
        # `os.walk` enters only the subfolders that stay in this list.
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        if skipped_key:
            subfolders[:] = [name for name in subfolders if path_key(Path(parent, name)) != skipped_key]
        for name in file_names:
            if not name.startswith(".") and Path(name).suffix.lower() in suffixes:
                files.append(Path(parent, name))
    return sorted(files)


def why_unreadable(path: Path) -> str | None:
    """Returns why the path cannot be used as an input file, or None if it can.

    Only a regular file can, because a device or a pipe might never end.
    """
    if path.is_file():
        return None
    return "it is not a file" if path.exists() else "there is no such file"
