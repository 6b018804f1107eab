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
from .arguments import export_keywords, unusable
from .outcome import ExitCode, Result, Stop, print_aside

_POLL_SECONDS = 0.02
_NO_BLENDER = (
    "this needs Blender. Under Python 3.11 or 3.13, install Polykeep again with its bpy extra, as in "
    '`pip install ".[bpy]"` in the checkout. Or install the zip in Blender and use '
    "`blender --command polykeep`"
)


def run_jobs(jobs: dict[Path, dict[str, Any]], options: Namespace) -> Iterator[Result]:
    """By source file. Results come as they are ready; a job that has an "error" already is not run."""
    if sys.modules.get("bpy") is None and find_spec("bpy") is None:
        raise Stop(ExitCode.NOT_INSTALLED, _NO_BLENDER)
    for done, result in enumerate(_results(jobs, options), start=1):
        if len(jobs) > 1:
            print_aside(f"[{done}/{len(jobs)}] {result['path']}{' failed' * ('error' in result)}")
        yield result


def _results(jobs: dict[Path, dict[str, Any]], options: Namespace) -> Iterator[Result]:
    waiting, running = deque(jobs.items()), list[_Process]()
    try:
        while waiting or running:
            if waiting and len(running) < options.jobs:
                path, job = waiting.popleft()
                if error := job.get("error") or unusable(path):
                    yield {"path": str(path), "error": error, "warnings": [], "losses": []}
                else:
                    running.append(_Process(path, job, options))
            elif ended := next((each for each in running if each.has_ended()), None):
                result = ended.result()
                running.remove(ended)
                ended.close()
                yield result
            else:
                time.sleep(_POLL_SECONDS)
    finally:
        for each in running:
            each.close()


class _Process:
    def __init__(self, path: Path, job: dict[str, Any], options: Namespace) -> None:
        self._path = path
        self._options = options
        self._folder = TemporaryDirectory(prefix="polykeep-", ignore_cleanup_errors=True)
        self._job_file, self._result_file, self._log = (
            Path(self._folder.name, name) for name in ("job", "result", "log")
        )
        shared = {
            "command": options.command,
            "source": str(path.absolute()),
            "scratch": self._folder.name,
            "allow_outside_files": options.allow_outside_files,
        }
        keywords = export_keywords(options) | job.get("options", {})
        self._job_file.write_text(json.dumps(shared | job | {"options": keywords}))
        self._start = time.monotonic()
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [*options.again, worker.COMMAND, self._job_file, self._result_file],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                env=child_environment(self._folder.name),
            )

    def has_ended(self) -> bool:
        is_late = self._options.timeout and time.monotonic() - self._start > self._options.timeout
        return self._process.poll() is not None or bool(is_late)

    def result(self) -> Result:
        log, status = self._log.read_text(encoding="utf-8", errors="replace"), self._process.poll()
        for line in log.splitlines() if self._options.verbose else ():
            print_aside(line)
        if status == 0 and self._result_file.exists():
            members = json.loads(self._result_file.read_text())
        elif status is None:
            members = {"error": f"it took longer than {self._options.timeout} s"}
        else:
            last_line = log.strip().rpartition("\n")[2]
            members = {"error": f"Blender stopped with status {status}: {last_line}".removesuffix(": ")}
        return {
            "path": str(self._path),
            "warnings": [],
            "losses": [],
            "seconds": round(time.monotonic() - self._start, 2),
        } | members

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._folder.cleanup()
