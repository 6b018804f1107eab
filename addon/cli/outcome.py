"""Exit codes, and results as text or as JSON."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable
from enum import IntEnum
from typing import Any

from ..text import printable

# What is known of one file: "path", "warnings" and "losses", and either "error" or the command's own members.
Result = dict[str, Any]


class ExitCode(IntEnum):
    OK = 0
    FINDINGS = 1  # A mesh or an object changed, or a rule is broken.
    USAGE = 2
    FAILED = 3  # A file could not be read or written.
    NOT_INSTALLED = 4
    INTERRUPTED = 130


class Stop(Exception):
    """The command cannot start."""

    def __init__(self, code: ExitCode, message: str) -> None:
        super().__init__(message)
        self.code = code


def print_aside(line: str) -> None:
    print(printable(line), file=sys.stderr)


def print_error(stop: Stop, options: Namespace) -> None:
    print_aside(f"polykeep: {stop}")
    if options.json:
        _print_json(stop.code, [], error=str(stop))


def report(
    results: Iterable[Result],
    options: Namespace,
    describe: Callable[[Result], Iterable[str]],
    has_findings: Callable[[Result], bool] = lambda _: False,
) -> ExitCode:
    """Text is printed as each result arrives, and JSON at the end."""
    done = []
    for result in results:
        done.append(result)
        if "error" in result:
            print_aside(f"polykeep: {result['path']}: {result['error']}")
        elif not options.json:
            print(*map(printable, describe(result)), sep="\n")
            for warning in result["warnings"]:
                print_aside(f"polykeep: {result['path']}: warning: {warning}")
    code = ExitCode.OK
    if any("error" in each for each in done):
        code = ExitCode.FAILED
    elif any(map(has_findings, done)):
        code = ExitCode.FINDINGS
    if options.json:
        _print_json(code, sorted(done, key=lambda each: each["path"]))
    return code


def _print_json(code: ExitCode, files: list[Result], **more: str) -> None:
    print(json.dumps({"ok": not code, "exit_code": code.value, **more, "files": files}, indent=2))


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
