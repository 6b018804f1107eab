"""Stores and loads the arrays of a glTF file, which are in buffer views or inline in the JSON."""

import zlib
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from ...mesh.arrays import Array
from ...storage.json_tree import JsonNode
from ...storage.packing import Load, Packer, from_json_lists
from .structure import COMPONENT_TYPES


class Document(Protocol):
    """The binary data of a glTF file. Its methods raise FormatError if the data is missing."""

    def stored_bytes(self) -> int:
        """Returns the size of the file and of its buffers on disk."""

    def view(self, index: JsonNode) -> memoryview:
        """Returns the bytes of a buffer view."""

    def accessor(self, index: JsonNode) -> Array:
        """Returns an accessor's values, with shape (count, components).

        Sparse values are applied, and normalised integers become floats.
        """


@dataclass(eq=False)
class Reference:
    """An index into one of the file's arrays, which is known only once the file is assembled."""

    index: int | None = None
    # For a buffer view, this is the CRC-32 of its bytes.
    checksum: int | None = None

    def to_dict(self) -> int | None:
        """Returns the index. Blender's exporter calls a method of this name to turn an object into JSON."""
        return self.index


def resolve_references(value: Any) -> Any:
    """Returns a copy of a JSON value with each `Reference` replaced by its index, and lists as tuples."""
    value_type = type(value)
    if value_type is dict:
        return {key: resolve_references(member) for key, member in value.items()}
    if value_type is list:
        return tuple(map(resolve_references, value))
    return value.index if value_type is Reference else value


def accessor_members(array: Array) -> dict[str, Any]:
    """Returns the members of a glTF accessor that describe an array's type and shape."""
    return {
        "componentType": next(code for code, dtype in COMPONENT_TYPES.items() if dtype == array.dtype),
        "count": len(array),
        "type": f"VEC{array.shape[1]}" if array.ndim > 1 else "SCALAR",
    }


class ViewBuffer(Packer):
    """Packs arrays into buffer views, whose indices are filled in when the file is assembled."""

    def __init__(self) -> None:
        super().__init__()
        self.references: list[Reference] = []

    def _checksum(self, content: Array) -> int:
        """Returns the CRC-32 of all the bytes. A sample will not do, since the checksum is in the file."""
        return zlib.crc32(content.data)

    def store(self, array: Array) -> Reference:
        """Adds an array, and returns the reference to its view. Equal arrays get the same reference."""
        # glTF forbids an empty view, and the extension's schema wants a view even for no elements.
        index = self.add(array if array.size else np.zeros(4, np.uint8))
        if index == len(self.references):
            self.references.append(Reference(checksum=self.views[index].checksum))
        return self.references[index]


def loader(document: Document) -> Load:
    """Returns `read_array` bound to a document, for the code that several formats share."""
    return lambda node, dtype, count, width: read_array(node, document, dtype, count, width)


def read_array(node: JsonNode, document: Document, dtype: DTypeLike, count: int, width: int = 1) -> Array:
    """Reads an array from `node`, which is either a list of values or the index of a buffer view.

    The result has shape (count,) if `width` is 1, and (count, width) otherwise.
    """
    dtype = np.dtype(dtype)
    if isinstance(node.value, list):
        values = from_json_lists(node, dtype)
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
