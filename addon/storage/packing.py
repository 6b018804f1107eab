"""Stores arrays for a file format, either packed into one binary buffer or inline in its JSON."""

import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..mesh.arrays import Array, are_in_range
from .json_tree import JsonNode

# A `Store` saves an array, and returns the JSON value that stands for it.
Store = Callable[[Array], Any]
# A `Load` returns the array for such a value, given its dtype, its number of rows and their width.
Load = Callable[[JsonNode, DTypeLike, int, int], Array]

_ALIGNMENT = 4
_LARGE_ARRAY_BYTES = 2**20
_COMPARED_CHUNK_BYTES = 2**16
# The step is a prime, so that the sample includes every byte position of a row.
_SAMPLE_STEP = 509
_MAX_SLAB_BYTES = 2**24
_NOT_FINITE = {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}


class View(NamedTuple):
    """The range of bytes that one array takes up in the packed buffer."""

    offset: int
    length: int
    checksum: int


class Packer:
    """A binary buffer that is built from arrays, each of which starts at a multiple of four bytes.

    Arrays with equal bytes share one view. The buffer is kept as a list of blocks: a large array is a
    block of its own, and small arrays are copied together into a preallocated slab.
    """

    def __init__(self) -> None:
        self.views: list[View] = []
        self.length = 0
        # This maps a length and a checksum to the index and the bytes of each view that has them.
        self._by_checksum: dict[tuple[int, int], list[tuple[int, Array]]] = {}
        self._blocks: list[Array] = []
        self._slab = np.empty(0, np.uint8)
        # This many bytes at the start of the slab are filled, but are not in a block yet.
        self._filled = 0

    def add(self, array: Array) -> int:
        """Adds an array, and returns the index of its view. A large array is referenced and not copied."""
        content = np.ascontiguousarray(array).ravel().view(np.uint8)
        length = len(content)
        checksum = self._checksum(content)
        candidates = self._by_checksum.setdefault((length, checksum), [])
        for index, stored in candidates:
            if _are_equal(stored, content):
                return index
        padding = -length % _ALIGNMENT
        if length >= _LARGE_ARRAY_BYTES and not padding:
            self._end_block()
            self._blocks.append(content)
        else:
            content = self._copy_to_slab(content, padding)
        index = len(self.views)
        candidates.append((index, content))
        self.views.append(View(self.length, length, checksum))
        self.length += length + padding
        return index

    def _checksum(self, content: Array) -> int:
        """Returns a CRC for finding views that may be equal. A sample of a large array is enough."""
        if len(content) < _LARGE_ARRAY_BYTES:
            return zlib.crc32(content.data)
        return zlib.crc32(content[::_SAMPLE_STEP].tobytes())

    def take_blocks(self) -> list[memoryview]:
        """Returns the buffer, in no more blocks than there are views, and drops all references to them."""
        self._end_block()
        blocks = [block.data for block in self._blocks]
        self._blocks = []
        self._by_checksum = {}
        return blocks

    def _copy_to_slab(self, content: Array, padding: int) -> Array:
        """Appends the bytes and their padding to the slab, or to a new one, and returns the copy."""
        padded_length = len(content) + padding
        if self._filled + padded_length > len(self._slab):
            self._end_block()
            self._slab = np.empty(max(padded_length, min(self.length, _MAX_SLAB_BYTES)), np.uint8)
        end = self._filled + len(content)
        copy = self._slab[self._filled : end]
        copy[:] = content
        if padding:
            self._slab[end : end + padding] = 0
        self._filled += padded_length
        return copy

    def _end_block(self) -> None:
        """Turns the filled part of the slab into a block. The rest of the slab stays in use."""
        if self._filled:
            self._blocks.append(self._slab[: self._filled])
            self._slab = self._slab[self._filled :]
            self._filled = 0


def _are_equal(left: Array, right: Array) -> bool:
    """Compares two byte arrays of the same length in chunks, and stops at the first difference."""
    for start in range(0, len(left), _COMPARED_CHUNK_BYTES):
        chunk = slice(start, start + _COMPARED_CHUNK_BYTES)
        if left[chunk].tobytes() != right[chunk].tobytes():
            return False
    return True


def read_file(path: Path) -> memoryview:
    """Reads a whole file into memory from numpy, which uses large pages and so fills twice as fast."""
    with path.open("rb") as file:
        content = np.empty(os.fstat(file.fileno()).st_size, np.uint8).data
        return content[: file.readinto(content)]


def to_json_lists(array: Array) -> list[Any]:
    """Returns the array as nested lists for JSON, which read back to the same bits.

    Floats get their shortest decimal form. NaN and infinity become strings, since JSON has no such numbers.
    """
    if array.dtype != np.float32:
        return array.tolist()
    with np.errstate(over="ignore", invalid="ignore"):
        shortest = array.astype(str).astype(np.float64)
        values = np.where(shortest.astype(np.float32) == array, shortest, array).astype(object)
    not_finite = ~np.isfinite(array)
    values[not_finite] = [_NOT_FINITE[str(value)] for value in values[not_finite]]
    return values.tolist()


def from_json_lists(node: JsonNode, dtype: np.dtype[np.generic]) -> Array:
    """Returns the array for nested JSON lists, as `to_json_lists` writes them. Raises FormatError."""
    try:
        numbers = np.array(node.value, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise node.error("must hold numbers, in rows of one length") from None
    with np.errstate(over="ignore", invalid="ignore"):
        values = numbers.astype(dtype)
    if dtype.kind != "f" and (values != numbers).any():
        raise node.error(f"must hold only values that fit {dtype}")
    return values


def check_range(reference: JsonNode, indices: Array, below: int) -> None:
    """Raises a FormatError at the path of `reference` if an index is outside `range(below)`."""
    if not are_in_range(indices, below):
        worst = indices.min() if indices.min() < 0 else indices.max()
        raise reference.error(f"must hold indices from 0 and below {below}, not {worst}")
