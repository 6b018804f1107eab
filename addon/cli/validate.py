"""List every rule that a file breaks, each with its JSON path. Needs no Blender."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from ..files import find_faults
from ..scene.losses import Losses
from .local import add_arguments, examine_files
from .outcome import ExitCode, Result, counted, report

__all__ = ["add_arguments", "run"]


def run(options: Namespace) -> ExitCode:
    """Validates each file, and prints its faults."""
    return report(examine_files(options, _examine), options, _describe, _has_faults)


def _examine(path: Path, allow_outside_files: bool, losses: Losses) -> Result:
    """Returns the faults of one file, as JSON."""
    faults = find_faults(path, allow_outside_files, losses)
    return {"faults": [{"json_path": fault.path, "problem": fault.problem} for fault in faults]}


def _has_faults(result: Result) -> bool:
    return bool(result["faults"])


def _describe(result: Result) -> Iterator[str]:
    """Yields the lines of text for one file: a verdict, and then each fault."""
    faults = result["faults"]
    if faults:
        verdict = counted(len(faults), "broken rule")
    elif result["warnings"]:
        verdict = "no broken rule in what could be checked"
    else:
        verdict = "valid"
    yield f"{result['path']}: {verdict}"
    for fault in faults:
        if fault["json_path"]:
            yield f"  {fault['json_path']} {fault['problem']}"
        else:
            yield f"  {fault['problem']}"
