"""Turns an exception into a message for the user."""

import sys
import traceback

from ..text import printable
from .json_tree import FormatError


class UserError(Exception):
    """The user's request cannot be met. The message is written for the user."""


def error_message(error: Exception) -> str:
    """Returns a one-line message for the error. An unexpected error also has its traceback printed."""
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    if isinstance(error, RecursionError):
        return "its objects, bones or node groups are nested too deeply"
    if isinstance(error, OSError) and error.strerror:
        # The error's file name is left out, because it may be that of a staged copy.
        return error.strerror
    if isinstance(error, UserError | FormatError | OSError):
        return printable(str(error))
    summary = printable(f"{type(error).__name__}: {error}")
    frames = "".join(traceback.format_tb(error.__traceback__))
    print(f"Traceback:\n{frames}{summary}", file=sys.stderr)
    return summary
