"""Where a format keeps arrays: packed into one buffer, or inline in its JSON."""

import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..mesh.arrays import Array, are_below
from .json_tree import JsonNode

# Takes an array and returns the JSON value that stands for it.
Store = Callable[[Array], Any]
# The reverse, given the array's type, its number of rows and their width.
Load = Callable[[JsonNode, DTypeLike, int, int], Array]

_LARGE = 2**20
_COMPARED_BYTES = 2**16
_SAMPLE_STEP = 509  # A prime, so that it meets every byte of a row.
_LARGEST_SLAB = 2**24
_NOT_FINITE = {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}


class View(NamedTuple):
    offset: int
    length: int
    checksum: int


class Packer:
    """Lays arrays out as one run of bytes, each at a multiple of four. Equal bytes share a view."""

    def __init__(self) -> None:
        self.views: list[View] = []
        self.length = 0
        self._by_checksum: dict[tuple[int, int], list[tuple[int, Array]]] = {}
        self._blocks: list[Array] = []
        # Small arrays are copied into a slab, whose bytes up to `_filled` are not in a block yet.
        self._slab, self._filled = np.empty(0, np.uint8), 0

    def add(self, array: Array) -> int:
        """Returns the index of the array's view. A large array is held, and not copied."""
        content = np.ascontiguousarray(array).ravel().view(np.uint8)
        key = (len(content), self._checksum(content))
        for index, known in self._by_checksum.get(key, ()):
            if _are_equal(known, content):
                return index
        padded = len(content) + -len(content) % 4
        if len(content) == padded >= _LARGE:
            self._end_block()
            self._blocks.append(content)
        else:
            content = self._copy_to_slab(content, padded)
        self._by_checksum.setdefault(key, []).append((len(self.views), content))
        self.views.append(View(self.length, *key))
        self.length += padded
        return len(self.views) - 1

    def _checksum(self, content: Array) -> int:
        """It only finds the views that may be equal, so a sample of a large array will do."""
        return zlib.crc32(content.data if len(content) < _LARGE else content[::_SAMPLE_STEP].tobytes())

    def take_blocks(self) -> list[memoryview]:
        """The bytes, in no more parts than there are views. The packer lets go of them."""
        self._end_block()
        blocks, self._blocks, self._by_checksum = self._blocks, [], {}
        return [block.data for block in blocks]

    def _copy_to_slab(self, content: Array, padded: int) -> Array:
        if self._filled + padded > len(self._slab):
            self._end_block()
            self._slab = np.empty(max(padded, min(self.length, _LARGEST_SLAB)), np.uint8)
        copy = self._slab[self._filled : self._filled + len(content)]
        copy[:] = content
        if padded > len(content):
            self._slab[self._filled + len(content) : self._filled + padded] = 0
        self._filled += padded
        return copy

    def _end_block(self) -> None:
        if self._filled:
            self._blocks.append(self._slab[: self._filled])
            self._slab, self._filled = self._slab[self._filled :], 0


def _are_equal(left: Array, right: Array) -> bool:
    parts = (slice(start, start + _COMPARED_BYTES) for start in range(0, len(left), _COMPARED_BYTES))
    return all(left[part].tobytes() == right[part].tobytes() for part in parts)


def read_file(path: Path) -> memoryview:
    """Into memory from numpy, which asks the system for large pages and so fills twice as fast."""
    with path.open("rb") as file:
        content = np.empty(os.fstat(file.fileno()).st_size, np.uint8).data
        return content[: file.readinto(content)]


def inline(array: Array) -> list[Any]:
    """Nested lists that read back to the same bits. What JSON has no number for becomes a string."""
    if array.dtype != np.float32:
        return array.tolist()
    with np.errstate(over="ignore", invalid="ignore"):
        shortest = array.astype(str).astype(np.float64)
        values = np.where(shortest.astype(np.float32) == array, shortest, array).astype(object)
    not_finite = ~np.isfinite(array)
    values[not_finite] = [_NOT_FINITE[str(value)] for value in values[not_finite]]
    return values.tolist()


def parse_inline(node: JsonNode, dtype: np.dtype[Any]) -> Array:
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
    if not are_below(indices, below):
        worst = indices.min() if indices.min() < 0 else indices.max()
        raise reference.error(f"must hold indices from 0 and below {below}, not {worst}")
