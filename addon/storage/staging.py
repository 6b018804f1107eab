"""Stages an export in a hidden folder, so that old files are replaced only by complete ones, all or none."""

import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import UserError, error_message

# These are Windows' codes for "access is denied" and "in use". A virus scanner or an indexer causes them
# for a moment.
_LOCKED_FILE_ERRORS = (5, 32)
_RETRY_SECONDS = (0.05, 0.15, 0.4)


def hidden_name() -> str:
    """Returns a random name for a hidden temporary file or folder."""
    return f".polykeep-{secrets.token_hex(4)}"


class Staging:
    """A hidden folder beside the main file that mirrors every folder the export writes to."""

    def __init__(self, main_file: Path, other_folders: list[Path]) -> None:
        self._main_file = _absolute(main_file)
        self._root = Path(os.path.commonpath([self._main_file.parent, *map(_absolute, other_folders)]))
        self._main_file.parent.mkdir(parents=True, exist_ok=True)
        # `mkdtemp` is avoided: on Windows it retries a denied folder for ever, and its files stay private.
        self._folder = self._main_file.parent / hidden_name()
        self._folder.mkdir()
        self.path_for(self._main_file).parent.mkdir(parents=True, exist_ok=True)

    def path_for(self, destination: Path) -> Path:
        """Returns the path in the staging folder at which to write the file for `destination`."""
        return self._folder / _absolute(destination).relative_to(self._root)

    def commit(self) -> None:
        """Moves every staged file into place. If a move fails, the old files are restored."""
        staged_main = self.path_for(self._main_file)
        destinations = self._destinations(staged_main)
        for destination in destinations.values():
            _prepare_destination(destination)
        # This maps each destination that has been touched to the backup of its old file, if it had one.
        backups: dict[Path, Path | None] = {}
        try:
            for staged_file, destination in destinations.items():
                _copy_permissions(destination, staged_file)
                # The main file needs no backup, because nothing can fail after it has moved.
                if staged_file != staged_main:
                    backups[destination] = _back_up(destination)
                _move(staged_file, destination)
        except BaseException as cause:
            _restore_backups(backups, cause)
            raise
        for backup in backups.values():
            if backup:
                with suppress(OSError):
                    backup.unlink()

    def discard(self) -> None:
        """Removes the staging folder, and any files that are still in it."""
        shutil.rmtree(self._folder, ignore_errors=True)

    def _destinations(self, staged_main: Path) -> dict[Path, Path]:
        """Maps each staged file to its destination. The main file is last, since it refers to the others."""
        side_files = sorted(
            path for path in self._folder.rglob("*") if path.is_file() and path != staged_main
        )
        return {
            path: (self._root / path.relative_to(self._folder)).resolve()
            for path in [*side_files, staged_main]
        }


def _prepare_destination(destination: Path) -> None:
    """Checks that a file may be written at `destination`, and creates its folder."""
    if destination.is_dir():
        raise IsADirectoryError(f"'{destination}' is a folder")
    if destination.exists() and not os.access(destination, os.W_OK):
        raise PermissionError(f"'{destination}' is read-only")
    destination.parent.mkdir(parents=True, exist_ok=True)


def _copy_permissions(old_file: Path, new_file: Path) -> None:
    if old_file.exists():
        # Some drives have no file permissions.
        with suppress(OSError):
            shutil.copymode(old_file, new_file)


def _back_up(path: Path) -> Path | None:
    """Gives the file a hidden name and returns its new path, or returns None if there is no such file."""
    if not path.exists():
        return None
    backup = path.with_name(hidden_name())
    _rename(path, backup, reported_path=path)
    return backup


def _restore_backups(backups: dict[Path, Path | None], cause: BaseException) -> None:
    """Undoes the moves of a failed commit. Raises a UserError that lists any backup that is left behind."""
    left_behind = []
    for destination, backup in backups.items():
        try:
            if backup:
                _rename(backup, destination, reported_path=destination)
            else:
                destination.unlink(missing_ok=True)
        except OSError:
            if backup:
                left_behind.append(f"the old '{destination.name}' is now '{backup}'")
    if left_behind:
        reason = error_message(cause) if isinstance(cause, Exception) else "stopped"
        raise UserError("; ".join([reason, *left_behind]))


def _move(staged_file: Path, destination: Path) -> None:
    """Replaces the destination in one step, even if it is on another drive."""
    if staged_file.stat().st_dev == destination.parent.stat().st_dev:
        _rename(staged_file, destination, reported_path=destination)
        return
    copy = destination.with_name(hidden_name())
    try:
        shutil.copy(staged_file, copy)
        _rename(copy, destination, reported_path=destination)
    finally:
        copy.unlink(missing_ok=True)


def _rename(source: Path, target: Path, reported_path: Path) -> None:
    """Renames a file, and retries while Windows has it locked. The error then names `reported_path`."""
    for seconds in (*_RETRY_SECONDS, None):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _LOCKED_FILE_ERRORS:
                raise
            if seconds is None:
                raise PermissionError(f"'{reported_path}' is open in another program, or protected") from None
            time.sleep(seconds)


def _absolute(path: Path) -> Path:
    # `resolve` would follow symbolic links, but the file's relative URIs must hold as they are written.
    return Path(os.path.normpath(path.absolute()))


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yields the path to write in place of `path`.

    That file and any files beside it are moved into place if the block succeeds.
    """
    staging = Staging(path, [])
    try:
        yield staging.path_for(path)
        staging.commit()
    finally:
        staging.discard()
