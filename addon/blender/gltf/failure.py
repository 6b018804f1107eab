"""Makes a failure inside a hook stop the import or export."""

import traceback
from collections.abc import Callable
from functools import wraps
from typing import Any, Protocol, TypeVar


class Refusal(Exception):
    """The request cannot be met. The message is written for the user."""


class HookFailure(BaseException):
    """Not an Exception, because the stock add-on logs those and goes on to report success."""


class _Hooks(Protocol):
    def abandon(self, cause: str) -> str:
        """Undo what has been done, and return the message for the user."""


_Owner = TypeVar("_Owner", bound=_Hooks)


def describe(error: Exception) -> str:
    if isinstance(error, Refusal | OSError):
        return str(error)
    traceback.print_exception(error)
    return f"{type(error).__name__}: {error}"


def hook(method: Callable[..., None]) -> Callable[..., None]:
    @wraps(method)
    def guarded(self: _Owner, *arguments: Any) -> None:
        try:
            method(self, *arguments)
        except Exception as error:
            raise HookFailure(self.abandon(describe(error))) from None

    return guarded
