"""Steps over opcodes that hold no shell. HSF gives no lengths, so each needs its own rule."""

from collections.abc import Callable
from typing import NamedTuple

from ...storage.json_tree import FormatError
from .cursor import Cursor
from .opcodes import Opcode

_MORE = 0x80
_POLYGON_HANDEDNESS = 0x04
_LOD_OPTIONS, _LOD_LEVELS, _LOD_RATIOS = 0x04000000, 0x0100, 0x1000


class Skip(NamedTuple):
    step: Callable[[Cursor], object]
    # What the user loses; empty for what means nothing in Blender.
    loss: str = ""


def geometry_mask(cursor: Cursor) -> int:
    """Its first byte, which has the bit for faces. The highest bit of each says that another follows."""
    first = last = cursor.byte()
    while last & _MORE:
        last = cursor.byte()
    return first


def path_with_condition(cursor: Cursor) -> tuple[bytes, bool]:
    """The path of an include or a style, and whether it applies only under a condition."""
    if length := cursor.byte():
        return bytes(cursor.take(length)), False
    return bytes(cursor.take(cursor.byte())), bool(cursor.take(cursor.byte()))


def _heuristics(cursor: Cursor) -> None:
    mask, value = cursor.unpack("HH")
    if mask & ~_POLYGON_HANDEDNESS:
        raise FormatError(f"has the options 0x{mask:X}, whose length Polykeep does not know")
    cursor.take(bool(mask & value))


def _rendering_options(cursor: Cursor) -> None:
    mask, _, parts, chosen = cursor.unpack("4I")
    if mask != _LOD_OPTIONS or parts & ~(_LOD_LEVELS | _LOD_RATIOS):
        raise FormatError(f"has the options 0x{mask:X}, whose length Polykeep does not know")
    cursor.take(bool(parts & chosen & _LOD_LEVELS))
    if parts & chosen & _LOD_RATIOS:
        cursor.take(4 * cursor.byte())


def _visibility(cursor: Cursor) -> None:
    mask, _ = cursor.take(2)
    cursor.take(4 if mask & _MORE else 0)


def _polylines(cursor: Cursor) -> None:
    options, count = cursor.short(), cursor.count()
    if options > 1:
        raise FormatError(f"has the options 0x{options:X}, whose length Polykeep does not know")
    listed = 0
    while listed < count:
        listed += cursor.count()
    # Compressed points have a scheme, a box and a number of bits before them.
    cursor.take(29 if options else 12 * count)
    if options:
        cursor.block()


def _arc_with_flags(cursor: Cursor) -> None:
    cursor.take(36)
    cursor.take(12 * (cursor.byte() & 1))


def skips_of(version: tuple[int, int]) -> dict[int, Skip]:
    return _SKIPS | ({Opcode.Circular_Arc: Skip(_arc_with_flags, _LINES)} if version >= (12, 15) else {})


_LINES = "lines and arcs"
_SKIPS: dict[int, Skip] = {
    Opcode.PolyPolyline: Skip(_polylines, _LINES),
    Opcode.Ellipse: Skip(lambda cursor: cursor.take(36), "ellipses"),
    Opcode.Elliptical_Arc: Skip(lambda cursor: cursor.take(44), _LINES),
    Opcode.Pause: Skip(lambda cursor: None),
    Opcode.File_Info: Skip(lambda cursor: cursor.take(4)),
    Opcode.Heuristics: Skip(_heuristics),
    Opcode.Rendering_Options: Skip(_rendering_options),
    Opcode.View: Skip(lambda cursor: (cursor.take(45), cursor.take(cursor.byte())), "views"),
    Opcode.XML: Skip(Cursor.block, "XML"),
    Opcode.User_Value: Skip(lambda cursor: cursor.take(4), "user data"),
    Opcode.User_Index: Skip(lambda cursor: cursor.take(8 * cursor.count()), "user data"),
    Opcode.Polyline: Skip(lambda cursor: cursor.take(12 * cursor.count()), _LINES),
    Opcode.Circular_Arc: Skip(lambda cursor: cursor.take(36), _LINES),
    Opcode.Visibility: Skip(_visibility, "visibility"),
    Opcode.Style_Segment: Skip(path_with_condition, "styles"),
    Opcode.Color_By_Index: Skip(lambda cursor: (geometry_mask(cursor), cursor.take(1)), "colors not in RGB"),
    Opcode.Color_By_Value: Skip(lambda cursor: (geometry_mask(cursor), cursor.take(13)), "colors not in RGB"),
}
