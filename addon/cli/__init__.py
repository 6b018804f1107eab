"""The `polykeep` command. Its results go to standard output, and all else to standard error."""

import io
import signal
import sys
from typing import NoReturn

from . import convert, inspect, validate, verify, worker
from .arguments import make_parser
from .outcome import ExitCode, Stop, print_error

_COMMANDS = {"convert": convert, "verify": verify, "inspect": inspect, "validate": validate}


def main(arguments: list[str], again: list[str] | None = None) -> int:
    """`again` starts this command in a new process. Blender gives its own."""
    if arguments[:1] == [worker.COMMAND]:
        worker.work(*arguments[1:])
    try:
        options = make_parser(_COMMANDS).parse_args(arguments)
    except SystemExit as stop:
        return int(stop.code or 0)
    options.again = again or [sys.executable, "-P", "-m", __name__.removesuffix(".cli")]
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A name must not stop a job under a narrow locale.
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that workers are stopped too.
    try:
        return _COMMANDS[options.command].run(options)
    except Stop as stop:
        print_error(stop, options)
        return stop.code
    except KeyboardInterrupt:
        return ExitCode.INTERRUPTED


def run() -> NoReturn:
    if hasattr(signal, "SIGPIPE"):  # As in `polykeep inspect folder | head`.
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    sys.exit(main(sys.argv[1:]))
