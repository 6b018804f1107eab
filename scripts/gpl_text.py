"""Finds the text of the GPL, version 3, which each zip must hold and the repository does not."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

# These paths are relative to the folder of Blender's executable, or on macOS to its Resources.
_IN_BLENDER = ("license/spdx/GPL-3.0-or-later.txt", "license/GPL3-license.txt")
_IN_SYSTEM = ("/usr/share/common-licenses/GPL-3", "/usr/share/licenses/spdx/GPL-3.0-or-later.txt")
_TITLE = "GNU GENERAL PUBLIC LICENSE Version 3"
_ENDING = "END OF TERMS AND CONDITIONS"


def is_gpl(path: Path) -> bool:
    """Tells whether a file holds the whole text of the GPL, version 3."""
    if not path.is_file():
        return False
    text = " ".join(path.read_text("utf-8", "replace").split())
    return text.startswith(_TITLE) and _ENDING in text


def _blender_folders() -> Iterator[Path]:
    """Yields the folders in which an installed Blender may have its `license` folder."""
    if executable := os.environ.get("POLYKEEP_BLENDER") or shutil.which("blender"):
        folder = Path(executable).resolve().parent
        yield from (folder, folder.parent / "Resources" / "text")
    if programs := os.environ.get("PROGRAMFILES"):
        yield from Path(programs).glob("Blender Foundation/Blender*")
    yield from Path("/Applications").glob("Blender*.app/Contents/Resources/text")


def find_gpl() -> Path | None:
    """Returns Blender's copy of the GPL, or else the system's, or None if there is neither."""
    in_blender = (folder / name for folder in _blender_folders() for name in _IN_BLENDER)
    return next(filter(is_gpl, (*in_blender, *map(Path, _IN_SYSTEM))), None)
