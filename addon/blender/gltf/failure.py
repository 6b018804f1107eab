"""Makes a failure inside a hook stop the import or export."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Protocol, TypeVar

from ...storage.errors import describe


class HookFailure(BaseException):
    """Not an Exception, because the stock add-on logs those and goes on to report success."""


class _Hooks(Protocol):
    def abandon(self, cause: str) -> str:
        """Undo what has been done, and return the message for the user."""


_Self = TypeVar("_Self", bound=_Hooks)


def hook(method: Callable[..., None]) -> Callable[..., None]:
    @wraps(method)
    def guarded(self: _Self, *arguments: Any) -> None:
        try:
            method(self, *arguments)
        except Exception as error:
            raise HookFailure(self.abandon(describe(error))) from None

    return guarded
