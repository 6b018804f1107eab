"""Runs cascadio in another process, which can be stopped, and whose crash harms nothing."""

import json
import os
import platform
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from ...cad.geometry.nurbs import Fineness
from ...storage.json_tree import FormatError
from ...storage.processes import child_environment
from ...version import VERSION

IGES_SUFFIXES = (".iges", ".igs")
_SYSTEMS = {"win32": "windows", "darwin": "macos"}


def missing_converter() -> str | None:
    """What to do if cascadio is not installed."""
    if find_spec("cascadio"):
        return None
    processor = "arm64" if platform.machine().lower() in ("arm64", "aarch64") else "x64"
    archive = f"polykeep-{VERSION}-{_SYSTEMS.get(sys.platform, 'linux')}-{processor}.zip"
    return f"STEP and IGES need cascadio: install {archive} in Blender, or Polykeep's step extra with pip"


def is_iges(path: Path) -> bool:
    return path.suffix.lower() in IGES_SUFFIXES


class Conversion:
    """It starts at once. Closing it stops the process and removes its files."""

    def __init__(self, path: Path, fineness: Fineness) -> None:
        if advice := missing_converter():
            raise FormatError(advice)
        _check_start(path)
        self._label = "IGES" if is_iges(path) else "STEP"
        self._folder = TemporaryDirectory(prefix="polykeep-", ignore_cleanup_errors=True)
        self._target, self._log = Path(self._folder.name, "parts.glb"), Path(self._folder.name, "log")
        # Blender finds an extension's wheels on a path that its own Python does not know.
        specs = filter(None, map(find_spec, ("cascadio", "numpy")))
        paths = os.pathsep.join(str(Path(spec.origin).parents[1]) for spec in specs if spec.origin)
        job = {
            "source": str(path.absolute()),
            "target": str(self._target),
            "kind": self._label.lower(),
            "millimetres": 1000 * fineness.distance,
            "angle": fineness.angle,
        }
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", str(Path(__file__).with_name("worker.py")), json.dumps(job)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=child_environment(self._folder.name) | {"PYTHONPATH": paths},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )

    @property
    def is_done(self) -> bool:
        return self._process.poll() is not None

    def result(self) -> bytes:
        """Waits for the binary glTF. Raises FormatError if there is none."""
        code = self._process.wait()
        if not code and (data := self._target.read_bytes()):
            return data
        log = re.sub(r"\x1b\[[\d;]*m", "", self._log.read_text("utf-8", "replace"))
        lines = [line.strip("* \t") for line in log.splitlines() if line.strip("* \t")]
        if code == 1 and lines:  # The last line of a traceback.
            raise FormatError(f"the converter failed ({lines[-1]})")
        if code:
            raise FormatError(f"the converter crashed on it, with code {code}")
        if "Failed to export" in log:
            raise FormatError("the converter found no shapes in it, or could not write them")
        cause = next((f" ({line.partition(':')[2].strip()})" for line in lines if "ERR" in line), "")
        raise FormatError(f"it is damaged, or holds no {self._label} shapes{cause}")

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._folder.cleanup()


def _check_start(path: Path) -> None:
    with path.open("rb") as file:
        start = file.read(2**16)
    if not start:
        raise FormatError("it is empty")
    if not is_iges(path) and b"ISO-10303-21" not in start.upper():
        raise FormatError("it is not a STEP file, which starts with ISO-10303-21")
