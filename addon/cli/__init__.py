"""The `polykeep` command. Its results go to standard output, and all else to standard error."""

import io
import signal
import sys
from typing import NoReturn

from . import convert, inspect, validate, verify, worker
from .arguments import make_parser
from .outcome import CommandError, ExitCode, print_error

_COMMANDS = {"convert": convert, "verify": verify, "inspect": inspect, "validate": validate}


def main(arguments: list[str], launch_command: list[str] | None = None) -> int:
    """Runs the command with the given arguments, and returns its exit code.

    `launch_command` is the command line that starts `polykeep` in a new process, for workers. Blender
    passes its own; the default runs this package with the current Python.
    """
    if arguments[:1] == [worker.COMMAND]:
        worker.work(*arguments[1:])
    try:
        options = make_parser(_COMMANDS).parse_args(arguments)
    except SystemExit as parser_exit:
        return int(parser_exit.code or 0)
    package = __name__.removesuffix(".cli")
    options.launch_command = launch_command or [sys.executable, "-P", "-m", package]
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A name that the locale cannot encode must not stop a job.
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    # SIGTERM is handled like Ctrl+C, so that the workers are stopped too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _COMMANDS[options.command].run(options)
    except CommandError as stop:
        print_error(stop, options)
        return stop.code
    except KeyboardInterrupt:
        return ExitCode.INTERRUPTED


def run() -> NoReturn:
    """Runs the command with the arguments of this process, and exits. This is the console script."""
    if hasattr(signal, "SIGPIPE"):
        # The command should end quietly when its output is closed, as in `polykeep inspect folder | head`.
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    sys.exit(main(sys.argv[1:]))
