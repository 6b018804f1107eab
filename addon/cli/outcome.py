"""Defines the exit codes, and prints results as text or as JSON."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum
from pathlib import Path
from typing import Any

from ..text import printable

# A result is the JSON object for one file. It has "path", "warnings", "notes" and "losses", and either
# "error" or the members that its command adds. The notes are among the warnings too, as in release 0.2.0.
Result = dict[str, Any]


class ExitCode(IntEnum):
    """The exit codes of the command."""

    OK = 0
    FINDINGS = 1  # A mesh or an object changed, or a rule is broken.
    USAGE = 2
    FAILED = 3  # A file could not be read or written.
    NOT_INSTALLED = 4
    INTERRUPTED = 130


class CommandError(Exception):
    """The command cannot start, and exits with this message and exit code."""

    def __init__(self, code: ExitCode, message: str) -> None:
        super().__init__(message)
        self.code = code


def no_losses() -> Result:
    """Returns the members that say that nothing was lost, or that nothing is known of it."""
    return {"warnings": [], "notes": [], "losses": []}


def leveled_lines(result: Result, file_name: str = "") -> Iterator[tuple[str, str]]:
    """Yields "warning" or "note" with each message of a result, without a file name at its start."""
    notes = set(result["notes"])
    for line in result["warnings"]:
        yield "note" if line in notes else "warning", line.removeprefix(f"{printable(file_name)}: ")


def print_stderr(line: str) -> None:
    """Prints a line to standard error, with its control characters escaped."""
    print(printable(line), file=sys.stderr)


def print_error(stop: CommandError, options: Namespace) -> None:
    """Prints why the command could not start, and also as JSON under --json."""
    print_stderr(f"polykeep: {stop}")
    if options.json:
        _print_json(stop.code, [], error=str(stop))


def report(
    results: Iterable[Result],
    options: Namespace,
    describe: Callable[[Result], Iterable[str]],
    has_findings: Callable[[Result], bool] = lambda _: False,
) -> ExitCode:
    """Prints the results, and returns the exit code. Text is printed as each arrives, and JSON at the end.

    `describe` gives the lines of text for a result, and `has_findings` says whether it calls for
    `ExitCode.FINDINGS`. Neither is given a result that has an error.
    """
    all_results = []
    for result in results:
        all_results.append(result)
        if "error" in result:
            print_stderr(f"polykeep: {result['path']}: {result['error']}")
        elif not options.json:
            print(*map(printable, describe(result)), sep="\n")
            for level, line in leveled_lines(result, Path(result["path"]).name):
                print_stderr(f"polykeep: {result['path']}: {level}: {line}")
    code = ExitCode.OK
    if any("error" in result for result in all_results):
        code = ExitCode.FAILED
    elif any(has_findings(result) for result in all_results):
        code = ExitCode.FINDINGS
    if options.json:
        _print_json(code, sorted(all_results, key=lambda result: result["path"]))
    return code


def _print_json(code: ExitCode, files: list[Result], **extra_members: str) -> None:
    output = {"ok": code is ExitCode.OK, "exit_code": code.value, **extra_members, "files": files}
    print(json.dumps(output, indent=2))


def counted(count: int, noun: str, plural: str = "") -> str:
    """Returns a count with its noun, as in "1 mesh" or "1,200 meshes". The default plural adds an s."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {plural or noun + 's'}"
