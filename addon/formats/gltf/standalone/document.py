"""A glTF file's JSON, and checked access to its views and accessors."""

from collections.abc import Container
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ....mesh.arrays import Array
from ....storage.faults import AlreadyReported
from ....storage.json_tree import JsonNode
from ....storage.packing import check_range
from ....storage.uris import Files
from ..container import is_binary, read_container
from ..structure import ACCESSOR_WIDTHS, COMPONENT_TYPES

_MESHOPT = ("EXT_meshopt_compression", "KHR_meshopt_compression")


class FileDocument:
    """An item must have passed `check_structure` before it is used, and an accessor `check_data`."""

    def __init__(self, path: Path, allow_outside_files: bool, broken_items: Container[str] = ()) -> None:
        self.files = Files(path, allow_outside_files)
        self._broken_items = broken_items
        self._buffers: dict[str, memoryview] = {}
        self.content = self.files.read(path)
        self.root, self._chunk = read_container(self.content)
        self.is_binary = is_binary(self.content)

    @property
    def needs_meshopt(self) -> bool:
        return any(name.value in _MESHOPT for name in self.root["extensionsRequired"])

    def stored_bytes(self) -> int:
        return self.files.bytes_read

    def is_placeholder(self, buffer: int) -> bool:
        """glTF lets a buffer stand in for data that an extension gives."""
        members = self.root["buffers"].value[buffer]
        return isinstance(members, dict) and "uri" not in members and not (self.is_binary and buffer == 0)

    def buffer(self, index: JsonNode) -> memoryview:
        node = self.item("buffers", index)
        if node.path not in self._buffers:
            data = self.files.load(node["uri"]) if node["uri"] else self._chunk if index.value == 0 else None
            if data is None:
                raise (node.refusal if self.is_placeholder(index.value) else node.error)("has no data")
            if len(data) < node["byteLength"].value:
                raise node["byteLength"].error(f"must not exceed the {len(data)} bytes that the buffer has")
            self._buffers[node.path] = data
        return self._buffers[node.path]

    def view(self, index: JsonNode) -> memoryview:
        node = self.item("bufferViews", index)
        buffer, start = self.buffer(node["buffer"]), node["byteOffset"].value or 0
        if (end := start + node["byteLength"].value) > len(buffer):
            raise node.error("must lie within its buffer")
        return buffer[start:end]

    def accessor(self, index: JsonNode) -> Array:
        values = self.stored_values(index)
        if self.item("accessors", index)["normalized"].value and values.dtype.kind != "f":
            return np.maximum(values / np.iinfo(values.dtype).max, -1).astype(np.float32)
        return values

    def stored_values(self, index: JsonNode) -> Array:
        """Of an accessor, with normalised integers left as they are."""
        node = self.item("accessors", index)
        dtype, width = COMPONENT_TYPES[node["componentType"].value], ACCESSOR_WIDTHS[node["type"].value]
        values = self._rows(node, dtype, node["count"].value, width)
        if sparse := node["sparse"]:
            places, values = self.sparse_rows(sparse), values.copy()
            check_range(sparse["indices"], places, len(values))
            values[places] = self._rows(sparse["values"], dtype, len(places), width)
        return values

    def sparse_rows(self, sparse: JsonNode) -> Array:
        kind = COMPONENT_TYPES[sparse["indices"]["componentType"].value]
        if kind.kind != "u":
            raise sparse["indices"]["componentType"].error("must be an unsigned integer")
        return self._rows(sparse["indices"], kind, sparse["count"].value, 1)[:, 0]

    def _rows(self, item: JsonNode, dtype: np.dtype[Any], count: int, width: int) -> Array:
        if not (count and item["bufferView"]):
            return np.zeros((count, width), dtype)
        view = self.item("bufferViews", item["bufferView"])
        strides = (view["byteStride"].value or width * dtype.itemsize, dtype.itemsize)
        return np.ndarray(
            (count, width), dtype, self.view(item["bufferView"]), item["byteOffset"].value or 0, strides
        )

    def sound_items(self, table: str) -> list[JsonNode]:
        return [each for each in self.root[table] if each.path not in self._broken_items]

    @cached_property
    def parents(self) -> dict[int, int]:
        nodes = enumerate(self.root["nodes"])
        sound = ((index, node) for index, node in nodes if node.path not in self._broken_items)
        return {child.value: index for index, node in sound for child in node["children"]}

    def uses(self, extension: str) -> bool:
        return extension in (self.root["extensionsUsed"].value or ())

    def item(self, table: str, reference: JsonNode) -> JsonNode:
        items = self.root[table].value or []
        index = reference.index(below=len(items))
        if (path := f"/{table}/{index}") in self._broken_items:
            raise AlreadyReported(path)
        return JsonNode(items[index], path)
