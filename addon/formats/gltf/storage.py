"""Where arrays live: in buffer views, or inline in the JSON."""

import zlib
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from ...mesh.arrays import Array
from ...storage.json_tree import JsonNode
from ...storage.packing import Load, Packer, parse_inline
from .structure import COMPONENT_TYPES


class Document(Protocol):
    """The binary data of a glTF file. It raises FormatError where the file has none to give."""

    def stored_bytes(self) -> int:
        """The size of the file and of its buffers on disk."""

    def view(self, index: JsonNode) -> memoryview: ...

    def accessor(self, index: JsonNode) -> Array:
        """Shape (count, components), with sparse values applied and normalised integers as floats."""


@dataclass(eq=False)
class Reference:
    """An index into one of the file's arrays, which is known only once the file is assembled."""

    index: int | None = None
    checksum: int | None = None  # of a buffer view's bytes

    def to_dict(self) -> int | None:
        # The name by which Blender's exporter turns any object into JSON.
        return self.index


def resolved(value: Any) -> Any:
    """With each reference as its index, and each list as a tuple."""
    kind = type(value)
    if kind is dict:
        return {key: resolved(member) for key, member in value.items()}
    if kind is list:
        return tuple(map(resolved, value))
    return value.index if kind is Reference else value


def accessor_members(array: Array) -> dict[str, Any]:
    return {
        "componentType": next(code for code, dtype in COMPONENT_TYPES.items() if dtype == array.dtype),
        "count": len(array),
        "type": f"VEC{array.shape[1]}" if array.ndim > 1 else "SCALAR",
    }


class ViewBuffer(Packer):
    """Buffer views whose indices are filled in later."""

    def __init__(self) -> None:
        super().__init__()
        self.references: list[Reference] = []

    def _checksum(self, content: Array) -> int:
        """Of all the bytes, since it goes into the file."""
        return zlib.crc32(content.data)

    def store(self, array: Array) -> Reference:
        # glTF forbids an empty view, and the extension's schema wants a view even for no elements.
        index = self.add(array if array.size else np.zeros(4, np.uint8))
        if index == len(self.references):
            self.references.append(Reference(checksum=self.views[index].checksum))
        return self.references[index]


def loader(document: Document) -> Load:
    return lambda node, dtype, count, width: read_array(node, document, dtype, count, width)


def read_array(node: JsonNode, document: Document, dtype: DTypeLike, count: int, width: int = 1) -> Array:
    """The array that a `Store` put behind `node`: shape (count,), or (count, width) if wider than 1."""
    dtype = np.dtype(dtype)
    if isinstance(node.value, list):
        values = parse_inline(node, dtype)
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
