"""Lets an export be written aside, so that old files are replaced only by complete ones."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory


class Staging:
    """A hidden folder beside the main file that mirrors every folder the export writes to."""

    def __init__(self, main_file: Path, other_folders: list[Path]) -> None:
        self._main_file = _absolute(main_file)
        self._root = Path(os.path.commonpath([self._main_file.parent, *map(_absolute, other_folders)]))
        self._main_file.parent.mkdir(parents=True, exist_ok=True)
        self._folder = TemporaryDirectory(prefix=".polykeep-", dir=self._main_file.parent)
        self.path_for(self._main_file).parent.mkdir(parents=True, exist_ok=True)

    def path_for(self, destination: Path) -> Path:
        return Path(self._folder.name) / _absolute(destination).relative_to(self._root)

    def commit(self) -> None:
        """Move everything into place; the main file last, since it refers to the others."""
        folder, staged_main = Path(self._folder.name), self.path_for(self._main_file)
        side_files = [path for path in folder.rglob("*") if path.is_file() and path != staged_main]
        moves = {
            path: (self._root / path.relative_to(folder)).resolve() for path in [*side_files, staged_main]
        }
        for destination in moves.values():
            if destination.is_dir():
                raise IsADirectoryError(f"'{destination}' is a folder")
            if destination.exists() and not os.access(destination, os.W_OK):
                raise PermissionError(f"'{destination}' is read-only")
            destination.parent.mkdir(parents=True, exist_ok=True)
        for staged, destination in moves.items():
            if destination.exists():
                shutil.copymode(destination, staged)
            if staged.stat().st_dev == destination.parent.stat().st_dev:
                staged.replace(destination)
            else:
                shutil.move(staged, destination)

    def discard(self) -> None:
        self._folder.cleanup()


def _absolute(path: Path) -> Path:
    # Not `resolve`: the file's relative URIs must hold as they are written, whatever links lie on the way.
    return Path(os.path.normpath(path.absolute()))


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Where to write `path` and the files beside it. They are moved into place if the block succeeds."""
    staging = Staging(path, [])
    try:
        yield staging.path_for(path)
        staging.commit()
    finally:
        staging.discard()
