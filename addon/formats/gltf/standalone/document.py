"""Opens a glTF file, and gives checked access to its JSON, buffer views and accessors."""

from collections.abc import Container
from functools import cached_property
from pathlib import Path

import numpy as np

from ....mesh.arrays import Array
from ....storage.faults import AlreadyReported
from ....storage.json_tree import JsonNode
from ....storage.packing import check_range
from ....storage.uris import Files
from ..container import is_binary, read_container
from ..structure import ACCESSOR_WIDTHS, COMPONENT_TYPES

_MESHOPT_EXTENSIONS = ("EXT_meshopt_compression", "KHR_meshopt_compression")


class FileDocument:
    """A glTF file on disk, which implements the `Document` protocol without Blender.

    A table is one of glTF's top-level arrays, such as "accessors", and an item is one of its entries.
    An item must have passed `check_structure` before it is used, and an accessor must have passed
    `check_data` too. `broken_items` has the JSON paths of the items that validation has found faulty.
    """

    def __init__(
        self,
        path: Path,
        allow_outside_files: bool,
        broken_items: Container[str] = (),
        content: memoryview | None = None,
    ) -> None:
        self.files = Files(path, allow_outside_files, content)
        self._broken_items = broken_items
        self._buffers: dict[str, memoryview] = {}
        self.content = self.files.read(path)
        self.root, self.binary_chunk = read_container(self.content)
        self.is_binary = is_binary(self.content)

    @property
    def needs_meshopt(self) -> bool:
        return any(name.value in _MESHOPT_EXTENSIONS for name in self.root["extensionsRequired"])

    def stored_bytes(self) -> int:
        """Returns the size on disk of the file and of the buffers that have been loaded."""
        return self.files.bytes_read

    def is_placeholder(self, buffer_index: int) -> bool:
        """Tells whether a buffer has no data of its own. glTF allows that if an extension gives the data."""
        buffer = self.root["buffers"].value[buffer_index]
        is_binary_chunk = self.is_binary and buffer_index == 0
        return isinstance(buffer, dict) and "uri" not in buffer and not is_binary_chunk

    def buffer(self, index: JsonNode) -> memoryview:
        """Returns the bytes of a buffer, which is loaded on first use."""
        buffer = self.item("buffers", index)
        if buffer.path not in self._buffers:
            data = self._load_buffer(buffer, index.value)
            if len(data) < buffer["byteLength"].value:
                raise buffer["byteLength"].error(f"must not exceed the {len(data)} bytes that the buffer has")
            self._buffers[buffer.path] = data
        return self._buffers[buffer.path]

    def _load_buffer(self, buffer: JsonNode, index: int) -> memoryview:
        if buffer["uri"]:
            return self.files.load(buffer["uri"])
        if index == 0 and self.binary_chunk is not None:
            return self.binary_chunk
        if self.is_placeholder(index):
            raise buffer.refusal("has no data")
        raise buffer.error("has no data")

    def view(self, index: JsonNode) -> memoryview:
        """Returns the bytes of a buffer view."""
        view = self.item("bufferViews", index)
        buffer = self.buffer(view["buffer"])
        start = view["byteOffset"].value or 0
        end = start + view["byteLength"].value
        if end > len(buffer):
            raise view.error("must lie within its buffer")
        return buffer[start:end]

    def accessor(self, index: JsonNode) -> Array:
        """Returns an accessor's rows, with sparse values applied and normalised integers as floats."""
        values = self.stored_values(index)
        if self.item("accessors", index)["normalized"].value and values.dtype.kind != "f":
            return np.maximum(values / np.iinfo(values.dtype).max, -1).astype(np.float32)
        return values

    def stored_values(self, index: JsonNode) -> Array:
        """Returns an accessor's rows, with sparse values applied and normalised integers left as integers."""
        accessor = self.item("accessors", index)
        dtype = COMPONENT_TYPES[accessor["componentType"].value]
        width = ACCESSOR_WIDTHS[accessor["type"].value]
        values = self._read_rows(accessor, dtype, accessor["count"].value, width)
        if sparse := accessor["sparse"]:
            indices = self.sparse_indices(sparse)
            check_range(sparse["indices"], indices, len(values))
            values = values.copy()
            values[indices] = self._read_rows(sparse["values"], dtype, len(indices), width)
        return values

    def sparse_indices(self, sparse: JsonNode) -> Array:
        """Returns the indices of the rows that an accessor's `sparse` member replaces."""
        dtype = COMPONENT_TYPES[sparse["indices"]["componentType"].value]
        if dtype.kind != "u":
            raise sparse["indices"]["componentType"].error("must be an unsigned integer")
        return self._read_rows(sparse["indices"], dtype, sparse["count"].value, 1)[:, 0]

    def _read_rows(self, source: JsonNode, dtype: np.dtype[np.generic], count: int, width: int) -> Array:
        """Returns the rows in `source`'s buffer view without copying them, or zeros if it has no view."""
        view_index = source["bufferView"]
        if not (count and view_index):
            return np.zeros((count, width), dtype)
        row_stride = self.item("bufferViews", view_index)["byteStride"].value or width * dtype.itemsize
        offset = source["byteOffset"].value or 0
        return np.ndarray((count, width), dtype, self.view(view_index), offset, (row_stride, dtype.itemsize))

    def intact_items(self, table: str) -> list[JsonNode]:
        """Returns the items of a table in which no fault has been found."""
        return [item for item in self.root[table] if item.path not in self._broken_items]

    @cached_property
    def parents(self) -> dict[int, int]:
        """Maps the index of each child of an intact node to the index of that node."""
        return {
            child.value: index
            for index, node in enumerate(self.root["nodes"])
            if node.path not in self._broken_items
            for child in node["children"]
        }

    def uses(self, extension: str) -> bool:
        """Tells whether `extensionsUsed` lists the extension."""
        return extension in (self.root["extensionsUsed"].value or ())

    def item(self, table: str, reference: JsonNode) -> JsonNode:
        """Returns the item of a table at the index in `reference`. Raises AlreadyReported if it is broken."""
        items = self.root[table].value or []
        index = reference.index(below=len(items))
        path = f"/{table}/{index}"
        if path in self._broken_items:
            raise AlreadyReported(path)
        return JsonNode(items[index], path)
