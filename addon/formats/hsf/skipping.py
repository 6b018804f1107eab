"""Skips the opcodes that Blender gets nothing from. HSF gives no lengths, so each needs its own rule."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ...storage.json_tree import FormatError
from . import options
from .opcodes import Opcode
from .stream import Stream, UnknownLength, unknown_options

Step = Callable[[Stream], object]

# In place of the 16-bit length of user options, this says that a 32-bit length follows.
_LONG_LENGTH_FOLLOWS = 0xFFFF
_STOP_USER_DATA = ord("]")
_TEXT_HAS_REGION = 0x01
# A spot light has one float for each of these that it sets: its outer cone, its inner cone and its falloff.
_SPOT_LIGHT_OPTIONS = (0x03, 0x0C, 0x20)
_SURFACE_HAS_WEIGHTS = 0x01
_SURFACE_HAS_KNOTS = 0x02


class Skip(NamedTuple):
    """The rule for skipping one opcode."""

    # This function moves the stream past the operands.
    step: Step
    # The warning uses these words for what was lost. They are empty if the file's look is not affected.
    loss: str = ""


def _fixed_length(length: int) -> Step:
    """Returns a step over operands that always have `length` bytes."""
    return lambda stream: stream.take(length)


def _likely_length(length: int, point_count: int = 0) -> Step:
    """Returns a step over some points and then `length` bytes, which checks that an opcode follows.

    It is for operands that have changed in a version of HSF that is not published.
    """

    def step(stream: Stream) -> None:
        stream.coordinates(point_count)
        stream.take(length)
        if not stream.is_at_opcode:
            stream.offset -= length
            raise UnknownLength("has operands whose length Polykeep does not know")

    return step


def _skip_color(stream: Stream, length: int) -> None:
    stream.geometry_mask()
    stream.take(length)


def _skip_color_map(stream: Stream) -> None:
    if map_format := stream.byte():
        raise unknown_options(map_format)
    stream.take(3 * stream.count())


def _skip_size(stream: Stream) -> None:
    """Skips a weight or a size. A negative one is followed by a byte for its unit."""
    (size,) = stream.unpack("f")
    if size < 0:
        stream.take(1)


def _skip_user_options(stream: Stream, character_bytes: int = 1) -> None:
    length = stream.short()
    if length == _LONG_LENGTH_FOLLOWS:
        length = stream.count()
    stream.take(character_bytes * length)


def _skip_user_data(stream: Stream) -> None:
    stream.block()
    if stream.byte() != _STOP_USER_DATA:
        raise FormatError("does not end with TKE_Stop_User_Data")


def _skip_definition(stream: Stream) -> None:
    """Skips the name and the data of a line style or a glyph."""
    stream.name()
    stream.take(stream.short())


def _skip_font(stream: Stream) -> None:
    """Skips a font's format, name, encoding, lookup and data."""
    stream.byte()
    stream.name()
    stream.byte()
    stream.name()
    stream.name()


def _skip_text(stream: Stream, has_encoding: bool = False) -> None:
    stream.coordinates(1)
    if has_encoding:
        stream.take(1)
    if stream.version > (6, 0):
        stream.long_string()
    else:
        stream.name()
    text_options = stream.byte() if stream.version >= (10, 2) else 0
    if text_options & ~_TEXT_HAS_REGION:
        raise unknown_options(text_options)
    if text_options & _TEXT_HAS_REGION:
        _, point_count = stream.take(2)
        stream.coordinates(point_count)


def _skip_image(stream: Stream) -> None:
    """Skips an image's position, and leaves the search for the end of its pixels to the caller."""
    stream.coordinates(1)
    raise UnknownLength("has pixels whose length Polykeep does not know")


def _skip_spot_light(stream: Stream) -> None:
    stream.coordinates(2)
    light_options = stream.byte()
    stream.take(sum(4 for option in _SPOT_LIGHT_OPTIONS if light_options & option))


def _skip_area_light(stream: Stream) -> None:
    stream.coordinates(stream.count())
    stream.byte()


def _skip_clipping_region(stream: Stream) -> None:
    stream.byte()
    stream.coordinates(stream.count())


