"""Headless Blender with the built zip installed, apart from the user's own settings.

Import this before bpy, which reads where its settings are as it starts.
"""

import atexit
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

if "bpy" in sys.modules:
    raise ImportError("harness must be imported before bpy")
_SETTINGS = Path(tempfile.mkdtemp(prefix="polykeep-"))
atexit.register(shutil.rmtree, _SETTINGS, ignore_errors=True)
os.environ["BLENDER_USER_RESOURCES"] = str(_SETTINGS)

import bpy  # noqa: E402
from build_extension import build_extension  # noqa: E402

ADDON = "bl_ext.user_default.polykeep"
OPERATORS: Any = bpy.ops  # The type stubs know only Blender's own.


def install_extension() -> Path:
    archive = build_extension(_SETTINGS / "build")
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


def clear_scene() -> None:
    # `read_factory_settings` would disable the extension.
    bpy.ops.wm.read_homefile(use_empty=True)


def open_scene(path: Path) -> None:
    """Open a .blend file without running its scripts, or import an .obj file into an empty scene."""
    if path.suffix.lower() == ".obj":
        clear_scene()
        bpy.ops.wm.obj_import(filepath=str(path))
    else:
        bpy.ops.wm.open_mainfile(filepath=str(path), use_scripts=False, load_ui=False)


@contextmanager
def reported_warnings() -> Iterator[list[str]]:
    """Hold back all that Blender prints. After the block, the list has the operators' warnings."""
    warnings: list[str] = []
    sys.stdout.flush()
    saved_stream, saved_descriptor = sys.stdout, os.dup(1)
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as log:
        os.dup2(log.fileno(), 1)
        sys.stdout = log
        try:
            yield warnings
        finally:
            log.flush()
            sys.stdout = saved_stream
            os.dup2(saved_descriptor, 1)
            os.close(saved_descriptor)
            log.seek(0)
            lines = (line.rstrip("\n") for line in log if line.startswith("Warning: "))
            warnings.extend(dict.fromkeys(line.removeprefix("Warning: ") for line in lines))
