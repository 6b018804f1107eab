"""Checks the alignment, bounds and values of chunks, buffers, buffer views and accessors."""

from collections.abc import Iterator

import numpy as np

from .....mesh.arrays import Array
from .....storage.json_tree import BrokenRule, JsonNode
from ...container import BINARY_CHUNK, JSON_CHUNK, chunks
from ...structure import ACCESSOR_WIDTHS, COMPONENT_TYPES
from ..document import FileDocument

_DATA_URIS = ("data:application/octet-stream;", "data:application/gltf-buffer;")
_REQUIRED_CHUNK_INDICES = {JSON_CHUNK: 0, BINARY_CHUNK: 1}


def reference_to(item: JsonNode) -> JsonNode:
    """Returns a node that holds an item's index in its table, as a reference to the item would."""
    return JsonNode(int(item.path.rpartition("/")[2]), item.path)


def component_type(accessor: JsonNode) -> np.dtype:
    return COMPONENT_TYPES[accessor["componentType"].value]


def has_data(accessor: JsonNode) -> bool:
    """Tells whether an accessor stores its values. If not, an extension such as Draco gives them."""
    return bool(accessor["bufferView"] or accessor["sparse"])


def format_of(accessor: JsonNode) -> tuple[str, str]:
    """Returns an accessor's type, and numpy's code for its components followed by "n" if they are normalised.

    For example, two normalised unsigned bytes are ("VEC2", "u1n").
    """
    component = component_type(accessor).str[1:]
    if accessor["normalized"].flag(False):
        component += "n"
    return accessor["type"].value, component


def chunk_faults(document: FileDocument) -> Iterator[BrokenRule]:
    """Yields a fault for each chunk of a .glb that is not padded or is out of order."""
    if not document.is_binary:
        return
    for index, (chunk_type, data) in enumerate(chunks(document.content)):
        if len(data) % 4:
            yield BrokenRule(f"chunk {index}", "must have a multiple of four bytes")
        if _REQUIRED_CHUNK_INDICES.get(chunk_type, index) != index:
            yield BrokenRule(f"chunk {index}", "is out of place: JSON comes first, and binary data second")


def buffer_faults(_document: FileDocument, buffer: JsonNode) -> Iterator[BrokenRule]:
    """Yields a fault if a buffer's data URI has the wrong media type."""
    uri = buffer["uri"].text("")
    if uri.startswith("data:") and not uri.startswith(_DATA_URIS):
        yield buffer["uri"].error("must have the type application/octet-stream or application/gltf-buffer")


def view_faults(document: FileDocument, view: JsonNode) -> Iterator[BrokenRule]:
    """Yields the faults of a buffer view's range and stride."""
    offset = view["byteOffset"].value or 0
    length = view["byteLength"].value
    buffer = document.item("buffers", view["buffer"])
    if offset + length > buffer["byteLength"].value:
        yield view.error("must lie within its buffer")
    if view["byteStride"].index(default=0) > length:
        yield view["byteStride"].error("must not exceed byteLength")


def accessor_faults(document: FileDocument, accessor: JsonNode) -> Iterator[BrokenRule]:
    """Yields the faults of an accessor's settings, alignment, sparse indices and values."""
    dtype = component_type(accessor)
    if accessor["normalized"].flag(False) and dtype.itemsize == 4:
        yield accessor["normalized"].error("is only for bytes and shorts")
    if accessor["byteOffset"] and not accessor["bufferView"]:
        yield accessor["byteOffset"].error("needs a bufferView")
    yield from _alignment_faults(document, accessor, dtype.itemsize)
    if sparse := accessor["sparse"]:
        yield from _alignment_faults(document, sparse["values"], dtype.itemsize)
        yield from _alignment_faults(document, sparse["indices"], component_type(sparse["indices"]).itemsize)
        if (np.diff(document.sparse_indices(sparse).astype(np.int64)) <= 0).any():
            yield sparse["indices"].error("must ascend")
    width = ACCESSOR_WIDTHS[accessor["type"].value]
    bounds = {key: accessor[key].numbers(width) for key in ("min", "max") if accessor[key]}
    if has_data(accessor):
        values = document.stored_values(reference_to(accessor))
        if len(values):
            yield from _value_faults(accessor, values, bounds)


def _alignment_faults(document: FileDocument, item: JsonNode, size: int) -> Iterator[BrokenRule]:
    """Yields a fault if an item's offset, or its view's, is not a multiple of the component size."""
    if not item["bufferView"]:
        return
    view = document.item("bufferViews", item["bufferView"])
    offset = item["byteOffset"].value or 0
    if offset % size:
        yield item["byteOffset"].error(f"must be a multiple of {size}")
    elif (view["byteOffset"].value or 0) % size:
        yield view["byteOffset"].error(f"must be a multiple of {size}, for {item.path}")


def _value_faults(accessor: JsonNode, values: Array, bounds: dict[str, list[float]]) -> Iterator[BrokenRule]:
    """Yields a fault if values are not finite, or do not match the accessor's stated min and max."""
    if not np.isfinite(values).all():
        yield accessor.error("must hold only finite numbers")
        return
    for key, stated in bounds.items():
        actual = values.min(axis=0) if key == "min" else values.max(axis=0)
        with np.errstate(over="ignore"):
            rounded = np.array(stated, np.float32 if values.dtype.kind == "f" else np.float64)
        if (rounded != actual).any():
            yield accessor[key].error(f"must equal the {key} of the values, which is {actual.tolist()}")
