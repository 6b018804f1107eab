"""Shows progress on the mouse cursor, because Blender draws nothing else while a script runs."""

import bpy

from .access import present


class Progress:
    """A progress indicator, which is shown until it is closed or its `with` block ends."""

    def __init__(self) -> None:
        self._window_manager = present(bpy.context.window_manager)
        self._window_manager.progress_begin(0, 100)
        self.percent = -1
        self._done = 0.0
        self._step = 0.0
        self.advance()

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def expect(self, steps: int, until: float = 1.0) -> None:
        """Makes the next `steps` calls of `advance` lead to `until`, which is a share of the whole work."""
        self._step = (until - self._done) / max(steps, 1)

    def advance(self) -> None:
        self._done += self._step
        percent = min(int(100 * self._done), 99)
        if percent != self.percent:
            self.percent = percent
            self._window_manager.progress_update(percent)

    def close(self) -> None:
        self._window_manager.progress_end()
