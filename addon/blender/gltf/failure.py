"""Makes a failure inside a hook stop the import or export."""

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec, Protocol, TypeVar

from ...storage.errors import error_message


class HookFailure(BaseException):
    """An error in one of our hooks.

    It is not an Exception, because the stock add-on logs those and goes on to report success.
    """


class _Hooks(Protocol):
    """A class whose methods the stock add-on calls as hooks."""

    def abandon(self, cause: str) -> str:
        """Undoes what has been done so far, and returns the message for the user."""


_Self = TypeVar("_Self", bound=_Hooks)
_P = ParamSpec("_P")


def hook(method: Callable[Concatenate[_Self, _P], None]) -> Callable[Concatenate[_Self, _P], None]:
    """Decorates a hook, so that an exception in it undoes the work and raises HookFailure."""

    @wraps(method)
    def guarded(self: _Self, /, *arguments: _P.args, **keywords: _P.kwargs) -> None:
        try:
            method(self, *arguments, **keywords)
        except Exception as error:
            raise HookFailure(self.abandon(error_message(error))) from None

    return guarded
