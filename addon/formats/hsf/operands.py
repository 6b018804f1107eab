"""Reads the operands of any opcode into a value, and changes nothing else."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...mesh.arrays import Array
from ...storage.json_tree import FormatError
from . import lines, options, shapes
from .cameras import read_camera
from .opcodes import FACES, Opcode
from .segments import Color
from .shells import read_grid, read_shell
from .skipping import SKIPS
from .stream import MORE, Stream, UnknownLength

_DOUBLE_PRECISION = 0x01
_DIFFUSE, _TRANSMISSION = 0x01, 0x08
_NUMBER_CHANNELS = 0x60  # gloss and index of refraction
_LINE_END = re.compile(b"\n")


class FaceColor(NamedTuple):
    diffuse: Color | None
    has_more: bool = False


class Repeat(NamedTuple):
    source: int
    target: int  # the tag that it is a level of, or -1 for a new shape
    level: int
    matrix: Array


def _comment(stream: Stream) -> None:
    end = _LINE_END.search(stream.data, stream.offset)
    stream.offset = end.end() if end else len(stream.data)


def _bounds(stream: Stream) -> Array | None:
    """The box; None for a sphere."""
    if not (shape := stream.byte()):
        return stream.coordinates(2)
    if shape > 1:
        raise FormatError(f"has the unknown shape {shape}")
    stream.coordinates(1, 4)
    return None


def _matrix(stream: Stream) -> Array:
    return np.vstack([stream.coordinates(4).T, (0, 0, 0, 1)])


def _repeat(stream: Stream) -> Repeat:
    source, (_, target, level, _) = stream.count(), stream.unpack("3iB")
    return Repeat(source, target, level, _matrix(stream))


def _rgb(stream: Stream) -> FaceColor:
    mask, color = stream.geometry_mask(), tuple(stream.take(3))
    return FaceColor(color if mask & FACES else None)


def _color(stream: Stream) -> FaceColor:
    mask, channels = stream.geometry_mask(), stream.byte()
    channels = channels - MORE | stream.byte() << 8 if channels & MORE else channels
    diffuse, has_more = None, False
    for channel in (1 << bit for bit in range(16) if channels >> bit & 1):
        # A colour comes after a zero, and the name of a texture after its length.
        length = 4 if channel & _NUMBER_CHANNELS else stream.byte()
        value = stream.take(length or 3)
        if channel == _DIFFUSE and not length:
            diffuse = tuple(value)
        else:
            has_more |= channel != _TRANSMISSION or any(value)
    return FaceColor(diffuse, has_more) if mask & FACES else FaceColor(None)


_Read = Callable[[Stream], Any]
_READERS: dict[int, _Read] = {code: skip.step for code, skip in SKIPS.items()} | {
    Opcode.Comment: _comment,
    Opcode.Bounding: _bounds,
    Opcode.Bounding_Info: _bounds,
    Opcode.Open_Segment: Stream.name,
    Opcode.Reopen_Segment: Stream.count,
    Opcode.Close_Segment: lambda _: None,
    Opcode.Include_Segment: Stream.path_with_condition,
    Opcode.Reference: Stream.count,
    Opcode.Repeat_Object: _repeat,
    Opcode.Tag: lambda _: None,
    Opcode.Modelling_Matrix: _matrix,
    Opcode.Handedness: Stream.byte,
    Opcode.Visibility: options.visibility,
    Opcode.Color_RGB: _rgb,
    Opcode.Color: _color,
    Opcode.Camera: read_camera,
    Opcode.View: lambda stream: read_camera(stream, is_view=True),
    Opcode.Shell: read_shell,
    Opcode.Mesh: read_grid,
    Opcode.Polygon: shapes.read_polygon,
    Opcode.Circle: shapes.read_circle,
    Opcode.Circular_Chord: shapes.read_chord,
    Opcode.Circular_Wedge: shapes.read_wedge,
    Opcode.Ellipse: shapes.read_ellipse,
    Opcode.Cylinder: shapes.read_cylinder,
    Opcode.Marker: lines.read_marker,
    Opcode.Polyline: lines.read_polyline,
    Opcode.PolyPolyline: lines.read_polylines,
    Opcode.Circular_Arc: lines.read_circular_arc,
    Opcode.Elliptical_Arc: lines.read_elliptical_arc,
    Opcode.NURBS_Curve: lines.read_nurbs_curve,
}

# The byte of flags is not in the specification. Files have it after these:
_FLAGGED = frozenset(b"BSL%TX\x10")
# These hold coordinates or a path too, but no file with flags has shown them.
_PERHAPS_FLAGGED = frozenset(b"b&>}MGC\\wEYceNAx$id.^aO<{")


def read_operands(code: int, stream: Stream) -> Any:
    if code not in _READERS:
        raise UnknownLength("is not one that Polykeep knows")
    read, start, stream.is_double = _READERS[code], stream.offset, False
    if not stream.has_flags or code not in _FLAGGED | _PERHAPS_FLAGGED:
        return read(stream)
    if code in _PERHAPS_FLAGGED:
        for attempt in (lambda: _after_flags(read, stream), lambda: read(stream)):
            try:
                value = attempt()
                if stream.is_at_opcode:
                    return value
            except FormatError:
                pass
            stream.offset, stream.is_double = start, False
    return _after_flags(read, stream)


def _after_flags(read: _Read, stream: Stream) -> Any:
    if (flags := stream.byte()) & ~_DOUBLE_PRECISION:
        raise UnknownLength(f"has the flags 0x{flags:02X}, which Polykeep does not know")
    stream.is_double = bool(flags)
    return read(stream)