def _skip_nurbs_surface(stream: Stream) -> None:
    surface_options, u_degree, v_degree = stream.take(3)
    u_count = stream.count()
    v_count = stream.count()
    stream.coordinates(u_count * v_count)
    if surface_options & _SURFACE_HAS_WEIGHTS:
        stream.take(4 * u_count * v_count)
    if surface_options & _SURFACE_HAS_KNOTS:
        stream.take(4 * (u_count + u_degree + v_count + v_degree + 2))
    if surface_options & ~(_SURFACE_HAS_WEIGHTS | _SURFACE_HAS_KNOTS):
        raise UnknownLength("has trims whose length Polykeep does not know")


_STYLES = "line and fill styles"
_USER_DATA = "user data"
_OTHER_COLORS = "colors not in RGB"

SKIPS: dict[int, Skip] = {
    Opcode.Pause: Skip(_fixed_length(0)),
    Opcode.File_Info: Skip(_fixed_length(4)),
    Opcode.Heuristics: Skip(options.skip_heuristics),
    Opcode.Rendering_Options: Skip(options.skip_rendering_options, "rendering options"),
    Opcode.Geometry_Options: Skip(options.skip_geometry_options, "rendering options"),
    Opcode.Selectability: Skip(options.skip_selectability, "selectability"),
    Opcode.Style_Segment: Skip(Stream.path_with_condition, "styles"),
    Opcode.Conditions: Skip(Stream.long_string, "conditions"),
    Opcode.XML: Skip(Stream.block, "XML"),
    Opcode.Renumber_Key_Global: Skip(_fixed_length(4), _USER_DATA),
    Opcode.Start_User_Data: Skip(_skip_user_data, _USER_DATA),
    Opcode.User_Value: Skip(_fixed_length(4), _USER_DATA),
    Opcode.User_Index: Skip(lambda stream: stream.take(8 * stream.count()), _USER_DATA),
    Opcode.User_Options: Skip(_skip_user_options, _USER_DATA),
    Opcode.Unicode_Options: Skip(partial(_skip_user_options, character_bytes=2), _USER_DATA),
    Opcode.Color_By_Index: Skip(partial(_skip_color, length=1), _OTHER_COLORS),
    Opcode.Color_By_FIndex: Skip(partial(_skip_color, length=4), _OTHER_COLORS),
    Opcode.Color_By_Value: Skip(partial(_skip_color, length=13), _OTHER_COLORS),
    Opcode.Color_Map: Skip(_skip_color_map, "color maps"),
    Opcode.Line_Weight: Skip(_skip_size, _STYLES),
    Opcode.Edge_Weight: Skip(_skip_size, _STYLES),
    Opcode.Marker_Size: Skip(_skip_size, _STYLES),
    Opcode.Line_Pattern: Skip(_likely_length(2), _STYLES),
    Opcode.Face_Pattern: Skip(_fixed_length(1), _STYLES),
    Opcode.Line_Style: Skip(_skip_definition, _STYLES),
    Opcode.Glyph_Definition: Skip(_skip_definition, _STYLES),
    Opcode.Text: Skip(_skip_text, "text"),
    Opcode.Text_With_Encoding: Skip(partial(_skip_text, has_encoding=True), "text"),
    Opcode.Text_Font: Skip(options.skip_text_font, "fonts"),
    Opcode.Font: Skip(_skip_font, "fonts"),
    Opcode.Texture: Skip(options.skip_texture, "textures"),
    Opcode.Texture_Matrix: Skip(lambda stream: stream.coordinates(4), "textures"),
    Opcode.Image: Skip(_skip_image, "images"),
    Opcode.Distant_Light: Skip(_likely_length(1, point_count=1), "lights"),
    Opcode.Local_Light: Skip(_likely_length(1, point_count=1), "lights"),
    Opcode.Spot_Light: Skip(_skip_spot_light, "lights"),
    Opcode.Area_Light: Skip(_skip_area_light, "lights"),
    Opcode.Window: Skip(_likely_length(17), "windows"),
    Opcode.Window_Pattern: Skip(_fixed_length(1), "windows"),
    Opcode.Clipping_Rectangle: Skip(_fixed_length(17), "clipping"),
    Opcode.Clipping_Region: Skip(_skip_clipping_region, "clipping"),
    Opcode.NURBS_Surface: Skip(_skip_nurbs_surface, "NURBS surfaces"),
}
