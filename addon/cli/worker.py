"""The worker process, which runs one job in Blender. The command starts it; it is not for users."""

import json
import os
import sys
from pathlib import Path
from typing import NoReturn

from ..storage.errors import error_message

COMMAND = "worker"


def work(job_file: str, result_file: str) -> NoReturn:
    """Runs the job in a JSON file, writes its result or its error to another, and ends the process."""
    from ..blender import batch

    job = json.loads(Path(job_file).read_text())
    try:
        batch.enable_addon()
        commands = {"convert": batch.convert, "verify": batch.verify}
        result = commands[job["command"]](job)
    except Exception as error:
        result = {"error": error_message(error)}
    Path(result_file).write_text(json.dumps(result))
    sys.stdout.flush()
    sys.stderr.flush()
    # In a normal exit, the bpy module can hang, and Blender might save changed preferences.
    os._exit(0)
