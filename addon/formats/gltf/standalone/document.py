"""A glTF file's JSON, and checked access to its views and accessors."""

from collections.abc import Container
from pathlib import Path
from typing import Any

import numpy as np
import pygltflib

from ....mesh.arrays import Array
from ....storage.faults import AlreadyReported
from ....storage.json_tree import JsonNode
from ....storage.packing import check_range
from ....storage.uris import Files
from ..container import read_container
from ..structure import ACCESSOR_WIDTHS, COMPONENT_TYPES

_MESHOPT = ("EXT_meshopt_compression", "KHR_meshopt_compression")


class FileDocument:
    """Use an item only once it has passed `check_structure`, and an accessor once it has passed `check_data`.

    The container is ours, because pygltflib's trusts every length, and opens any path that a file names.
    """

    def __init__(self, path: Path, allow_outside_files: bool, broken_items: Container[str] = ()) -> None:
        self._files = Files(path, allow_outside_files)
        self._broken_items = broken_items
        self._buffers: dict[str, memoryview] = {}
        self.root, self._chunk = read_container(self._files.read(path))

    @property
    def needs_meshopt(self) -> bool:
        return any(name.value in _MESHOPT for name in self.root["extensionsRequired"])

    def stored_bytes(self) -> int:
        return self._files.bytes_read

    def buffer(self, index: JsonNode) -> memoryview:
        node = self._item("buffers", index)
        if node.path not in self._buffers:
            data = self._files.load(node["uri"]) if node["uri"] else self._chunk if index.value == 0 else None
            if data is None:
                raise node.error("has no data")
            if len(data) < node["byteLength"].value:
                raise node["byteLength"].error(f"must not exceed the {len(data)} bytes that the buffer has")
            self._buffers[node.path] = data
        return self._buffers[node.path]

    def view(self, index: JsonNode) -> memoryview:
        node = self._item("bufferViews", index)
        view, buffer = _typed(pygltflib.BufferView, node), self.buffer(node["buffer"])
        if view.byteOffset + view.byteLength > len(buffer):
            raise node.error("must lie within its buffer")
        return buffer[view.byteOffset : view.byteOffset + view.byteLength]

    def accessor(self, index: JsonNode) -> Array:
        node = self._item("accessors", index)
        accessor = _typed(pygltflib.Accessor, node)
        dtype, width = COMPONENT_TYPES[accessor.componentType], ACCESSOR_WIDTHS[accessor.type]
        values = self._rows(node, dtype, accessor.count, width)
        if sparse := node["sparse"]:
            count, kind = sparse["count"].value, COMPONENT_TYPES[sparse["indices"]["componentType"].value]
            if kind.kind != "u":
                raise sparse["indices"]["componentType"].error("must be an unsigned integer")
            places, values = self._rows(sparse["indices"], kind, count, 1)[:, 0], values.copy()
            check_range(sparse["indices"], places, len(values))
            values[places] = self._rows(sparse["values"], dtype, count, width)
        if accessor.normalized and dtype.kind != "f":
            return np.maximum(values / np.iinfo(dtype).max, -1).astype(np.float32)
        return values

    def _rows(self, item: JsonNode, dtype: np.dtype[Any], count: int, width: int) -> Array:
        if not (count and item["bufferView"]):
            return np.zeros((count, width), dtype)
        view = _typed(pygltflib.BufferView, self._item("bufferViews", item["bufferView"]))
        strides = (view.byteStride or width * dtype.itemsize, dtype.itemsize)
        return np.ndarray(
            (count, width), dtype, self.view(item["bufferView"]), item["byteOffset"].value or 0, strides
        )

    def _item(self, table: str, reference: JsonNode) -> JsonNode:
        items = self.root[table].value or []
        index = reference.index(below=len(items))
        if (path := f"/{table}/{index}") in self._broken_items:
            raise AlreadyReported(path)
        return JsonNode(items[index], path)


def _typed(kind: Any, node: JsonNode) -> Any:
    """With glTF's defaults. `from_dict` would take a hundred times longer."""
    members = node.value.items()
    return kind(
        **{key: each for key, each in members if key in kind.__dataclass_fields__ and each is not None}
    )
