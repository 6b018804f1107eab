"""Many arrays as one compressed block: differences between rows, then byte planes, then Zstandard."""

import numpy as np
from numpy.typing import DTypeLike

from ..mesh.arrays import Array
from .json_tree import JsonNode
from .limits import MAX_INFLATION
from .zstd import compress, decompress

_SKIPPABLE_FRAME = b"\x50\x2a\x4d\x18"
_BLOCK_ROWS = 2**15
# Far less than a whole file gets, since one file may have many blocks.
_FREE_BYTES = 2**15


class ArrayWriter:
    def __init__(self) -> None:
        self._parts: list[memoryview] = []
        self._length = 0

    def store(self, array: Array) -> int:
        """Returns where the array starts in the decompressed block."""
        start = self._length
        if array.size:
            self._parts.append(_to_planes(array).reshape(-1).data)
            self._length += array.nbytes
        return start

    def finish(self) -> bytes:
        """Padded where it shrinks so far that a reader would refuse it."""
        block = b"".join(compress(self._parts))
        if (missing := self._length // MAX_INFLATION + 1 - len(block)) > 0 and self._length > _FREE_BYTES:
            block += _SKIPPABLE_FRAME + missing.to_bytes(4, "little") + bytes(missing)
        return block


class ArrayReader:
    def __init__(self, block: bytes | memoryview, label: str) -> None:
        """Raises FormatError."""
        limit = _FREE_BYTES + MAX_INFLATION * len(block)
        self._data = np.frombuffer(decompress(block, limit, label), np.uint8)

    def load(self, node: JsonNode, dtype: DTypeLike, count: int, width: int = 1) -> Array:
        """Shape (count,), or (count, width) if `width` is not 1."""
        kind, start = np.dtype(dtype), node.index(below=len(self._data) + 1)
        size = count * width * kind.itemsize
        if start + size > len(self._data):
            raise node.error(f"must be followed by {size} bytes, not {len(self._data) - start}")
        bits = _from_planes(self._data[start : start + size].reshape(width, kind.itemsize, count))
        values = bits != 0 if kind == np.bool_ else bits.view(kind)
        return values.reshape(count) if width == 1 else values


def _to_planes(array: Array) -> Array:
    """Shape (columns, bytes in a value, rows)."""
    size = array.dtype.itemsize
    rows = np.ascontiguousarray(array).reshape(len(array), -1).view(f"i{size}")
    planes = np.empty((rows.shape[1], size, len(rows)), np.uint8)
    for start in range(0, len(rows), _BLOCK_ROWS):  # Each block stays in cache.
        block = rows[start : start + _BLOCK_ROWS]
        if size > 1:
            steps = block.copy()
            steps[1:] -= block[:-1]
            if start:
                steps[0] -= rows[start - 1]
            # The sign goes into the lowest bit, so that a small step either way has zeros above.
            block = (steps << 1) ^ (steps >> (8 * size - 1))
        planes[..., start : start + len(block)] = (
            block.view(np.uint8).reshape(len(block), -1, size).transpose(1, 2, 0)
        )
    return planes


def _from_planes(planes: Array) -> Array:
    width, size, count = planes.shape
    if size == 1:
        return np.ascontiguousarray(planes[:, 0].T)
    rows, planes = np.empty((count, width), f"u{size}"), planes.reshape(width * size, count)
    for start in range(0, count, _BLOCK_ROWS):
        block = rows[start : start + _BLOCK_ROWS]
        as_bytes = block.view(np.uint8)
        for index in range(len(planes)):
            as_bytes[:, index] = planes[index, start : start + _BLOCK_ROWS]
        steps = (block >> 1) ^ -(block & 1)
        if start:
            steps[0] += rows[start - 1]
        np.add.accumulate(steps, axis=0, dtype=rows.dtype, out=block)
    return rows
