"""Headless Blender with the built zip installed, apart from the user's own settings.

Import this before bpy, which reads where its settings are as it starts.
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

from polykeep.blender.batch.output import reported_warnings  # noqa: E402
from polykeep.blender.batch.session import clear_scene, open_scene  # noqa: E402

if "OCIO" not in os.environ:  # Blender 5 has set it to its own files, which another release cannot read.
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
OPERATORS: Any = bpy.ops  # The type stubs know only Blender's own.


def install_extension() -> Path:
    archive = build_extension(_SETTINGS / "build", find_gpl())
    bpy.ops.extensions.package_install_files(
        filepath=str(archive), repo="user_default", enable_on_install=True
    )
    if ADDON not in bpy.context.preferences.addons:
        raise RuntimeError(f"Blender did not enable {archive.name}")
    return archive


def exit_now(status: int) -> NoReturn:
    """The bpy wheel hangs in a normal exit if anything still refers to it, as pytest does."""
    sys.stdout.flush()
    sys.stderr.flush()
    shutil.rmtree(_SETTINGS, ignore_errors=True)
    os._exit(status)
