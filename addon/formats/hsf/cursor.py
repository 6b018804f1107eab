"""Reads little-endian values from untrusted bytes."""

import struct
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ...mesh.arrays import Array
from ...storage.json_tree import FormatError
from ...storage.limits import MAX_FLOAT


class Cursor:
    """A position in a buffer. Each read advances it, and raises FormatError if too few bytes are left."""

    def __init__(self, data: bytes | memoryview) -> None:
        self.data = memoryview(data)
        self.offset = 0

    @property
    def remaining(self) -> int:
        return len(self.data) - self.offset

    def take(self, length: int) -> memoryview:
        """Returns the next `length` bytes without copying them."""
        if not 0 <= length <= self.remaining:
            raise FormatError(f"needs {length} bytes, but {self.remaining} are left")
        self.offset += length
        return self.data[self.offset - length : self.offset]

    def unpack(self, layout: str) -> tuple[Any, ...]:
        """Reads values as `struct.unpack` does. `layout` has no byte-order prefix."""
        return struct.unpack(f"<{layout}", self.take(struct.calcsize(f"<{layout}")))

    def byte(self) -> int:
        return self.take(1)[0]

    def short(self) -> int:
        """Reads an unsigned 16-bit integer."""
        return self.unpack("H")[0]

    def count(self) -> int:
        """Reads a count or an index: a 32-bit integer that must not be negative."""
        (number,) = self.unpack("i")
        if number < 0:
            raise FormatError(f"has the negative count or index {number}")
        return number

    def block(self) -> memoryview:
        """Reads a 32-bit length and then that many bytes."""
        return self.take(self.count())

    def name(self) -> bytes:
        """Reads a one-byte length and then that many bytes."""
        return bytes(self.take(self.byte()))

    def array(self, dtype: DTypeLike, count: int) -> Array:
        """Returns the next `count` values as a view of the buffer."""
        return np.frombuffer(self.take(count * np.dtype(dtype).itemsize), dtype)

    def floats(self, rows: int, width: int = 3, dtype: str = "<f4") -> Array:
        """Reads rows of finite floats and returns them in double precision."""
        values = self.array(dtype, rows * width)
        if not np.isfinite(values).all():
            raise FormatError("has numbers that are not finite")
        if values.itemsize > 4 and (np.abs(values) > MAX_FLOAT).any():
            raise FormatError("has numbers that are too large for Blender")
        return values.astype(np.float64).reshape(rows, width)
