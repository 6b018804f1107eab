"""Checks the binary data of core glTF: that accessors fit their buffers, and that their values are usable."""

from collections.abc import Callable, Container, Iterator
from functools import partial

import numpy as np

from ...mesh.arrays import Array
from ...storage.json_tree import JsonNode
from ...storage.limits import max_unpacked_bytes
from ...storage.packing import check_range
from .polygon_loops import draws_loops, read_loops
from .primitives import read_indices, uses_draco
from .storage import Document
from .structure import ACCESSOR_WIDTHS, COMPONENT_TYPES, JSON_INTEGER_LIMIT

# These attributes decide where a vertex is, so they must be finite. Blender can hold NaN in the others.
_FINITE_WIDTHS = {"POSITION": 3, "WEIGHTS": 4}


def data_checks(
    root: JsonNode, document: Document, broken_items: Container[str] = ()
) -> Iterator[tuple[JsonNode, Callable[[JsonNode], None]]]:
    """Yields each item of the file with its check. Accessors come first, because later checks read them."""
    sizes = _SizeChecker(root, document)
    accessors = list(root["accessors"])
    for table, check in (
        ("accessors", sizes.check_accessor),
        ("images", sizes.check_image),
        ("meshes", partial(_check_mesh, accessors, document)),
        ("skins", partial(_check_skin, document)),
    ):
        yield from ((item, check) for item in root[table])
    for animation in root["animations"]:
        if animation.path not in broken_items:
            yield from ((sampler, partial(_check_sampler, document)) for sampler in animation["samplers"])


def _check_mesh(accessors: list[JsonNode], document: Document, mesh: JsonNode) -> None:
    for primitive in mesh["primitives"]:
        if primitive["attributes"]["POSITION"] and not uses_draco(primitive):
            _check_primitive(primitive, accessors, document)


def _check_skin(document: Document, skin: JsonNode) -> None:
    reference = skin["inverseBindMatrices"]
    if not reference:
        return
    matrices = _read_finite(reference, document, ACCESSOR_WIDTHS["MAT4"])
    if len(matrices) < len(skin["joints"].value):
        raise reference.error("must have a matrix for each joint")


def _check_sampler(document: Document, sampler: JsonNode) -> None:
    _read_finite(sampler["input"], document, width=1)
    _read_finite(sampler["output"], document)


def _read_finite(
    reference: JsonNode, document: Document, width: int | None = None, rows: Array | slice = slice(None)
) -> Array:
    """Reads an accessor whose `rows` must hold finite numbers, with `width` components if that is given."""
    values = document.accessor(reference)
    if width not in (None, values.shape[1]):
        raise reference.error(f"must be an accessor with {width} components")
    if not (np.isfinite(values).all() or np.isfinite(values[rows]).all()):
        raise reference.error("must be an accessor of finite numbers")
    return values


class _SizeChecker:
    """Checks the sizes that accessors and images declare against the bytes that the file has."""

    def __init__(self, root: JsonNode, document: Document) -> None:
        self._document = document
        self._views = list(root["bufferViews"])
        self._max_bytes = max_unpacked_bytes(document.stored_bytes())

    def check_accessor(self, accessor: JsonNode) -> None:
        count = accessor["count"].index()
        element_bytes = _element_bytes(accessor, accessor["type"].text())
        if accessor["bufferView"]:
            self._check_fits_view(accessor, count, element_bytes)
        elif count * element_bytes > self._max_bytes:
            raise accessor["count"].refusal(f"is {count}, far more than the file's size can account for")
        if sparse := accessor["sparse"]:
            sparse_count = sparse["count"].index(below=count + 1)
            index_bytes = _element_bytes(sparse["indices"], "SCALAR")
            self._check_fits_view(sparse["indices"], sparse_count, index_bytes)
            self._check_fits_view(sparse["values"], sparse_count, element_bytes)

    def check_image(self, image: JsonNode) -> None:
        if image["bufferView"]:
            self._check_fits_view(image, count=0, element_bytes=0)

    def _check_fits_view(self, item: JsonNode, count: int, element_bytes: int) -> None:
        """Checks that the item's buffer view lies within its buffer, and has room for `count` elements."""
        view = self._views[item["bufferView"].index()]
        length = view["byteLength"].index(JSON_INTEGER_LIMIT)
        stride = view["byteStride"].index(default=0) or element_bytes
        if length > self._max_bytes:
            raise view["byteLength"].error(f"is {length}, far more than the file's size can account for")
        stored_length = len(self._document.view(item["bufferView"]))
        if stride < element_bytes:
            raise view["byteStride"].error(
                f"must be at least the {element_bytes} bytes of an element of {item.path}"
            )
        # An image needs all of its view.
        needed = (item["byteOffset"].value or 0) + (count - 1) * stride + element_bytes if count else length
        if stored_length < min(needed, length):
            raise view.error("must lie within its buffer")
        if needed > length:
            raise item.error(f"needs {needed} bytes for {count} elements, but its view has {length}")


def _element_bytes(item: JsonNode, accessor_type: str) -> int:
    return COMPONENT_TYPES[item["componentType"].index()].itemsize * ACCESSOR_WIDTHS[accessor_type]


def _check_primitive(primitive: JsonNode, accessors: list[JsonNode], document: Document) -> None:
    """Checks that the indices are in range, and that the attributes and targets cover what they draw."""
    vertex_count = accessors[primitive["attributes"]["POSITION"].index()]["count"].index()
    if draws_loops(primitive):
        drawn = read_loops(primitive, document).vertices
        check_range(primitive["indices"], drawn, vertex_count)
    else:
        drawn = read_indices(primitive, document, vertex_count)
    count = int(drawn.max()) + 1 if len(drawn) else 0
    for attributes in (primitive["attributes"], *primitive["targets"]):
        for key, reference in attributes.members().items():
            if accessors[reference.index()]["count"].index() < count:
                raise reference.error(f"must have an element for each of the {count} vertices")
            semantic = key.partition("_")[0]
            if semantic in _FINITE_WIDTHS:
                _read_finite(reference, document, _FINITE_WIDTHS[semantic], drawn)
