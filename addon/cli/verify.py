"""Send scenes through a format and back, and show what each mesh and object has kept and lost."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from textwrap import wrap
from typing import Any

from ..formats.registry import read_suffixes, written_suffixes
from ..storage.paths import path_key
from ..text import printable
from .arguments import add_blender_arguments, find_files, written_suffix
from .jobs import run_jobs
from .outcome import ExitCode, Result, Stop, report

_WIDTH = 110


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("scenes", type=Path, nargs="+", help="files that convert can read, or folders")
    route = parser.add_mutually_exclusive_group()
    route.add_argument(
        "--format",
        type=written_suffix,
        action="append",
        metavar="SUFFIX",
        help="to send them through; may be repeated (default: glb)",
    )
    route.add_argument(
        "--output", type=Path, metavar="FILE", help="keep the file of one scene; its suffix picks the format"
    )
    parser.add_argument("--compare", action="store_true", help="show stock glTF, FBX and USD beside it")
    add_blender_arguments(parser)


def run(options: Namespace) -> ExitCode:
    scenes, output = find_files(options.scenes, read_suffixes()), options.output
    formats = [output.suffix.lower()] if output else list(dict.fromkeys(options.format or [".glb"]))
    routes = [suffix for suffix in written_suffixes() if suffix != ".blend"]
    if not set(formats) <= set(routes):
        raise Stop(ExitCode.USAGE, f"the format must be one of {', '.join(routes)}")
    if output and (len(scenes) > 1 or path_key(output) == path_key(scenes[0])):
        raise Stop(ExitCode.USAGE, "--output needs one scene, and must be another file")
    job = {"formats": formats, "output": output and str(output.absolute()), "compare": options.compare}
    return report(run_jobs(dict.fromkeys(scenes, job), options), options, _describe, _has_changes)


def _has_changes(result: Result) -> bool:
    routes = [route for route in result["routes"] if not route["peer"]]
    return not all(each["whole"] for route in routes for each in route["meshes"] + route["objects"])


def _describe(result: Result) -> Iterator[str]:
    routes = [route for route in result["routes"] if "error" not in route]
    width = max(len(route["format"]) for route in routes)
    yield result["path"]
    for meshes in zip(*(route["meshes"] for route in routes), strict=True):
        yield f"  {meshes[0]['name']}"
        for route, mesh in zip(routes, meshes, strict=True):
            start = f"    {route['format']:{width}}  {'whole' if mesh['whole'] else 'changed':7}  "
            for line in _findings(mesh):
                yield from wrap(
                    printable(line),
                    _WIDTH,
                    initial_indent=start,
                    subsequent_indent=" " * (len(start) + 2),
                    break_on_hyphens=False,
                )
                start = " " * len(start)
    for route in (each for each in routes if not each["peer"]):
        for obj in (each for each in route["objects"] if not each["whole"]):
            yield f"  {route['format']} changes object {obj['name']}: {'; '.join(obj['differences'])}"
    for route in result["routes"]:
        yield from (f"  {route['format']} warns: {warning}" for warning in route["warnings"])
    for route in result["routes"]:
        if "error" in route:
            yield f"  {route['format']}: {route['error']}"
        for things in () if "error" in route else ("objects", "meshes"):
            whole = sum(each["whole"] for each in route[things])
            yield f"  {route['format']}: {whole} of {len(route[things])} {things} came back whole."


def _findings(mesh: dict[str, Any]) -> Iterator[str]:
    """The exact differences say more only where no feature is lost."""
    if mesh["lost"] and mesh["returned"]:
        yield f"lost: {', '.join(mesh['lost'])}"
    elif not mesh["whole"]:
        yield "; ".join(mesh["differences"][:3]) + "; ..." * (len(mesh["differences"]) > 3)
    if mesh["kept"]:
        yield f"kept: {', '.join(mesh['kept'])}"
