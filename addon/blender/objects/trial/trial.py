"""Tries objects one after another in a second Blender, and starts that again after each failure."""

import math
import time
from collections import Counter
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import bpy

from ...access import MAX_FRAME, active_scene, present
from .cheap import has_cheap_data
from .order import dependencies_first, direct_dependencies, stack_likeness
from .process import TrialError, TrialProcess
from .worker import Job

_MIB = 2**20
_SECONDS_PER_MIB = 0.5
_MEMORY_PER_BYTE = 32
# Each step rebuilds Blender's dependency graph, so a file with more objects has several in a step.
_MAX_STEPS = 64


@dataclass(frozen=True)
class Limits:
    """What the trial of a small file may take. See docs/damaged-files.md."""

    stack_seconds: float = 20
    total_seconds: float = 100
    start_seconds: float = 60
    # This is for all stacks together, beyond what Blender takes to load the objects.
    memory_bytes: int = 4096 * _MIB

    def scaled(self, data_bytes: int) -> "Limits":
        """Returns the limits for objects that take this many bytes before they are evaluated."""
        seconds = _SECONDS_PER_MIB * data_bytes / _MIB
        return replace(
            self,
            stack_seconds=self.stack_seconds + seconds,
            total_seconds=self.total_seconds + 4 * seconds,
            start_seconds=self.start_seconds + seconds,
            memory_bytes=self.memory_bytes + _MEMORY_PER_BYTE * data_bytes,
        )


class Trial:
    """The trial of one file's doubtful objects."""

    def __init__(self, objects: list[bpy.types.Object], frames: list[float], limits: Limits) -> None:
        self._indices = {obj: index for index, obj in enumerate(objects)}
        self._frames = [min(max(at, -MAX_FRAME), MAX_FRAME) if math.isfinite(at) else 1 for at in frames]
        self._limits = limits
        self._dependencies = direct_dependencies()
        self._untried = dependencies_first(objects, self._dependencies)
        self._causes: dict[bpy.types.Object, str] = {}
        # These were in a step that failed, so each gets a step of its own.
        self._suspects: set[bpy.types.Object] = set()
        # The results of the objects that passed in earlier processes took this much memory.
        self._kept_bytes = 0
        self._deadline = math.inf

    def run(self) -> dict[bpy.types.Object, str]:
        """Returns the objects that failed or could not be tried, each with the cause."""
        try:
            with TemporaryDirectory(prefix="polykeep-", ignore_cleanup_errors=True) as folder:
                blend_file = Path(folder, "trial.blend")
                _write(blend_file, set(self._indices))
                self._limits = self._limits.scaled(blend_file.stat().st_size)
                self._deadline = time.monotonic() + self._limits.total_seconds
                while self._untried:
                    self._check_time()
                    with closing(TrialProcess(self._job(blend_file), Path(folder))) as process:
                        self._try_until_failure(process)
                    self._put_likely_failures_last()
        except (TrialError, OSError) as error:
            reason = getattr(error, "strerror", None) or error
            self._causes |= dict.fromkeys(self._untried, f"it could not be tried: {reason}")
        return self._causes

    def _try_until_failure(self, process: TrialProcess) -> None:
        limits = self._limits
        process.wait_until_loaded(limits.start_seconds, limits.memory_bytes + Limits.memory_bytes)
        max_bytes = max(limits.memory_bytes - self._kept_bytes, limits.memory_bytes // 16)
        while self._untried:
            self._check_time()
            step = self._next_step()
            cause = process.evaluate([self._indices[obj] for obj in step], self._step_seconds(), max_bytes)
            if cause and len(step) > 1:
                self._suspects.update(step)
                break
            del self._untried[: len(step)]
            if cause:
                self._causes[step[0]] = cause
                break
        self._kept_bytes += process.kept_bytes

    def _next_step(self) -> list[bpy.types.Object]:
        step = self._untried[: math.ceil(len(self._indices) / _MAX_STEPS)]
        return step if self._suspects.isdisjoint(step) else step[:1]

    def _step_seconds(self) -> float:
        """Returns less than a stack's limit once time runs short, to leave some for the other stacks."""
        share = (self._deadline - time.monotonic()) / 3
        return min(max(share, self._limits.stack_seconds / 10), self._limits.stack_seconds)

    def _check_time(self) -> None:
        if time.monotonic() > self._deadline:
            raise TrialError("other stacks used up the time")

    def _put_likely_failures_last(self) -> None:
        """Keeps many copies of one bad stack from using up the time of the good ones."""
        failures = Counter(stack_likeness(obj) for obj in self._causes)
        self._untried.sort(key=lambda obj: failures[stack_likeness(obj)])
        self._untried = dependencies_first(self._untried, self._dependencies)

    def _job(self, blend_file: Path) -> Job:
        render = present(active_scene().render)
        return Job(
            blend_file=str(blend_file),
            answer_file=str(blend_file.with_name("answers")),
            names=[obj.name for obj in self._indices],
            untried=[self._indices[obj] for obj in self._untried],
            failed=[self._indices[obj] for obj in self._causes],
            with_costly_data=[index for obj, index in self._indices.items() if not has_cheap_data(obj)],
            frames=list(dict.fromkeys(self._frames)),
            fps=render.fps,
            fps_base=render.fps_base,
            lifetime_seconds=self._limits.total_seconds + self._limits.start_seconds,
        )


def _write(path: Path, objects: set[bpy.types.ID]) -> None:
    """Writes the objects, and all that they use, to a .blend file."""
    try:
        bpy.data.libraries.write(str(path), objects, path_remap="ABSOLUTE")
    except (OSError, RuntimeError) as error:
        raise TrialError("its temporary file could not be written") from error
