"""Turns an exception into words for the user."""

import traceback

from .json_tree import FormatError


class UserError(Exception):
    """The request cannot be met. The message is written for the user."""


def describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    if isinstance(error, OSError) and error.strerror:  # Its own file name may be that of a staged copy.
        return error.strerror
    if isinstance(error, UserError | FormatError | OSError):
        return str(error)
    traceback.print_exception(error)
    return f"{type(error).__name__}: {error}"
