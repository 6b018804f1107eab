"""Shows on the cursor how far long work has come. Blender draws nothing else while a script runs."""

from types import TracebackType
from typing import Any

import bpy


class Progress:
    """It stops when its block ends or it is closed."""

    def __init__(self) -> None:
        self._manager: Any = bpy.context.window_manager
        self._manager.progress_begin(0, 100)
        self.percent = -1
        self._done = self._step = 0.0
        self.advance()

    def __enter__(self) -> "Progress":
        return self

    def __exit__(
        self, _kind: type | None, _error: BaseException | None, _trace: TracebackType | None
    ) -> None:
        self.close()

    def expect(self, steps: int, until: float = 1.0) -> None:
        """The next `steps` calls of `advance` lead to this share of the whole."""
        self._step = (until - self._done) / max(steps, 1)

    def advance(self) -> None:
        self._done += self._step
        if (percent := min(int(100 * self._done), 99)) != self.percent:
            self.percent = percent
            self._manager.progress_update(percent)

    def close(self) -> None:
        self._manager.progress_end()
