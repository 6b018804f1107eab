"""Starts the Blender that tries stacks, and watches its time and its memory."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import bpy

from ....storage.processes import child_environment, used_memory
from ...access import present
from .worker import Job

TOO_SLOW = "it takes too much time"
TOO_LARGE = "it takes too much memory"
CRASHED = "it crashes Blender"

_POLL_SECONDS = 0.005
_BLENDER_OPTIONS = ("--background", "--factory-startup", "--disable-autoexec", "--disable-crash-handler")


class TrialError(Exception):
    """No stack can be tried. The text says why."""


class TrialProcess:
    """A Blender that has loaded the objects. It starts at once, and `close` must be called."""

    def __init__(self, job: Job, folder: Path) -> None:
        # This is how much more memory it has than it had with the objects loaded, after the last success.
        self.kept_bytes = 0
        self._loaded_bytes = 0
        self._answer_file = Path(job["answer_file"])
        self._answer_file.write_bytes(b"")
        self._answered_bytes = 0
        self._log_file = folder / "log"
        job_file = folder / "job"
        job_file.write_text(json.dumps(job))
        command, variables = _launch_command()
        with self._log_file.open("wb") as log:
            self._process = subprocess.Popen(
                [*command, str(job_file)],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=child_environment(str(folder)) | variables,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        self._pid = self._process.pid

    def wait_until_loaded(self, seconds: float, max_bytes: int) -> None:
        cause = self._wait(seconds, max_bytes)
        if cause == CRASHED:
            raise TrialError("a second Blender stopped before it had loaded the objects")
        if cause:
            raise TrialError("a second Blender did not load the objects within the limits")
        # On Windows, the Python of a virtual environment only launches the real one.
        self._pid = int(self._answer_file.read_bytes())
        self._loaded_bytes = used_memory(self._pid)
        if not self._loaded_bytes:
            raise TrialError("the memory of a second Blender cannot be measured")

    def evaluate(self, indices: list[int], seconds: float, max_bytes: int) -> str | None:
        """Evaluates objects, and returns the cause if that fails. The process is then of no more use."""
        with suppress(OSError):  # If the process has ended, the wait finds that out.
            present(self._process.stdin).write(json.dumps(indices).encode() + b"\n")
        cause = self._wait(seconds, self._loaded_bytes + max_bytes)
        if cause is None:
            self.kept_bytes = max(used_memory(self._pid) - self._loaded_bytes, 0)
        return cause

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        present(self._process.stdin).close()

    def _wait(self, seconds: float, max_bytes: int) -> str | None:
        """Waits for the next answer, and returns the cause if none comes within the limits."""
        deadline = time.monotonic() + seconds
        while True:
            answered_bytes = len(self._answer_file.read_bytes())
            if used_memory(self._pid) > max_bytes:
                return TOO_LARGE
            if answered_bytes > self._answered_bytes:
                self._answered_bytes = answered_bytes
                return None
            if self._process.poll() is not None:
                # Blender prints this when the system refuses it memory, and then crashes.
                return TOO_LARGE if b"returns null" in self._log_file.read_bytes() else CRASHED
            if time.monotonic() > deadline:
                return TOO_SLOW
            time.sleep(_POLL_SECONDS)


def _launch_command() -> tuple[list[str], dict[str, str]]:
    """Returns the command that runs the worker in a Blender like this one, and the variables it needs."""
    script = str(Path(__file__).with_name("worker.py"))
    if bpy.app.binary_path and not getattr(bpy.app, "module", False):
        return [bpy.app.binary_path, *_BLENDER_OPTIONS, "--python", script, "--"], {}
    # The bpy module adds a folder of its scripts to the path, which has another package of its name.
    folders = [
        folder
        for folder in sys.path
        if Path(folder, "bpy").is_dir() and not Path(folder, "bpy_extras").is_dir()
    ]
    return [sys.executable, "-P", script], {"PYTHONPATH": os.pathsep.join(folders)} if folders else {}
