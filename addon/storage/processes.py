"""Sets up child processes so that they behave alike on every operating system."""

import os


def child_environment(temporary_folder: str) -> dict[str, str]:
    """Returns the environment for a child process that prints UTF-8 and uses the given temporary folder.

    Removing that folder then removes the child's temporary files, even if the child was killed.
    """
    folder_variables = dict.fromkeys(("TMPDIR", "TMP", "TEMP"), temporary_folder)
    return {**os.environ, **folder_variables, "PYTHONIOENCODING": "utf-8"}
