"""Handles fonts. The source holds a font's file, and never its path. The font returns packed."""

from collections.abc import Set
from pathlib import Path
from tempfile import TemporaryDirectory

import bpy

from ...scene.aspects import Aspect
from ...scene.losses import Losses
from ...scene.records import Record
from ..rna.handlers import DatablockHandler, register
from ..rna.reader import RecordReader
from .losses import DataLoss

_BUILT_IN = "<builtin>"
_SUFFIXES = {b"OTTO": ".otf", b"ttcf": ".ttc", b"wOFF": ".woff", b"wOF2": ".woff2", b"\x80\x01": ".pfb"}


@register
class FontHandler(DatablockHandler[bpy.types.VectorFont]):
    """The record's type is FILE if its data is a font file. Otherwise it stands for the built-in font."""

    rna_type = "VectorFont"
    stored_only = frozenset()

    def aspect_of(self, block: bpy.types.VectorFont) -> Aspect:
        return self.aspect if block.filepath == _BUILT_IN else Aspect.SOURCE

    def can_store(self, block: bpy.types.VectorFont) -> bool:
        return block.filepath == _BUILT_IN or block.packed_file is not None or _path_of(block).is_file()

    def read_contents(self, block: bpy.types.VectorFont, record: Record, reader: RecordReader) -> None:
        if block.filepath != _BUILT_IN:
            record.type, record.data = "FILE", _file_bytes(block)
            if not record.data:
                reader.omit("its file cannot be read")

    def create(self, record: Record, losses: Losses) -> bpy.types.VectorFont | None:
        if record.type != "FILE":
            loaded = next((font for font in bpy.data.fonts if font.filepath == _BUILT_IN), None)
            return loaded or bpy.data.fonts.load(_BUILT_IN)
        try:
            return _packed_font(record.name, record.data)
        except (RuntimeError, OSError):
            losses.add(DataLoss.UNREADABLE_FONTS, record.name)
            return None

    def find_equal(
        self, block: bpy.types.VectorFont, record: Record, imported: Set[bpy.types.ID]
    ) -> bpy.types.VectorFont | None:
        own = bpy.data.fonts.get(record.name)
        is_equal = own and own not in imported and record.data and _file_bytes(own) == record.data
        return own if is_equal else None


def _path_of(font: bpy.types.VectorFont) -> Path:
    return Path(bpy.path.abspath(font.filepath, library=font.library))


def _file_bytes(font: bpy.types.VectorFont) -> bytes:
    """Returns no bytes if the font's file cannot be read."""
    if font.packed_file:
        return bytes(font.packed_file.data)
    try:
        return _path_of(font).read_bytes()
    except OSError:
        return b""


def _packed_font(name: str, data: bytes) -> bpy.types.VectorFont:
    """Blender loads a font only from a file. Raises RuntimeError if the bytes are not a font."""
    suffix = next((suffix for start, suffix in _SUFFIXES.items() if data.startswith(start)), ".ttf")
    with TemporaryDirectory(prefix="polykeep-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, f"font{suffix}")
        path.write_bytes(data)
        font: bpy.types.VectorFont = bpy.data.fonts.load(str(path))
        font.pack()
    # Unpacking writes to this path, so the name must not choose a folder.
    font.filepath = f"//fonts/{bpy.path.clean_name(name)}{suffix}"
    return font
