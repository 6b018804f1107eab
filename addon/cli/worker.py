"""The process that does one job in Blender. It is started by the command, and is not for users."""

import json
import os
import sys
from pathlib import Path
from typing import NoReturn

from ..storage.errors import describe

COMMAND = "worker"


def work(job_file: str, result_file: str) -> NoReturn:
    from ..blender import batch

    job = json.loads(Path(job_file).read_text())
    try:
        batch.enable_addon()
        result = {"convert": batch.convert, "verify": batch.verify}[job["command"]](job)
    except Exception as error:
        result = {"error": describe(error)}
    Path(result_file).write_text(json.dumps(result))
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(0)  # The bpy module can hang in a normal exit, and Blender might save changed preferences.
