"""Send scenes through a format and back, and show what each mesh and object has kept and lost."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from textwrap import wrap
from typing import Any

from ..formats.registry import exportable_suffixes, importable_suffixes
from ..storage.paths import path_key
from ..text import printable
from .arguments import add_blender_arguments, find_files, written_suffix
from .jobs import run_jobs
from .outcome import CommandError, ExitCode, Result, leveled_lines, report

# A route is the JSON result of one round trip through one format. Its "peer" member is true for the
# formats that --compare adds, which do not affect the exit code.
_Route = dict[str, Any]

# A route has datablocks only with --keep-source.
_CATEGORIES = ("datablocks", "objects", "meshes")
_LINE_WIDTH = 110
_MAX_DIFFERENCES_SHOWN = 3


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("scenes", type=Path, nargs="+", help="files that convert can read, or folders")
    destination = parser.add_mutually_exclusive_group()
    destination.add_argument(
        "--format",
        type=written_suffix,
        action="append",
        metavar="SUFFIX",
        help="to send them through; may be repeated (default: glb)",
    )
    destination.add_argument(
        "--output", type=Path, metavar="FILE", help="keep the file of one scene; its suffix picks the format"
    )
    parser.add_argument("--compare", action="store_true", help="show stock glTF, FBX and USD beside it")
    add_blender_arguments(parser)


def run(options: Namespace) -> ExitCode:
    """Runs the round trips of each scene in a worker process, and prints the results."""
    scenes = find_files(options.scenes, importable_suffixes())
    output = options.output
    formats = [output.suffix.lower()] if output else list(dict.fromkeys(options.format or [".glb"]))
    allowed = [suffix for suffix in exportable_suffixes() if suffix != ".blend"]
    if not set(formats) <= set(allowed):
        raise CommandError(ExitCode.USAGE, f"the format must be one of {', '.join(allowed)}")
    if output and (len(scenes) > 1 or path_key(output) == path_key(scenes[0])):
        raise CommandError(ExitCode.USAGE, "--output needs one scene, and must be another file")
    job = {
        "formats": formats,
        "output": str(output.absolute()) if output else None,
        "compare": options.compare,
    }
    return report(run_jobs(dict.fromkeys(scenes, job), options), options, _describe, _has_changes)


def _has_changes(result: Result) -> bool:
    """Returns whether any mesh, object or datablock changed in a format that the user asked for."""
    routes = [route for route in result["routes"] if not route["peer"]]
    return not all(item["whole"] for route in routes for name in _CATEGORIES for item in route.get(name, ()))


def _describe(result: Result) -> Iterator[str]:
    """Yields the lines of text for one scene: its meshes, its changed objects, warnings and totals."""
    completed = [route for route in result["routes"] if "error" not in route]
    yield result["path"]
    yield from _describe_meshes(completed)
    for route in completed:
        if not route["peer"]:
            yield from _describe_changed_objects(route)
    for route in result["routes"]:
        for level, line in leveled_lines(route):
            yield f"  {route['format']} {'notes' if level == 'note' else 'warns'}: {line}"
    for route in result["routes"]:
        yield from _describe_totals(route)


def _describe_meshes(routes: list[_Route]) -> Iterator[str]:
    """Yields the name of each mesh, followed by a table with a row for each format."""
    format_width = max(len(route["format"]) for route in routes)
    for mesh_by_route in zip(*(route["meshes"] for route in routes), strict=True):
        yield f"  {mesh_by_route[0]['name']}"
        for route, mesh in zip(routes, mesh_by_route, strict=True):
            verdict = "whole" if mesh["whole"] else "changed"
            prefix = f"    {route['format']:{format_width}}  {verdict:7}  "
            for line in _findings(mesh):
                yield from wrap(
                    printable(line),
                    _LINE_WIDTH,
                    initial_indent=prefix,
                    subsequent_indent=" " * (len(prefix) + 2),
                    break_on_hyphens=False,
                )
                # Only the first line of a row shows the format and the verdict.
                prefix = " " * len(prefix)


def _findings(mesh: dict[str, Any]) -> Iterator[str]:
    """Yields what a mesh has lost and what it has kept.

    The exact differences are shown only if no feature is lost, since otherwise they add nothing.
    """
    if mesh["lost"] and mesh["returned"]:
        yield f"lost: {', '.join(mesh['lost'])}"
    elif not mesh["whole"]:
        differences = mesh["differences"]
        if len(differences) > _MAX_DIFFERENCES_SHOWN:
            differences = [*differences[:_MAX_DIFFERENCES_SHOWN], "..."]
        yield "; ".join(differences)
    if mesh["kept"]:
        yield f"kept: {', '.join(mesh['kept'])}"


def _describe_changed_objects(route: _Route) -> Iterator[str]:
    for obj in route["objects"]:
        if not obj["whole"]:
            yield f"  {route['format']} changes object {obj['name']}: {'; '.join(obj['differences'])}"
    for block in route.get("datablocks", ()):
        if not block["whole"]:
            subject = f"the source of {block['type']} {block['name']}"
            yield f"  {route['format']} changes {subject}: {'; '.join(block['differences'])}"


def _describe_totals(route: _Route) -> Iterator[str]:
    """Yields how many of each category came back whole, or the error that stopped the round trip."""
    if "error" in route:
        yield f"  {route['format']}: {route['error']}"
        return
    for category in (name for name in _CATEGORIES if name in route):
        whole_count = sum(item["whole"] for item in route[category])
        yield f"  {route['format']}: {whole_count} of {len(route[category])} {category} came back whole."
