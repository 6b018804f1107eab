"""Chunks, buffers, views and accessors: their alignment, their bounds and their values."""

from collections.abc import Iterator

import numpy as np

from .....mesh.arrays import Array
from .....storage.json_tree import BrokenRule, JsonNode
from ...container import BINARY_CHUNK, JSON_CHUNK, chunks
from ...structure import ACCESSOR_WIDTHS, COMPONENT_TYPES
from ..document import FileDocument

_DATA_URIS = ("data:application/octet-stream;", "data:application/gltf-buffer;")


def own_index(item: JsonNode) -> JsonNode:
    """A reference to an item of a table."""
    return JsonNode(int(item.path.rpartition("/")[2]), item.path)


def component_type(accessor: JsonNode) -> np.dtype:
    return COMPONENT_TYPES[accessor["componentType"].value]


def has_data(accessor: JsonNode) -> bool:
    """Without any, an extension such as Draco gives the values."""
    return bool(accessor["bufferView"] or accessor["sparse"])


def format_of(accessor: JsonNode) -> tuple[str, str]:
    """As ("VEC2", "u1n") for two normalised bytes."""
    return accessor["type"].value, component_type(accessor).str[1:] + "n" * accessor["normalized"].flag(False)


def chunk_faults(document: FileDocument) -> Iterator[BrokenRule]:
    for index, (kind, data) in enumerate(chunks(document.content) if document.is_binary else ()):
        if len(data) % 4:
            yield BrokenRule(f"chunk {index}", "must have a multiple of four bytes")
        if {JSON_CHUNK: 0, BINARY_CHUNK: 1}.get(kind, index) != index:
            yield BrokenRule(f"chunk {index}", "is out of place: JSON comes first, and binary data second")


def buffer_faults(_document: FileDocument, buffer: JsonNode) -> Iterator[BrokenRule]:
    uri = buffer["uri"].text("")
    if uri.startswith("data:") and not uri.startswith(_DATA_URIS):
        yield buffer["uri"].error("must have the type application/octet-stream or application/gltf-buffer")


def view_faults(document: FileDocument, view: JsonNode) -> Iterator[BrokenRule]:
    length = view["byteLength"].value
    if (view["byteOffset"].value or 0) + length > document.item("buffers", view["buffer"])[
        "byteLength"
    ].value:
        yield view.error("must lie within its buffer")
    if view["byteStride"].index(default=0) > length:
        yield view["byteStride"].error("must not exceed byteLength")


def accessor_faults(document: FileDocument, accessor: JsonNode) -> Iterator[BrokenRule]:
    dtype, sparse = component_type(accessor), accessor["sparse"]
    if accessor["normalized"].flag(False) and dtype.itemsize == 4:
        yield accessor["normalized"].error("is only for bytes and shorts")
    if accessor["byteOffset"] and not accessor["bufferView"]:
        yield accessor["byteOffset"].error("needs a bufferView")
    yield from _alignment_faults(document, accessor, dtype.itemsize)
    if sparse:
        yield from _alignment_faults(document, sparse["values"], dtype.itemsize)
        yield from _alignment_faults(document, sparse["indices"], component_type(sparse["indices"]).itemsize)
        if (np.diff(document.sparse_rows(sparse).astype(np.int64)) <= 0).any():
            yield sparse["indices"].error("must ascend")
    bounds = {
        key: accessor[key].numbers(ACCESSOR_WIDTHS[accessor["type"].value])
        for key in ("min", "max")
        if accessor[key]
    }
    if has_data(accessor) and len(values := document.stored_values(own_index(accessor))):
        yield from _value_faults(accessor, values, bounds)


def _alignment_faults(document: FileDocument, item: JsonNode, size: int) -> Iterator[BrokenRule]:
    if not item["bufferView"]:
        return
    view, offset = document.item("bufferViews", item["bufferView"]), item["byteOffset"].value or 0
    if offset % size:
        yield item["byteOffset"].error(f"must be a multiple of {size}")
    elif (view["byteOffset"].value or 0) % size:
        yield view["byteOffset"].error(f"must be a multiple of {size}, for {item.path}")


def _value_faults(accessor: JsonNode, values: Array, bounds: dict[str, list[float]]) -> Iterator[BrokenRule]:
    if not np.isfinite(values).all():
        yield accessor.error("must hold only finite numbers")
        return
    for key, stated in bounds.items():
        actual = values.min(axis=0) if key == "min" else values.max(axis=0)
        with np.errstate(over="ignore"):
            rounded = np.array(stated, np.float32 if values.dtype.kind == "f" else np.float64)
        if (rounded != actual).any():
            yield accessor[key].error(f"must be that of the values, {actual.tolist()}")
