"""Finds other Blender releases than the one that runs the tests."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]
EXECUTABLE = os.environ.get("POLYKEEP_BLENDER") or shutil.which("blender")
needs_executable = pytest.mark.skipif(not EXECUTABLE, reason="no Blender executable; set POLYKEEP_BLENDER")
EXECUTABLE_COMMAND = [EXECUTABLE, "--background", "--factory-startup", "--python-exit-code", "1", "--python"]


def other_pythons():
    """Parameters for a test: those of the environments that scripts/run.py has set up for other releases."""
    folders = sorted({stamp.parent for stamp in PROJECT.glob(".venv-*/installed-test")} - {Path(sys.prefix)})
    found = [
        pytest.param(folder / Path(sys.executable).relative_to(sys.prefix), id=folder.name)
        for folder in folders
    ]
    return found or [pytest.param(None, marks=pytest.mark.skip(reason="no other release is set up"))]


def run_script(command, script, folder):
    """Runs a script that can import `polykeep` and `support`.

    Both are copied into the folder, since a Blender in a sandbox may see no other.
    """
    for name, source in (("polykeep", "addon"), ("support", "tests/support")):
        shutil.copytree(PROJECT / source, folder / "modules" / name)
    (folder / "script.py").write_text(
        f"import sys; sys.path.insert(0, {str(folder / 'modules')!r})\n{script}"
    )
    subprocess.run([*command, "script.py"], cwd=folder, check=True, timeout=600)
