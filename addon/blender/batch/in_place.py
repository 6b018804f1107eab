"""Stages the files of exporters that write a texture's path as it looks from their own folder."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...storage.staging import hidden_name, staged

_LIBRARY = b"mtllib "


@contextmanager
def staged_in_place(path: Path) -> Iterator[Path]:
    """As `staged`, but the file is written in its final folder, under a hidden name."""
    with staged(path) as aside:
        written = path.with_name(hidden_name() + path.suffix)
        library = written.with_suffix(".mtl")
        try:
            yield written
            if library.exists():
                library.replace(aside.with_suffix(".mtl"))
                _copy_with_library(written, aside)
            else:
                written.replace(aside)
        finally:
            written.unlink(missing_ok=True)
            library.unlink(missing_ok=True)


def _copy_with_library(source: Path, target: Path) -> None:
    """An OBJ file names its library of materials near its start."""
    with source.open("rb") as old, target.open("wb") as new:
        for line in old:
            if line.startswith(_LIBRARY):
                new.write(line.replace(source.stem.encode(), target.stem.encode()))
                break
            new.write(line)
        shutil.copyfileobj(old, new)
