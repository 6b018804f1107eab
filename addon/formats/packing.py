"""Where a format keeps arrays: packed into one buffer, or inline in its JSON."""

import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..mesh.arrays import Array
from .json_tree import JsonNode

# Takes an array and returns the JSON value that stands for it.
Store = Callable[[Array], Any]
# The reverse, given the array's type, its number of rows and their width.
Load = Callable[[JsonNode, DTypeLike, int, int], Array]

_NOT_FINITE = {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}


class View(NamedTuple):
    offset: int
    length: int
    checksum: int  # CRC-32


class Packer:
    """Packs arrays into one run of bytes, each at a multiple of four. Equal bytes share a view."""

    def __init__(self) -> None:
        self.data = bytearray()
        self.views: list[View] = []
        self._by_checksum: dict[tuple[int, int], int] = {}

    def add(self, array: Array) -> int:
        """Returns the index of the array's view."""
        content = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
        key = (len(content), zlib.crc32(content.data))
        known = self._by_checksum.get(key)
        if known is not None and self.data.startswith(content.data, self.views[known].offset):
            return known
        self._by_checksum[key] = len(self.views)
        self.views.append(View(len(self.data), *key))
        self.data += content.data
        self.data += bytes(-len(content) % 4)
        return len(self.views) - 1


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
    if indices.size and not 0 <= int(indices.min()) <= int(indices.max()) < below:
        worst = indices.min() if indices.min() < 0 else indices.max()
        raise reference.error(f"must hold indices from 0 and below {below}, not {worst}")
