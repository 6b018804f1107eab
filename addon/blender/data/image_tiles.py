"""Stores the UDIM tiles of an image, each as an image file, and packs them into a new image."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import bpy

from ...scene.records import Record
from ..losses import BlenderLoss
from ..materials.images import packed_path
from ..rna.reader import RecordReader
from ..temporary import Scratch

_TILE_NUMBERS = range(1001, 2001)
_TILES_IN_A_ROW = 10


def read_tiles(image: bpy.types.Image, reader: RecordReader) -> list[Record]:
    """Returns a record for each tile that has pixels. Its name is the tile's label."""
    if image.is_dirty:
        # Blender gives a script the pixels of only the first tile, and saving would change the image.
        reader.omit("unsaved changes to its tiles")
    records = []
    for tile in image.tiles:
        data = _generated_bytes(image, tile) if tile.is_generated_tile else _file_bytes(image, tile.number)
        if data:
            records.append(Record(name=tile.label, settings={"number": tile.number}, data=data))
        else:
            reader.omit(f"tile {tile.number}", BlenderLoss.MISSING_IMAGES)
    return records


def create_tiled_image(name: str, records: list[Record]) -> bpy.types.Image | None:
    """Returns a packed image, or None if a tile is damaged. Blender packs tiles only from files."""
    tiles: dict[Any, Record] = {record.integer("number"): record for record in records}
    if not tiles or not all(number in _TILE_NUMBERS and tile.data for number, tile in tiles.items()):
        return None
    with TemporaryDirectory() as folder:
        for number, tile in tiles.items():
            (Path(folder) / f"tile.{number}.png").write_bytes(tile.data)
        image = bpy.data.images.load(str(Path(folder) / f"tile.{min(tiles)}.png"))
        image.name = name
        image.source = "TILED"
        for number in tiles.keys() - {tile.number for tile in image.tiles}:
            image.tiles.new(number)
        for number in {tile.number for tile in image.tiles} - tiles.keys():
            image.tiles.remove(image.tiles.get(number))
        image.pack()
    for made in image.tiles:
        made.label = tiles[made.number].name
    return image


def set_tile_paths(image: bpy.types.Image, suffix: str) -> None:
    """Says where the tiles go if the user unpacks them."""
    image.filepath_raw = packed_path(image.name, f".<UDIM>{suffix}")
    for packed in image.packed_files:
        packed.filepath = packed_path(image.name, f".{packed.tile_number}{suffix}")


def _file_bytes(image: bpy.types.Image, number: int) -> bytes:
    for packed in image.packed_files:
        if packed.tile_number == number and packed.packed_file:
            return bytes(packed.packed_file.data)
    row, column = divmod(number - _TILE_NUMBERS.start, _TILES_IN_A_ROW)
    pattern = bpy.path.abspath(image.filepath, library=image.library)
    path = Path(pattern.replace("<UDIM>", str(number)).replace("<UVTILE>", f"u{column + 1}_v{row + 1}"))
    return path.read_bytes() if path.is_file() else b""


def _generated_bytes(image: Any, tile: bpy.types.UDIMTile) -> bytes:
    """Returns the file that a generated tile would be saved as."""
    with Scratch() as scratch, TemporaryDirectory() as folder:
        size = tile.generated_width, tile.generated_height
        copy: Any = bpy.data.images.new("", *size, alpha=True, float_buffer=tile.use_generated_float)
        scratch.add(copy)
        copy.colorspace_settings.name = image.colorspace_settings.name
        copy.generated_type, copy.generated_color = tile.generated_type, tile.generated_color
        copy.file_format = "OPEN_EXR" if tile.use_generated_float else "PNG"
        copy.save(filepath=str(Path(folder) / "tile"))
        return next(Path(folder).iterdir()).read_bytes()
