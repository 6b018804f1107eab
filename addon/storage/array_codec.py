"""Compresses many arrays into one block: by delta encoding, then byte planes, and then Zstandard."""

import numpy as np
from numpy.typing import DTypeLike

from ..mesh.arrays import Array
from .json_tree import JsonNode
from .limits import MAX_INFLATION
from .zstd import compress, decompress

# This magic number starts a Zstandard frame that decoders skip.
_SKIPPABLE_FRAME = b"\x50\x2a\x4d\x18"
# This many rows are converted at a time, so that they stay in cache.
_CHUNK_ROWS = 2**15
# Any block may inflate to this size. A whole file is allowed far more, but one file may have many blocks.
_FREE_BYTES = 2**15


class ArrayWriter:
    """A collection of arrays that will be compressed into one block."""

    def __init__(self) -> None:
        self._parts: list[memoryview] = []
        self._length = 0

    def store(self, array: Array) -> int:
        """Adds an array, and returns the offset at which it starts in the decompressed block."""
        start = self._length
        if array.size:
            self._parts.append(_to_planes(array).reshape(-1).data)
            self._length += array.nbytes
        return start

    def finish(self) -> bytes:
        """Returns the compressed block, padded if it has shrunk so far that a reader would refuse it."""
        block = b"".join(compress(self._parts))
        padding = self._length // MAX_INFLATION + 1 - len(block)
        if padding > 0 and self._length > _FREE_BYTES:
            block += _SKIPPABLE_FRAME + padding.to_bytes(4, "little") + bytes(padding)
        return block


class ArrayReader:
    """The arrays in a block that an `ArrayWriter` has written."""

    def __init__(self, block: bytes | memoryview, label: str) -> None:
        """Decompresses the block, or raises a FormatError that calls it `label`."""
        limit = _FREE_BYTES + MAX_INFLATION * len(block)
        self._data = np.frombuffer(decompress(block, limit, label), np.uint8)

    def load(self, node: JsonNode, dtype: DTypeLike, count: int, width: int = 1) -> Array:
        """Returns the array at the offset that `node` holds.

        Its shape is (count,) if `width` is 1, and (count, width) otherwise.
        """
        value_type = np.dtype(dtype)
        start = node.index(below=len(self._data) + 1)
        size = count * width * value_type.itemsize
        if start + size > len(self._data):
            raise node.error(f"must be followed by {size} bytes, not {len(self._data) - start}")
        bits = _from_planes(self._data[start : start + size].reshape(width, value_type.itemsize, count))
        values = bits != 0 if value_type == np.bool_ else bits.view(value_type)
        return values.reshape(count) if width == 1 else values


def _to_planes(array: Array) -> Array:
    """Returns the array as byte planes, with the shape (columns, bytes in a value, rows).

    A value of more than one byte is first replaced by its difference from the row before.
    """
    item_size = array.dtype.itemsize
    rows = np.ascontiguousarray(array).reshape(len(array), -1).view(f"i{item_size}")
    planes = np.empty((rows.shape[1], item_size, len(rows)), np.uint8)
    for start in range(0, len(rows), _CHUNK_ROWS):
        chunk = rows[start : start + _CHUNK_ROWS]
        if item_size > 1:
            deltas = chunk.copy()
            deltas[1:] -= chunk[:-1]
            if start:
                deltas[0] -= rows[start - 1]
            # Zigzag encoding moves the sign to the lowest bit, so a small delta has zero high bytes.
            chunk = (deltas << 1) ^ (deltas >> (8 * item_size - 1))
        chunk_bytes = chunk.view(np.uint8).reshape(len(chunk), -1, item_size)
        planes[..., start : start + len(chunk)] = chunk_bytes.transpose(1, 2, 0)
    return planes


def _from_planes(planes: Array) -> Array:
    """Reverses `_to_planes`, and returns the rows as unsigned integers."""
    width, item_size, count = planes.shape
    if item_size == 1:
        return np.ascontiguousarray(planes[:, 0].T)
    rows = np.empty((count, width), f"u{item_size}")
    planes = planes.reshape(width * item_size, count)
    for start in range(0, count, _CHUNK_ROWS):
        chunk = rows[start : start + _CHUNK_ROWS]
        chunk_bytes = chunk.view(np.uint8)
        for index in range(len(planes)):
            chunk_bytes[:, index] = planes[index, start : start + _CHUNK_ROWS]
        # This undoes the zigzag encoding.
        deltas = (chunk >> 1) ^ -(chunk & 1)
        if start:
            deltas[0] += rows[start - 1]
        np.add.accumulate(deltas, axis=0, dtype=rows.dtype, out=chunk)
    return rows
