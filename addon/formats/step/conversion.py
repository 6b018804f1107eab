"""Runs cascadio in another process, so that it can be cancelled and its crashes cannot harm Blender."""

import json
import os
import platform
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from ...storage.json_tree import FormatError
from ...storage.processes import child_environment
from ...version import VERSION
from .options import MILLIMETRES_PER_METRE, StepOptions
from .source_file import is_iges, read_source
from .worker import Job

# This maps `sys.platform` to the system's name in the file names of Polykeep's zips.
_SYSTEM_NAMES = {"win32": "windows", "darwin": "macos"}
_ANSI_COLOR_CODE = re.compile(r"\x1b\[[\d;]*m")
_UNCAUGHT_EXCEPTION_EXIT_CODE = 1


def install_advice() -> str | None:
    """Returns a message that says how to install cascadio, or None if it is installed."""
    if find_spec("cascadio"):
        return None
    system = _SYSTEM_NAMES.get(sys.platform, "linux")
    processor = "arm64" if platform.machine().lower() in ("arm64", "aarch64") else "x64"
    python = f"python{sys.version_info.major}.{sys.version_info.minor}"
    archive = f"polykeep-{VERSION}-{system}-{processor}-{python}.zip"
    return f"STEP and IGES need cascadio: install {archive} in Blender, or Polykeep's step extra with pip"


class Conversion:
    """The conversion of one file to binary glTF. Its process starts at once, and `close` must be called."""

    def __init__(self, path: Path, options: StepOptions) -> None:
        if advice := install_advice():
            raise FormatError(advice)
        text = read_source(path, options.code_page)
        self._format_name = "IGES" if is_iges(path) else "STEP"
        self._folder = TemporaryDirectory(prefix="polykeep-", ignore_cleanup_errors=True)
        self._output_path = Path(self._folder.name, "parts.glb")
        self._log = Path(self._folder.name, "log")
        source_path = Path(self._folder.name, "source")
        source_path.write_bytes(text)
        job = Job(
            source=str(source_path),
            target=str(self._output_path),
            file_type="iges" if is_iges(path) else "step",
            millimetres=MILLIMETRES_PER_METRE * options.fineness.distance,
            angle=options.fineness.angle,
        )
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-s", str(Path(__file__).with_name("worker.py")), json.dumps(job)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=child_environment(self._folder.name) | {"PYTHONPATH": _worker_python_path()},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )

    @property
    def is_done(self) -> bool:
        return self._process.poll() is not None

    def result(self) -> bytes:
        """Waits for the process, and returns the binary glTF. Raises FormatError if there is none."""
        exit_code = self._process.wait()
        if exit_code == 0:
            data = self._output_path.read_bytes()
            if data:
                return data
        raise FormatError(self._describe_failure(exit_code))

    def close(self) -> None:
        """Stops the process if it is still running, and removes its files."""
        self._process.kill()
        self._process.wait()
        self._folder.cleanup()

    def _describe_failure(self, exit_code: int) -> str:
        """Returns the reason why there is no result, as far as the exit code and the log show it."""
        log = _ANSI_COLOR_CODE.sub("", self._log.read_text("utf-8", "replace"))
        lines = [line.strip("* \t") for line in log.splitlines() if line.strip("* \t")]
        if exit_code == _UNCAUGHT_EXCEPTION_EXIT_CODE and lines:
            # The last line of a traceback names the exception.
            return f"the converter failed ({lines[-1]})"
        if exit_code != 0:
            return f"the converter crashed on it, with code {exit_code}"
        if "Failed to export" in log:
            return "the converter found no shapes in it, or could not write them"
        message = f"it is damaged, or holds no {self._format_name} shapes"
        for line in lines:
            if "ERR" in line:
                return f"{message} ({line.partition(':')[2].strip()})"
        return message


def _worker_python_path() -> str:
    """Returns a PYTHONPATH with the folders that hold cascadio and numpy.

    Blender finds an extension's wheels on a path that its Python does not know when it runs alone.
    """
    specs = [find_spec(package) for package in ("cascadio", "numpy")]
    return os.pathsep.join(str(Path(spec.origin).parents[1]) for spec in specs if spec and spec.origin)
