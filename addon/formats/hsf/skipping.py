"""Steps over opcodes that Blender gets nothing from. HSF gives no lengths, so each needs its own rule."""

from collections.abc import Callable
from typing import NamedTuple

from ...storage.json_tree import FormatError
from . import options
from .opcodes import Opcode
from .stream import Stream, UnknownLength, unknown_options

Step = Callable[[Stream], object]


class Skip(NamedTuple):
    step: Step
    # What the user loses; empty for what does not change how the file looks.
    loss: str = ""


def _fixed(length: int) -> Step:
    return lambda stream: stream.take(length)


def _likely(length: int, points: int = 0) -> Step:
    """For operands that have changed in a version that is not published."""

    def step(stream: Stream) -> None:
        stream.coordinates(points)
        stream.take(length)
        if not stream.is_at_opcode:
            stream.offset -= length
            raise UnknownLength("has operands whose length Polykeep does not know")

    return step


def _color(length: int) -> Skip:
    return Skip(lambda stream: (stream.geometry_mask(), stream.take(length)), "colors not in RGB")


def _color_map(stream: Stream) -> None:
    if form := stream.byte():
        raise unknown_options(form)
    stream.take(3 * stream.count())


def _size(stream: Stream) -> None:
    """A negative size has its unit after it."""
    stream.take(stream.unpack("f")[0] < 0)


def _user_options(stream: Stream, width: int = 1) -> None:
    length = stream.short()
    stream.take(width * (stream.count() if length == 0xFFFF else length))


def _user_data(stream: Stream) -> None:
    stream.block()
    if stream.byte() != ord("]"):
        raise FormatError("does not end with TKE_Stop_User_Data")


def _definition(stream: Stream) -> None:
    stream.name()
    stream.take(stream.short())


def _font(stream: Stream) -> None:
    for _ in ("format and name", "encoding and lookup"):
        stream.byte()
        stream.name()
    stream.name()


def _text(stream: Stream, has_encoding: bool = False) -> None:
    stream.coordinates(1)
    stream.take(has_encoding)
    stream.long_string() if stream.version > (6, 0) else stream.name()
    chosen = stream.byte() if stream.version >= (10, 2) else 0
    if chosen > 1:
        raise unknown_options(chosen)
    if chosen:  # A region.
        stream.coordinates(stream.take(2)[1])


def _image(stream: Stream) -> None:
    stream.coordinates(1)
    raise UnknownLength("has pixels whose length Polykeep does not know")


def _spot_light(stream: Stream) -> None:
    stream.coordinates(2)
    chosen = stream.byte()
    stream.take(sum(4 for outer_inner_or_falloff in (0x03, 0x0C, 0x20) if chosen & outer_inner_or_falloff))


def _nurbs_surface(stream: Stream) -> None:
    chosen, u_degree, v_degree = stream.take(3)
    u_count, v_count = stream.count(), stream.count()
    stream.coordinates(u_count * v_count)
    stream.take(4 * u_count * v_count if chosen & 0x01 else 0)
    stream.take(4 * (u_count + u_degree + v_count + v_degree + 2) if chosen & 0x02 else 0)
    if chosen > 0x03:
        raise UnknownLength("has trims whose length Polykeep does not know")


_STYLES, _DATA, _TEXT, _LIGHTS = "line and fill styles", "user data", "text", "lights"
SKIPS: dict[int, Skip] = {
    Opcode.Pause: Skip(_fixed(0)),
    Opcode.File_Info: Skip(_fixed(4)),
    Opcode.Heuristics: Skip(options.heuristics),
    Opcode.Rendering_Options: Skip(options.rendering_options, "rendering options"),
    Opcode.Geometry_Options: Skip(options.geometry_options, "rendering options"),
    Opcode.Selectability: Skip(options.selectability, "selectability"),
    Opcode.Style_Segment: Skip(Stream.path_with_condition, "styles"),
    Opcode.Conditions: Skip(Stream.long_string, "conditions"),
    Opcode.XML: Skip(Stream.block, "XML"),
    Opcode.Renumber_Key_Global: Skip(_fixed(4), _DATA),
    Opcode.Start_User_Data: Skip(_user_data, _DATA),
    Opcode.User_Value: Skip(_fixed(4), _DATA),
    Opcode.User_Index: Skip(lambda stream: stream.take(8 * stream.count()), _DATA),
    Opcode.User_Options: Skip(_user_options, _DATA),
    Opcode.Unicode_Options: Skip(lambda stream: _user_options(stream, 2), _DATA),
    Opcode.Color_By_Index: _color(1),
    Opcode.Color_By_FIndex: _color(4),
    Opcode.Color_By_Value: _color(13),
    Opcode.Color_Map: Skip(_color_map, "color maps"),
    Opcode.Line_Weight: Skip(_size, _STYLES),
    Opcode.Edge_Weight: Skip(_size, _STYLES),
    Opcode.Marker_Size: Skip(_size, _STYLES),
    Opcode.Line_Pattern: Skip(_likely(2), _STYLES),
    Opcode.Face_Pattern: Skip(_fixed(1), _STYLES),
    Opcode.Line_Style: Skip(_definition, _STYLES),
    Opcode.Glyph_Definition: Skip(_definition, _STYLES),
    Opcode.Text: Skip(_text, _TEXT),
    Opcode.Text_With_Encoding: Skip(lambda stream: _text(stream, has_encoding=True), _TEXT),
    Opcode.Text_Font: Skip(options.text_font, "fonts"),
    Opcode.Font: Skip(_font, "fonts"),
    Opcode.Texture: Skip(options.texture, "textures"),
    Opcode.Texture_Matrix: Skip(lambda stream: stream.coordinates(4), "textures"),
    Opcode.Image: Skip(_image, "images"),
    Opcode.Distant_Light: Skip(_likely(1, points=1), _LIGHTS),
    Opcode.Local_Light: Skip(_likely(1, points=1), _LIGHTS),
    Opcode.Spot_Light: Skip(_spot_light, _LIGHTS),
    Opcode.Area_Light: Skip(lambda stream: (stream.coordinates(stream.count()), stream.byte()), _LIGHTS),
    Opcode.Window: Skip(_likely(17), "windows"),
    Opcode.Window_Pattern: Skip(_fixed(1), "windows"),
    Opcode.Clipping_Rectangle: Skip(_fixed(17), "clipping"),
    Opcode.Clipping_Region: Skip(
        lambda stream: (stream.byte(), stream.coordinates(stream.count())), "clipping"
    ),
    Opcode.NURBS_Surface: Skip(_nurbs_surface, "NURBS surfaces"),
}
