"""Runs the `polykeep` command as a job runner would: in a process of its own."""

import json
import subprocess
import sys
from typing import NamedTuple

HERE = [sys.executable, "-m", "polykeep"]
# Importing a module that is None in `sys.modules` fails, as if it were not installed.
BLOCK_BLENDER = "import sys; sys.modules.update(bpy=None, bmesh=None, mathutils=None)\n"
WITHOUT_BLENDER = [sys.executable, "-c", f"{BLOCK_BLENDER}from polykeep.cli import run; run()"]


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def files(self):
        """All of standard output must be the one JSON object."""
        document = json.loads(self.out)
        assert (document["exit_code"], document["ok"]) == (self.code, self.code == 0)
        return document["files"]


def run(*arguments, start=HERE, **options):
    result = subprocess.run(
        [*start, *map(str, arguments)], capture_output=True, text=True, check=False, timeout=600, **options
    )
    assert "Traceback" not in result.stdout + result.stderr, result.stdout + result.stderr
    return Outcome(result.returncode, result.stdout, result.stderr)
