"""Lets the stock exporter read packed UDIM tiles. It looks for tiles only on disk, and fails without them."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import bpy


@contextmanager
def packed_tiles_on_disk() -> Iterator[None]:
    """Points each packed, tiled image to temporary copies of its tiles for the length of the block."""
    with ExitStack() as undo:
        for image in bpy.data.images:
            if image.source != "TILED" or not image.packed_files or not image.users:
                continue
            folder = Path(undo.enter_context(TemporaryDirectory()))
            name = f"{bpy.path.clean_name(image.name)}.<UDIM>{Path(image.filepath_raw).suffix}"
            for packed in image.packed_files:
                if packed.packed_file:
                    path = folder / name.replace("<UDIM>", str(packed.tile_number))
                    path.write_bytes(bytes(packed.packed_file.data))
            undo.callback(setattr, image, "filepath_raw", image.filepath_raw)
            image.filepath_raw = str(folder / name)
        yield
