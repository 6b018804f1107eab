"""The opcodes that Polykeep knows, by their published names without the prefix TKE_."""

from enum import IntEnum


class Opcode(IntEnum):
    """The byte that starts each record of an HSF stream. The record's operands follow it."""

    Termination = 0x00
    Pause = 0x01
    Color_By_Index = 0x08
    Color_By_FIndex = 0x0A
    Color_By_Value = 0x0B
    Color_Map = 0x0C
    Edge_Weight = 0x0E
    PolyPolyline = 0x10
    Unicode_Options = 0x16
    Geometry_Options = 0x17
    XML = 0x18
    Selectability = ord("!")
    Color = ord('"')
    Texture_Matrix = ord("$")
    Modelling_Matrix = ord("%")
    Repeat_Object = ord("&")
    Open_Segment = ord("(")
    Close_Segment = ord(")")
    Marker_Size = ord("+")
    Line_Pattern = ord("-")
    Local_Light = ord(".")
    Comment = ord(";")
    Include_Segment = ord("<")
    Line_Weight = ord("=")
    Camera = ord(">")
    Conditions = ord("?")
    NURBS_Surface = ord("A")
    Bounding_Info = ord("B")
    Circle = ord("C")
    Dictionary = ord("D")
    Ellipse = ord("E")
    Text_Font = ord("F")
    Polygon = ord("G")
    Heuristics = ord("H")
    File_Info = ord("I")
    Line_Style = ord("J")
    Renumber_Key_Global = ord("K")
    Polyline = ord("L")
    Mesh = ord("M")
    NURBS_Curve = ord("N")
    Clipping_Region = ord("O")
    Face_Pattern = ord("P")
    Rendering_Options = ord("R")
    Shell = ord("S")
    Text = ord("T")
    User_Options = ord("U")
    Visibility = ord("V")
    Window = ord("W")
    Marker = ord("X")
    Cylinder = ord("Y")
    Start_Compression = ord("Z")
    Start_User_Data = ord("[")
    Circular_Chord = ord("\\")
    Spot_Light = ord("^")
    Area_Light = ord("a")
    Bounding = ord("b")
    Circular_Arc = ord("c")
    Distant_Light = ord("d")
    Elliptical_Arc = ord("e")
    Font = ord("f")
    Handedness = ord("h")
    Image = ord("i")
    Glyph_Definition = ord("j")
    User_Index = ord("n")
    Clipping_Rectangle = ord("o")
    Window_Pattern = ord("p")
    Tag = ord("q")
    Reference = ord("r")
    Reopen_Segment = ord("s")
    Texture = ord("t")
    User_Value = ord("v")
    Circular_Wedge = ord("w")
    Text_With_Encoding = ord("x")
    Stop_Compression = ord("z")
    Style_Segment = ord("{")
    View = ord("}")
    Color_RGB = ord("~")


NAMES = {opcode.value: f"TKE_{opcode.name}" for opcode in Opcode}
# These are the bits of a geometry mask, which says what a colour or a visibility applies to.
FACES = 0x01
LINES = 0x04
MARKERS = 0x08


def name_of(code: int) -> str:
    """Returns an opcode's published name for a message, or its number if the opcode is unknown."""
    if code in NAMES:
        return NAMES[code]
    if ord("!") <= code <= ord("~"):
        return f"opcode 0x{code:02X} ('{chr(code)}')"
    return f"opcode 0x{code:02X}"
