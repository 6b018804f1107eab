"""Converts the files of one import one after another, while Blender stays responsive."""

from contextlib import closing
from pathlib import Path

from ...cad.geometry.nurbs import Tolerances
from ...formats.common.file_format import Request
from ...formats.step.conversion import Conversion
from ...formats.step.reader import read_converted
from ...scene.model import Scene
from ...storage.json_tree import FormatError


class Conversions:
    """A queue of STEP or IGES files for the converter, with the result or the error of each finished file."""

    def __init__(self, paths: list[Path], fineness: Tolerances) -> None:
        self.paths = list(dict.fromkeys(paths))
        self._fineness = fineness
        self._running: Conversion | None = None
        self.results: dict[Path, bytes | Exception] = {}

    def advance(self) -> Path | None:
        """Moves the queue on without waiting. Returns the file being converted, or None once all are done."""
        for path in self.paths[len(self.results) :]:
            try:
                if self._running is None:
                    self._running = Conversion(path, self._fineness)
                if not self._running.is_done:
                    return path
                with closing(self._running):
                    self.results[path] = self._running.result()
            except (FormatError, OSError) as error:
                self.results[path] = error
            self._running = None
        return None

    def read(self, path: Path, request: Request) -> Scene:
        """Returns the scene of a finished file, or raises the error that its conversion met."""
        result = self.results[path]
        if isinstance(result, Exception):
            raise result
        return read_converted(path, result, request)

    def close(self) -> None:
        """Stops the conversion that is running, if there is one."""
        if self._running:
            self._running.close()
