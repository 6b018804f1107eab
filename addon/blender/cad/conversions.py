"""Converts and reads the files of one import a little at a time, so that Blender stays responsive."""

from contextlib import closing
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from ...cad.resumable import Resumable
from ...formats.common.file_format import Options, Request
from ...formats.step.conversion import Conversion
from ...formats.step.options import StepOptions
from ...formats.step.reader import read_converted
from ...scene.losses import Losses
from ...scene.model import Scene
from .delaunay import triangulate


class Status(NamedTuple):
    """Says how far the work on one file has come."""

    path: Path
    # This is the share of its meshes that is built, or None while the converter runs.
    built: float | None


class Conversions:
    """A queue of STEP or IGES files, with the scene or the error of each finished file."""

    def __init__(self, paths: list[Path], options: Options) -> None:
        self.paths = list(dict.fromkeys(paths))
        self._options = options
        self._running: Conversion | None = None
        self._reading: Resumable[None] | None = None
        self.results: dict[Path, tuple[Scene, Losses] | Exception] = {}

    def advance(self, seconds: float) -> Status | None:
        """Works for about this long, but never waits for the converter. Returns None once all is done."""
        deadline = monotonic() + seconds
        for path in self.paths[len(self.results) :]:
            try:
                if status := self._advance_file(path, deadline):
                    return status
            except Exception as error:
                self.results[path] = error
            self._running = self._reading = None
        return None

    def _advance_file(self, path: Path, deadline: float) -> Status | None:
        if self._reading is None:
            if self._running is None:
                self._running = Conversion(path, StepOptions.of(self._options))
            if not self._running.is_done:
                return Status(path, None)
            with closing(self._running):
                self._reading = self._read(path, self._running.result())
        for share in self._reading:
            if monotonic() >= deadline:
                return Status(path, share)
        return None

    def _read(self, path: Path, data: bytes) -> Resumable[None]:
        request = Request(self._options, Losses(), triangulate)
        scene = yield from read_converted(path, data, request)
        self.results[path] = (scene, request.losses)

    def result(self, path: Path) -> tuple[Scene, Losses]:
        """Returns the scene and the losses of a finished file, or raises the error that it met."""
        result = self.results[path]
        if isinstance(result, Exception):
            raise result
        return result

    def close(self) -> None:
        """Stops the conversion that is running, if there is one, and drops what is half read."""
        if self._running:
            self._running.close()
        self._running = self._reading = None
