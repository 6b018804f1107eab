"""Tells whether two paths name one file, on drives that ignore case as on those that do not."""

import os
import unicodedata
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

_MAX_PROBES = 16


def path_key(path: Path) -> str:
    """Equal for all spellings of one file, which need not exist yet."""
    real = Path(os.path.realpath(path))
    # macOS also takes an accent as one character or two.
    return unicodedata.normalize("NFC", str(real)).lower() if _ignores_case(real.parent) else str(real)


def _ignores_case(folder: Path) -> bool:
    """The drive decides, and not the system, so this asks for a name that exists in another case."""
    existing = next((each for each in (folder, *folder.parents) if os.path.isdir(each)), folder)  # noqa: PTH112
    entries: list[Path] = []
    with suppress(OSError), os.scandir(existing) as listed:
        entries = [Path(each) for each in islice(listed, _MAX_PROBES)]
    for known in chain(entries, [existing], existing.parents):
        if known.name.isascii() and known.name != known.name.swapcase():
            try:
                return os.path.samestat(os.lstat(known), os.lstat(known.with_name(known.name.swapcase())))
            except OSError:
                if os.path.lexists(known):  # Else it has gone in the meantime.
                    return False
    return os.name == "nt"
