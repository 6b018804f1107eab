"""Stages the files of exporters that write texture paths relative to the folder that they write to."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...storage.staging import hidden_name, staged

_MTL_KEYWORD = b"mtllib "


@contextmanager
def staged_in_place(path: Path) -> Iterator[Path]:
    """Works like `staged`, but yields a hidden name in the file's final folder."""
    with staged(path) as staged_path:
        hidden_path = path.with_name(hidden_name() + path.suffix)
        mtl_path = hidden_path.with_suffix(".mtl")
        try:
            yield hidden_path
            if mtl_path.exists():
                mtl_path.replace(staged_path.with_suffix(".mtl"))
                _copy_obj(hidden_path, staged_path)
            else:
                hidden_path.replace(staged_path)
        finally:
            hidden_path.unlink(missing_ok=True)
            mtl_path.unlink(missing_ok=True)


def _copy_obj(source: Path, target: Path) -> None:
    """Copies an OBJ file, and renames the material library that it names near its start to match."""
    with source.open("rb") as old, target.open("wb") as new:
        for line in old:
            if line.startswith(_MTL_KEYWORD):
                new.write(line.replace(source.stem.encode(), target.stem.encode()))
                break
            new.write(line)
        shutil.copyfileobj(old, new)
