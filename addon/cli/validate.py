"""List every rule that a file breaks, each with its JSON path. Needs no Blender."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from ..files import find_faults
from ..scene.losses import Losses
from .local import add_arguments, each_file
from .outcome import ExitCode, Result, counted, report

__all__ = ["add_arguments", "run"]


def run(options: Namespace) -> ExitCode:
    return report(each_file(options, _examine), options, _describe, lambda result: bool(result["faults"]))


def _examine(path: Path, allow_outside_files: bool, losses: Losses) -> Result:
    faults = find_faults(path, allow_outside_files, losses)
    return {"faults": [{"json_path": fault.path, "problem": fault.problem} for fault in faults]}


def _describe(result: Result) -> Iterator[str]:
    faults = result["faults"]
    verdict = "no broken rule in what could be checked" if result["warnings"] else "valid"
    yield f"{result['path']}: {counted(len(faults), 'broken rule') if faults else verdict}"
    for fault in faults:
        yield f"  {fault['json_path']} {fault['problem']}" if fault["json_path"] else f"  {fault['problem']}"
