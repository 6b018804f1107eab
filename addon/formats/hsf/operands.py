"""Reads the operands of any opcode into a value.

Reading changes nothing but the stream, so the search in recovery.py can try it at any offset.
"""

import re
from typing import NamedTuple

import numpy as np

from ...mesh.arrays import Array
from ...storage.json_tree import FormatError
from . import lines, options, shapes
from .cameras import read_camera
from .flags import OperandReader, read_after_any_flags
from .opcodes import FACES, Opcode
from .segments import Color
from .shells import read_grid, read_shell
from .skipping import SKIPS
from .stream import MASK_CONTINUES, Stream, UnknownLength

# The shapes of TKE_Bounding
_BOX = 0
_SPHERE = 1

# The channels of TKE_Color
_DIFFUSE = 0x01
_TRANSMISSION = 0x08
_GLOSS = 0x20
_INDEX_OF_REFRACTION = 0x40

_LINE_END = re.compile(b"\n")


class FaceColor(NamedTuple):
    """What a colour opcode sets for faces."""

    diffuse: Color | None
    has_other_channels: bool = False


class Repeat(NamedTuple):
    """The operands of TKE_Repeat_Object, which places a transformed copy of a tagged shape."""

    source_tag: int
    # The copy is a level of detail of the shell with this tag. With -1, it is a new shape.
    target_tag: int
    level: int
    matrix: Array


def _skip_comment(stream: Stream) -> None:
    line_end = _LINE_END.search(stream.data, stream.offset)
    stream.offset = line_end.end() if line_end else len(stream.data)


def _read_bounds(stream: Stream) -> Array | None:
    """Returns the two corners of a bounding box, or None for a bounding sphere."""
    shape = stream.byte()
    if shape == _BOX:
        return stream.coordinates(2)
    if shape != _SPHERE:
        raise FormatError(f"has the unknown shape {shape}")
    stream.coordinates(1, 4)
    return None


def _read_matrix(stream: Stream) -> Array:
    """Reads three axes and a translation, and returns them as the columns of a 4 x 4 matrix."""
    return np.vstack([stream.coordinates(4).T, (0, 0, 0, 1)])


def _read_repeat(stream: Stream) -> Repeat:
    source_tag = stream.count()
    _, target_tag, level, _ = stream.unpack("3iB")
    return Repeat(source_tag, target_tag, level, _read_matrix(stream))


def _read_rgb_color(stream: Stream) -> FaceColor:
    mask = stream.geometry_mask()
    color = tuple(stream.take(3))
    return FaceColor(color if mask & FACES else None)


def _read_color_channels(stream: Stream) -> FaceColor:
    """Reads TKE_Color, which has a colour, a texture or a number for each of several channels."""
    mask = stream.geometry_mask()
    channels = stream.byte()
    if channels & MASK_CONTINUES:
        channels = (channels & ~MASK_CONTINUES) | stream.byte() << 8
    diffuse = None
    has_other_channels = False
    for bit in range(channels.bit_length()):
        channel = 1 << bit
        if not channels & channel:
            continue
        # A number is one float. A texture's name follows its length, and an RGB colour follows a zero.
        length = 4 if channel in (_GLOSS, _INDEX_OF_REFRACTION) else stream.byte()
        is_rgb = length == 0
        value = stream.take(3 if is_rgb else length)
        if channel == _DIFFUSE and is_rgb:
            diffuse = tuple(value)
        elif channel != _TRANSMISSION or any(value):
            has_other_channels = True
    return FaceColor(diffuse, has_other_channels) if mask & FACES else FaceColor(None)


_READERS: dict[int, OperandReader] = {code: skip.step for code, skip in SKIPS.items()} | {
    Opcode.Comment: _skip_comment,
    Opcode.Bounding: _read_bounds,
    Opcode.Bounding_Info: _read_bounds,
    Opcode.Open_Segment: Stream.name,
    Opcode.Reopen_Segment: Stream.count,
    Opcode.Close_Segment: lambda _: None,
    Opcode.Include_Segment: Stream.path_with_condition,
    Opcode.Reference: Stream.count,
    Opcode.Repeat_Object: _read_repeat,
    Opcode.Tag: lambda _: None,
    Opcode.Modelling_Matrix: _read_matrix,
    Opcode.Handedness: Stream.byte,
    Opcode.Visibility: options.read_visibility,
    Opcode.Color_RGB: _read_rgb_color,
    Opcode.Color: _read_color_channels,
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


def read_operands(code: int, stream: Stream) -> object:
    """Reads the operands that follow an opcode. The type of the result depends on the opcode."""
    if code not in _READERS:
        raise UnknownLength("is not one that Polykeep knows")
    return read_after_any_flags(code, _READERS[code], stream)
