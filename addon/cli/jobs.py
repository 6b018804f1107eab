"""Runs each job in a Blender process of its own, so that a crash or a hang costs one file."""

import json
import subprocess
import sys
import time
from argparse import Namespace
from collections import deque
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..storage.processes import child_environment
from . import worker
from .arguments import chosen, export_keywords, why_unreadable
from .outcome import CommandError, ExitCode, Result, no_losses, print_stderr

# A job is the JSON object that tells a worker what to do with one source file.
Job = dict[str, Any]

_POLL_SECONDS = 0.02
_NO_BLENDER = (
    "this needs Blender. Under Python 3.11 or 3.13, install Polykeep again with its bpy extra, as in "
    '`pip install ".[bpy]"` in the checkout. Or install the zip in Blender and use '
    "`blender --command polykeep`"
)


def run_jobs(jobs: dict[Path, Job], options: Namespace) -> Iterator[Result]:
    """Runs the job of each source file, prints the progress, and yields each result when it is ready.

    A job that has an "error" already is not run.
    """
    if sys.modules.get("bpy") is None and find_spec("bpy") is None:
        raise CommandError(ExitCode.NOT_INSTALLED, _NO_BLENDER)
    for done, result in enumerate(_run_workers(jobs, options), start=1):
        if len(jobs) > 1:
            status = " failed" if "error" in result else ""
            print_stderr(f"[{done}/{len(jobs)}] {result['path']}{status}")
        yield result


def _run_workers(jobs: dict[Path, Job], options: Namespace) -> Iterator[Result]:
    """Keeps up to --jobs workers running, and yields their results. No worker outlives this generator."""
    waiting = deque(jobs.items())
    running: list[_WorkerProcess] = []
    try:
        while waiting or running:
            if waiting and len(running) < options.jobs:
                path, job = waiting.popleft()
                error = job.get("error") or why_unreadable(path)
                if error:
                    yield {"path": str(path), "error": error, **no_losses()}
                else:
                    running.append(_WorkerProcess(path, job, options))
                continue
            finished = next((process for process in running if process.has_ended_or_timed_out()), None)
            if finished is None:
                time.sleep(_POLL_SECONDS)
                continue
            result = finished.result()
            running.remove(finished)
            finished.close()
            yield result
    finally:
        for process in running:
            process.close()


class _WorkerProcess:
    """A child process that runs one job. Its job, its result and its log are files in a temporary folder."""

    def __init__(self, path: Path, job: Job, options: Namespace) -> None:
        self._path = path
        self._options = options
        self._folder = TemporaryDirectory(prefix="polykeep-", ignore_cleanup_errors=True)
        self._result_file = Path(self._folder.name, "result")
        self._log_file = Path(self._folder.name, "log")
        job_file = Path(self._folder.name, "job")
        job_file.write_text(json.dumps(self._complete_job(job)))
        self._start_time = time.monotonic()
        with self._log_file.open("wb") as log:
            self._process = subprocess.Popen(
                [*options.launch_command, worker.COMMAND, job_file, self._result_file],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                env=child_environment(self._folder.name),
            )

    def _complete_job(self, job: Job) -> Job:
        """Returns the job with the members that every command needs added to it."""
        return {
            "command": self._options.command,
            "source": str(self._path.absolute()),
            "scratch": self._folder.name,
            "allow_outside_files": self._options.allow_outside_files,
            "restore_scene": chosen(self._options, "restore_scene"),
            **job,
            "options": export_keywords(self._options) | job.get("options", {}),
        }

    def has_ended_or_timed_out(self) -> bool:
        if self._process.poll() is not None:
            return True
        timeout = self._options.timeout
        return timeout is not None and time.monotonic() - self._start_time > timeout

    def result(self) -> Result:
        """Returns the worker's result, or an error if it crashed or timed out. --verbose prints its log."""
        log = self._log_file.read_text(encoding="utf-8", errors="replace")
        status = self._process.poll()
        if self._options.verbose:
            for line in log.splitlines():
                print_stderr(line)
        if status == 0 and self._result_file.exists():
            outcome = json.loads(self._result_file.read_text())
        elif status is None:
            outcome = {"error": f"it took longer than {self._options.timeout} s"}
        else:
            last_line = log.strip().rpartition("\n")[2]
            outcome = {"error": f"Blender stopped with status {status}: {last_line}".removesuffix(": ")}
        seconds = round(time.monotonic() - self._start_time, 2)
        return {"path": str(self._path), **no_losses(), "seconds": seconds, **outcome}

    def close(self) -> None:
        """Kills the process if it is still running, and removes its temporary folder."""
        self._process.kill()
        self._process.wait()
        self._folder.cleanup()
