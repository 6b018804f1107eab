"""Lets an export be written aside, so that old files are replaced only by complete ones, all or none."""

import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import UserError, describe

# Windows' "access is denied" and "in use". A virus scanner or an indexer causes them for a moment.
_LOCKED = (5, 32)
_WAITS = (0.05, 0.15, 0.4)


def hidden_name() -> str:
    return f".polykeep-{secrets.token_hex(4)}"


class Staging:
    """A hidden folder beside the main file that mirrors every folder the export writes to."""

    def __init__(self, main_file: Path, other_folders: list[Path]) -> None:
        self._main_file = _absolute(main_file)
        self._root = Path(os.path.commonpath([self._main_file.parent, *map(_absolute, other_folders)]))
        self._main_file.parent.mkdir(parents=True, exist_ok=True)
        # Not `mkdtemp`: on Windows it retries a denied folder for ever, and its files stay private.
        self._folder = self._main_file.parent / hidden_name()
        self._folder.mkdir()
        self.path_for(self._main_file).parent.mkdir(parents=True, exist_ok=True)

    def path_for(self, destination: Path) -> Path:
        return self._folder / _absolute(destination).relative_to(self._root)

    def commit(self) -> None:
        """Move everything into place; the main file last, since it refers to the others."""
        staged_main = self.path_for(self._main_file)
        side_files = sorted(
            path for path in self._folder.rglob("*") if path.is_file() and path != staged_main
        )
        moves = {
            path: (self._root / path.relative_to(self._folder)).resolve()
            for path in [*side_files, staged_main]
        }
        for destination in moves.values():
            if destination.is_dir():
                raise IsADirectoryError(f"'{destination}' is a folder")
            if destination.exists() and not os.access(destination, os.W_OK):
                raise PermissionError(f"'{destination}' is read-only")
            destination.parent.mkdir(parents=True, exist_ok=True)
        # For each destination that has been touched, where its old file is.
        old_files: dict[Path, Path | None] = {}
        try:
            for staged, destination in moves.items():
                if destination.exists():
                    with suppress(OSError):  # Some drives have no modes.
                        shutil.copymode(destination, staged)
                if staged != staged_main:
                    old_files[destination] = _set_aside(destination)
                _move(staged, destination)
        except BaseException as cause:
            _put_back(old_files, cause)
            raise
        for old in filter(None, old_files.values()):
            with suppress(OSError):
                old.unlink()

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


def _set_aside(path: Path) -> Path | None:
    if not path.exists():
        return None
    _rename(path, aside := path.with_name(hidden_name()), path)
    return aside


def _put_back(old_files: dict[Path, Path | None], cause: BaseException) -> None:
    stranded = []
    for destination, old in old_files.items():
        try:
            if old:
                _rename(old, destination, destination)
            else:
                destination.unlink(missing_ok=True)
        except OSError:
            stranded += [f"the old '{destination.name}' is now '{old}'"] if old else []
    if stranded:
        raise UserError(
            "; ".join([describe(cause) if isinstance(cause, Exception) else "stopped", *stranded])
        )


def _move(staged: Path, destination: Path) -> None:
    if staged.stat().st_dev == destination.parent.stat().st_dev:
        _rename(staged, destination, destination)
        return
    copy = destination.with_name(hidden_name())
    try:
        shutil.copy(staged, copy)
        _rename(copy, destination, destination)
    finally:
        copy.unlink(missing_ok=True)


def _rename(source: Path, target: Path, users_file: Path) -> None:
    for wait in (*_WAITS, None):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _LOCKED:
                raise
            if wait is None:
                raise PermissionError(f"'{users_file}' is open in another program, or protected") from None
            time.sleep(wait)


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
