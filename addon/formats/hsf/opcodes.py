"""The opcodes that Polykeep knows, by their published names without the prefix TKE_."""

from enum import IntEnum


class Opcode(IntEnum):
    Termination = 0x00
    Pause = 0x01
    Color_By_Index = 0x08
    Color_By_Value = 0x0B
    PolyPolyline = 0x10
    XML = 0x18
    Color = ord('"')
    Modelling_Matrix = ord("%")
    Open_Segment = ord("(")
    Close_Segment = ord(")")
    Comment = ord(";")
    Include_Segment = ord("<")
    Bounding_Info = ord("B")
    Dictionary = ord("D")
    Ellipse = ord("E")
    Heuristics = ord("H")
    File_Info = ord("I")
    Polyline = ord("L")
    Mesh = ord("M")
    Rendering_Options = ord("R")
    Shell = ord("S")
    Repeat_Object = ord("T")
    Visibility = ord("V")
    Start_Compression = ord("Z")
    Circular_Arc = ord("c")
    Elliptical_Arc = ord("e")
    User_Index = ord("n")
    Tag = ord("q")
    Reference = ord("r")
    Reopen_Segment = ord("s")
    User_Value = ord("v")
    Stop_Compression = ord("z")
    Style_Segment = ord("{")
    View = ord("}")
    Color_RGB = ord("~")


_NAMES = {opcode.value: f"TKE_{opcode.name}" for opcode in Opcode}
# In a mask of kinds of geometry.
FACES = 0x01


def name_of(code: int) -> str:
    return _NAMES.get(code) or f"opcode 0x{code:02X}" + (f" ('{chr(code)}')" if 32 < code < 127 else "")
