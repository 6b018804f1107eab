"""Where arrays live: in buffer views, or inline in the JSON."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from ...mesh.arrays import Array
from ..json_tree import JsonNode

# Takes an array and returns the JSON value that stands for it.
Store = Callable[[Array], Any]

_NOT_FINITE = {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}


class Document(Protocol):
    """The binary data of a glTF file. Both methods raise FormatError where the file has none to give."""

    def view(self, index: JsonNode) -> memoryview: ...

    def accessor(self, index: JsonNode) -> Array:
        """Shape (count, components), with sparse values applied and normalised integers as floats."""


@dataclass(eq=False)
class Reference:
    """An index into one of the file's arrays, which is known only once the file is assembled."""

    index: int | None = None

    def to_dict(self) -> int | None:
        # The name by which Blender's exporter turns any object into JSON.
        return self.index


@dataclass(eq=False)
class View:
    reference: Reference
    offset: int
    length: int


class ViewBuffer:
    """Packs arrays into one run of bytes. Arrays with equal bytes share a view."""

    def __init__(self) -> None:
        self.data = bytearray()
        self.views: list[View] = []
        self._by_checksum: dict[tuple[int, int], View] = {}

    def store(self, array: Array) -> Reference:
        # glTF forbids an empty view, and the extension's schema wants a view even for no elements.
        content = (
            np.ascontiguousarray(array).reshape(-1).view(np.uint8) if array.size else np.zeros(4, np.uint8)
        )
        key = (len(content), zlib.crc32(content.data))
        known = self._by_checksum.get(key)
        if known and self.data[known.offset : known.offset + known.length] == content.data:
            return known.reference
        view = self._by_checksum[key] = View(Reference(), len(self.data), len(content))
        self.views.append(view)
        self.data += content.data
        self.data += bytes(-len(content) % 4)
        return view.reference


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


def read_array(node: JsonNode, document: Document, dtype: DTypeLike, count: int, width: int = 1) -> Array:
    """The array that a `Store` put behind `node`: shape (count,), or (count, width) if wider than 1."""
    dtype = np.dtype(dtype)
    if isinstance(node.value, list):
        values = _parse_inline(node, dtype)
        if values.size != count * width:
            raise node.error(f"must hold {count * width} values, not {values.size}")
    else:
        data = document.view(node)
        needed = count * width * dtype.itemsize
        if needed and len(data) != needed:
            raise node.error(f"must be a view of {needed} bytes, not {len(data)}")
        values = np.frombuffer(data[:needed], np.uint8)
        values = values != 0 if dtype == np.bool_ else values.view(dtype)
    return values.reshape((count,) if width == 1 else (count, width))


def _parse_inline(node: JsonNode, dtype: np.dtype[Any]) -> Array:
    try:
        numbers = np.array(node.value, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise node.error("must hold numbers, in rows of one length") from None
    with np.errstate(over="ignore", invalid="ignore"):
        values = numbers.astype(dtype)
    if dtype.kind != "f" and (values != numbers).any():
        raise node.error(f"must hold only values that fit {dtype}")
    return values
