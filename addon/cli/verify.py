"""Send scenes through a format and back, and show for each mesh what was kept and what was lost."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from textwrap import fill
from typing import Any

from ..formats.registry import KINDS, WRITTEN_SUFFIXES
from .arguments import add_blender_arguments, find_files, written_suffix
from .jobs import run_jobs
from .outcome import ExitCode, Result, Stop, report

_WIDTH = 110
_ROUTES = [suffix for suffix in WRITTEN_SUFFIXES if suffix != ".blend"]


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
    scenes, output = find_files(options.scenes, KINDS), options.output
    formats = [output.suffix.lower()] if output else list(dict.fromkeys(options.format or [".glb"]))
    if not set(formats) <= set(_ROUTES):
        raise Stop(ExitCode.USAGE, f"the format must be one of {', '.join(_ROUTES)}")
    if output and (len(scenes) > 1 or output.resolve() == scenes[0].resolve()):
        raise Stop(ExitCode.USAGE, "--output needs one scene, and must be another file")
    job = {"formats": formats, "output": output and str(output.absolute()), "compare": options.compare}
    return report(run_jobs(dict.fromkeys(scenes, job), options), options, _describe, _has_changes)


def _has_changes(result: Result) -> bool:
    return not all(
        mesh["whole"] for route in result["routes"] if not route["peer"] for mesh in route["meshes"]
    )


def _describe(result: Result) -> Iterator[str]:
    routes = [route for route in result["routes"] if "error" not in route]
    width = max(len(route["format"]) for route in routes)
    yield result["path"]
    for meshes in zip(*(route["meshes"] for route in routes), strict=True):
        yield f"  {meshes[0]['name']}"
        for route, mesh in zip(routes, meshes, strict=True):
            start = f"    {route['format']:{width}}  {'whole' if mesh['whole'] else 'changed':7}  "
            for line in _findings(mesh):
                yield fill(
                    line,
                    _WIDTH,
                    initial_indent=start,
                    subsequent_indent=" " * (len(start) + 2),
                    break_on_hyphens=False,
                )
                start = " " * len(start)
    for route in result["routes"]:
        yield from (f"  {route['format']} warns: {warning}" for warning in route["warnings"])
    for route in result["routes"]:
        whole = sum(mesh["whole"] for mesh in route["meshes"])
        verdict = f"{whole} of {len(route['meshes'])} meshes came back whole."
        yield f"  {route['format']}: {route.get('error', verdict)}"


def _findings(mesh: dict[str, Any]) -> Iterator[str]:
    """The exact differences say more only where no feature is lost."""
    if mesh["lost"] and mesh["returned"]:
        yield f"lost: {', '.join(mesh['lost'])}"
    elif not mesh["whole"]:
        yield "; ".join(mesh["differences"][:3]) + "; ..." * (len(mesh["differences"]) > 3)
    if mesh["kept"]:
        yield f"kept: {', '.join(mesh['kept'])}"
