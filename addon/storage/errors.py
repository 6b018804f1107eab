"""Turns an exception into words for the user."""

import sys
import traceback

from ..text import printable
from .json_tree import FormatError


class UserError(Exception):
    """The request cannot be met. The message is written for the user."""


def describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    if isinstance(error, OSError) and error.strerror:  # Its own file name may be that of a staged copy.
        return error.strerror
    if isinstance(error, UserError | FormatError | OSError):
        return printable(str(error))
    summary = printable(f"{type(error).__name__}: {error}")
    print(
        "Traceback:", "".join(traceback.format_tb(error.__traceback__)) + summary, sep="\n", file=sys.stderr
    )
    return summary
