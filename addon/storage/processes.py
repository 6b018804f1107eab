"""What a child process needs to behave alike on every system."""

import os


def child_environment(temporary_folder: str) -> dict[str, str]:
    """Its temporary files go with that folder, even if it is killed, and its output is UTF-8."""
    folders = dict.fromkeys(("TMPDIR", "TMP", "TEMP"), temporary_folder)
    return {**os.environ, **folders, "PYTHONIOENCODING": "utf-8"}
