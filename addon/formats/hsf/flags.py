"""Handles the byte of flags that later versions of HSF put before the operands of some opcodes."""

from collections.abc import Callable

from ...storage.json_tree import FormatError
from .opcodes import Opcode
from .stream import Stream, UnknownLength

OperandReader = Callable[[Stream], object]

# This is the only flag that Polykeep knows.
_DOUBLE_PRECISION = 0x01

# The specification omits the byte of flags. The sample files have it after these opcodes.
_FLAGGED = frozenset(
    {
        Opcode.Bounding_Info,
        Opcode.Shell,
        Opcode.Polyline,
        Opcode.Modelling_Matrix,
        Opcode.Text,
        Opcode.Marker,
        Opcode.PolyPolyline,
    }
)
# These opcodes hold coordinates or a path too, but no sample file with flags contains them.
_PERHAPS_FLAGGED = frozenset(
    {
        Opcode.Bounding,
        Opcode.Repeat_Object,
        Opcode.Camera,
        Opcode.View,
        Opcode.Mesh,
        Opcode.Polygon,
        Opcode.Circle,
        Opcode.Circular_Chord,
        Opcode.Circular_Wedge,
        Opcode.Ellipse,
        Opcode.Cylinder,
        Opcode.Circular_Arc,
        Opcode.Elliptical_Arc,
        Opcode.NURBS_Curve,
        Opcode.NURBS_Surface,
        Opcode.Text_With_Encoding,
        Opcode.Texture_Matrix,
        Opcode.Image,
        Opcode.Distant_Light,
        Opcode.Local_Light,
        Opcode.Spot_Light,
        Opcode.Area_Light,
        Opcode.Clipping_Region,
        Opcode.Include_Segment,
        Opcode.Style_Segment,
    }
)


def read_after_any_flags(code: int, reader: OperandReader, stream: Stream) -> object:
    """Reads the opcode's byte of flags if it has one, and then its operands with `reader`."""
    stream.is_double = False
    if stream.has_flags and code in _FLAGGED:
        return _read_with_flags(reader, stream)
    if stream.has_flags and code in _PERHAPS_FLAGGED:
        return _read_with_or_without_flags(reader, stream)
    return reader(stream)


def _read_with_flags(reader: OperandReader, stream: Stream) -> object:
    flags = stream.byte()
    if flags & ~_DOUBLE_PRECISION:
        raise UnknownLength(f"has the flags 0x{flags:02X}, which Polykeep does not know")
    stream.is_double = bool(flags)
    return reader(stream)


def _read_with_or_without_flags(reader: OperandReader, stream: Stream) -> object:
    """Tries both layouts and takes the first that ends at a known opcode. If neither does, assumes flags."""
    start = stream.offset
    for has_flags in (True, False):
        try:
            value = _read_with_flags(reader, stream) if has_flags else reader(stream)
            if stream.is_at_opcode:
                return value
        except FormatError:
            pass
        stream.offset = start
        stream.is_double = False
    return _read_with_flags(reader, stream)
