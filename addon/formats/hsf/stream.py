"""A run of opcodes, with what must be known of its file to read their operands."""

from ...mesh.arrays import Array
from ...storage.json_tree import FormatError
from .cursor import Cursor
from .opcodes import NAMES, Opcode

Version = tuple[int, int]
MORE = 0x80  # In a byte of a mask: another follows.


class UnknownLength(FormatError):
    """The operands may be valid, but we cannot tell where they end. `value` is what they gave until then."""

    def __init__(self, message: str, value: object = None) -> None:
        super().__init__(message)
        self.value = value


def unknown_options(options: int) -> UnknownLength:
    return UnknownLength(f"has the options 0x{options:X}, whose length Polykeep does not know")


class Stream(Cursor):
    def __init__(self, data: bytes | memoryview, version: Version, has_flags: bool) -> None:
        super().__init__(data)
        self.version = version
        # Whether opcodes with coordinates start with a byte of flags.
        self.has_flags = has_flags
        self.is_double = False  # from the flags of the current opcode
        self.box: Array | None = None  # the file's, in which shells may be quantised

    @property
    def is_at_opcode(self) -> bool:
        """A hint that the operands before were read rightly."""
        if not self.remaining:
            return False
        code = self.data[self.offset]
        return self.remaining == 1 if code == Opcode.Termination else code in NAMES

    def coordinates(self, rows: int, width: int = 3) -> Array:
        return self.floats(rows, width, "<f8" if self.is_double else "<f4")

    def geometry_mask(self) -> int:
        """Its first byte, which has the bit for faces."""
        first = last = self.byte()
        while last & MORE:
            last = self.byte()
        return first

    def long_string(self) -> memoryview:
        """Its length is a byte, or a short after 254, or an integer after 255."""
        length = self.byte()
        return self.take(self.short() if length == 254 else self.count() if length == 255 else length)

    def path_with_condition(self) -> tuple[bytes, bool]:
        """The path of an include or a style, and whether it applies only under a condition."""
        if path := self.name():
            return path, False
        return self.name(), bool(self.name())
