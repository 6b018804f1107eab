"""Finds the text of the GPL, version 3, which each zip must hold and the repository does not."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

# Below the folder of Blender's executable; on macOS, below its Resources.
_IN_BLENDER = ("license/spdx/GPL-3.0-or-later.txt", "license/GPL3-license.txt")
_IN_SYSTEM = ("/usr/share/common-licenses/GPL-3", "/usr/share/licenses/spdx/GPL-3.0-or-later.txt")
_PHRASES = ("GNU GENERAL PUBLIC LICENSE Version 3", "END OF TERMS AND CONDITIONS")


def is_gpl(path: Path) -> bool:
    words = " ".join(path.read_text("utf-8", "replace").split()) if path.is_file() else ""
    return words.startswith(_PHRASES[0]) and _PHRASES[1] in words


def _blender_folders() -> Iterator[Path]:
    if executable := os.environ.get("POLYKEEP_BLENDER") or shutil.which("blender"):
        folder = Path(executable).resolve().parent
        yield from (folder, folder.parent / "Resources" / "text")
    if programs := os.environ.get("PROGRAMFILES"):
        yield from Path(programs).glob("Blender Foundation/Blender*")
    yield from Path("/Applications").glob("Blender*.app/Contents/Resources/text")


def find_gpl() -> Path | None:
    in_blender = (folder / name for folder in _blender_folders() for name in _IN_BLENDER)
    return next(filter(is_gpl, (*in_blender, *map(Path, _IN_SYSTEM))), None)
