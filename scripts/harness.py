"""Sets up headless Blender with a temporary settings folder, and can install the built zip there.

Import this module before bpy, which looks up its settings folder as it starts.
"""

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any, NoReturn

if "bpy" in sys.modules:
    raise ImportError("harness must be imported before bpy")
_SETTINGS = Path(tempfile.mkdtemp(prefix="polykeep-"))
atexit.register(shutil.rmtree, _SETTINGS, ignore_errors=True)
os.environ["BLENDER_USER_RESOURCES"] = str(_SETTINGS)

import bpy  # noqa: E402
from build_extension import build_extension  # noqa: E402
from gpl_text import find_gpl  # noqa: E402

from polykeep.blender.access import preferences  # noqa: E402
from polykeep.blender.batch.output import reported_warnings  # noqa: E402
from polykeep.blender.batch.session import clear_scene, open_scene  # noqa: E402

# Blender 5 points OCIO at its own colour files, which a child process of another release cannot read.
# `os.environ` shows the variable only if the user set it.
if "OCIO" not in os.environ:
    os.unsetenv("OCIO")

__all__ = [
    "ADDON",
    "OPERATORS",
    "clear_scene",
    "exit_now",
    "install_extension",
    "open_scene",
    "reported_warnings",
]

ADDON = "bl_ext.user_default.polykeep"
# The type stubs know only Blender's own operators.
OPERATORS: Any = bpy.ops


def install_extension() -> Path:
    """Builds the extension, installs and enables it, and returns the path of its zip."""
    archive = build_extension(_SETTINGS / "build", find_gpl())
    bpy.ops.extensions.package_install_files(
        filepath=str(archive), repo="user_default", enable_on_install=True
    )
    if ADDON not in preferences().addons:
        raise RuntimeError(f"Blender did not enable {archive.name}")
    return archive


def exit_now(status: int) -> NoReturn:
    """Ends the process at once. A normal exit hangs if anything still refers to bpy, as pytest does."""
    sys.stdout.flush()
    sys.stderr.flush()
    shutil.rmtree(_SETTINGS, ignore_errors=True)
    os._exit(status)
