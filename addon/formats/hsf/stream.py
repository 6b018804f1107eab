"""A cursor over HSF opcodes, with the facts about the file that reading their operands depends on."""

from ...mesh.arrays import Array
from ...storage.json_tree import FormatError
from .cursor import Cursor
from .opcodes import NAMES, Opcode

Version = tuple[int, int]
# When this bit is set in a byte of a mask, more of the mask follows.
MASK_CONTINUES = 0x80

# In place of a string's length, these say that the length follows as a wider integer.
_SHORT_LENGTH_FOLLOWS = 254
_INT_LENGTH_FOLLOWS = 255


class UnknownLength(FormatError):
    """An opcode's operands may be valid, but Polykeep cannot tell where they end.

    `partial_value` is what was read from them before the unknown part, if that is usable.
    """

    def __init__(self, message: str, partial_value: object = None) -> None:
        super().__init__(message)
        self.partial_value = partial_value


def unknown_options(options: int) -> UnknownLength:
    """Returns the error for a mask of options that may add operands of unknown length."""
    return UnknownLength(f"has the options 0x{options:X}, whose length Polykeep does not know")


class Stream(Cursor):
    """A cursor over a whole HSF file, or over one of its compressed parts after inflation."""

    def __init__(self, data: bytes | memoryview, version: Version, has_flags: bool) -> None:
        super().__init__(data)
        self.version = version
        # In later versions, opcodes with coordinates start with a byte of flags.
        self.has_flags = has_flags
        # The current opcode's flags say whether its coordinates are in double precision.
        self.is_double = False
        # Shells may be quantised in the file's bounding box.
        self.box: Array | None = None

    @property
    def is_at_opcode(self) -> bool:
        """Tells whether a known opcode comes next, which suggests that the last one was read correctly."""
        if not self.remaining:
            return False
        code = self.data[self.offset]
        if code == Opcode.Termination:
            return self.remaining == 1
        return code in NAMES

    def coordinates(self, rows: int, width: int = 3) -> Array:
        """Reads rows of floats that are stored in the current opcode's precision."""
        return self.floats(rows, width, "<f8" if self.is_double else "<f4")

    def geometry_mask(self) -> int:
        """Reads a whole geometry mask and returns its first byte, which has the bit for faces."""
        first = last = self.byte()
        while last & MASK_CONTINUES:
            last = self.byte()
        return first

    def long_string(self) -> memoryview:
        """Reads a string whose length is stored in one, two or four bytes."""
        length = self.byte()
        if length == _SHORT_LENGTH_FOLLOWS:
            length = self.short()
        elif length == _INT_LENGTH_FOLLOWS:
            length = self.count()
        return self.take(length)

    def path_with_condition(self) -> tuple[bytes, bool]:
        """Returns the path of an include or a style, and whether it applies only under a condition."""
        if path := self.name():
            return path, False
        # An empty name announces the long form, which is a path and then a condition.
        path = self.name()
        condition = self.name()
        return path, bool(condition)
