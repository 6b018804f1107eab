"""Tells whether two paths name one file, on drives that ignore case as on those that do not."""

import os
import unicodedata
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

_MAX_PROBES = 16


def path_key(path: Path) -> str:
    """Returns a string that is equal for all spellings of one path. The file need not exist yet."""
    real = Path(os.path.realpath(path))
    if not _ignores_case(real.parent):
        return str(real)
    # macOS also treats an accented letter alike whether it is one character or two.
    return unicodedata.normalize("NFC", str(real)).lower()


def _ignores_case(folder: Path) -> bool:
    """Returns whether the file system that holds the folder ignores case.

    That depends on the drive and not on the operating system, so this looks up an existing name with
    its case swapped.
    """
    existing = _nearest_existing_folder(folder)
    entries: list[Path] = []
    with suppress(OSError), os.scandir(existing) as listing:
        entries = [Path(entry) for entry in islice(listing, _MAX_PROBES)]
    for probe in chain(entries, [existing], existing.parents):
        swapped_name = probe.name.swapcase()
        if not probe.name.isascii() or swapped_name == probe.name:
            continue
        try:
            return os.path.samestat(os.lstat(probe), os.lstat(probe.with_name(swapped_name)))
        except OSError:
            # If the probe itself has been deleted in the meantime, the next one is tried.
            if os.path.lexists(probe):
                return False
    return os.name == "nt"


def _nearest_existing_folder(folder: Path) -> Path:
    for candidate in (folder, *folder.parents):
        # `Path.is_dir` would raise where access is denied.
        if os.path.isdir(candidate):  # noqa: PTH112
            return candidate
    return folder
