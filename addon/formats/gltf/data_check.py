"""Checks core glTF's counts against the bytes that are there, and then what its primitives draw."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...mesh.arrays import Array
from ...storage.json_tree import JsonNode
from ...storage.limits import max_unpacked_bytes
from .primitives import is_compressed, read_indices
from .storage import Document
from .structure import ACCESSOR_WIDTHS, COMPONENT_TYPES

# The attributes that decide where a vertex is. Blender can hold NaN in the others.
_FINITE_WIDTHS = {"POSITION": 3, "WEIGHTS": 4}


def check_data(root: JsonNode, document: Document) -> None:
    """`root` has passed `check_structure`. Views that only an extension uses are left to its reader."""
    for item, check in data_checks(root, document):
        check(item)


def data_checks(root: JsonNode, document: Document) -> Iterator[tuple[JsonNode, Callable[[JsonNode], None]]]:
    """Each item with its check, those first that others need."""
    sizes = _Sizes(root, document)
    accessors = list(root["accessors"])
    for table, check in (
        ("accessors", sizes.check_accessor),
        ("images", sizes.check_image),
        ("meshes", partial(_check_mesh, accessors, document)),
        ("skins", partial(_check_skin, document)),
        ("animations", partial(_check_animation, document)),
    ):
        yield from ((item, check) for item in root[table])


def _check_mesh(accessors: list[JsonNode], document: Document, mesh: JsonNode) -> None:
    for primitive in mesh["primitives"]:
        if primitive["attributes"]["POSITION"] and not is_compressed(primitive):
            _check_primitive(primitive, accessors, document)


def _check_skin(document: Document, skin: JsonNode) -> None:
    reference = skin["inverseBindMatrices"]
    if reference and len(_finite(reference, document, 16)) < len(skin["joints"].value):
        raise reference.error("must have a matrix for each joint")


def _check_animation(document: Document, animation: JsonNode) -> None:
    for sampler in animation["samplers"]:
        _finite(sampler["input"], document, 1)
        _finite(sampler["output"], document)


def _finite(reference: JsonNode, document: Document, width: int | None = None) -> Array:
    values = document.accessor(reference)
    if width not in (None, values.shape[1]):
        raise reference.error(f"must be an accessor with {width} components")
    if not np.isfinite(values).all():
        raise reference.error("must be an accessor of finite numbers")
    return values


class _Sizes:
    def __init__(self, root: JsonNode, document: Document) -> None:
        self._document = document
        self._views = list(root["bufferViews"])
        self._most_bytes = max_unpacked_bytes(document.stored_bytes())

    def check_accessor(self, accessor: JsonNode) -> None:
        count, size = accessor["count"].index(), _element_bytes(accessor, accessor["type"].text())
        if accessor["bufferView"]:
            self._check_span(accessor, count, size)
        elif count * size > self._most_bytes:
            raise accessor["count"].refusal(f"is {count}, far more than the file's size can account for")
        if sparse := accessor["sparse"]:
            changed = sparse["count"].index(count + 1)
            self._check_span(sparse["indices"], changed, _element_bytes(sparse["indices"], "SCALAR"))
            self._check_span(sparse["values"], changed, size)

    def check_image(self, image: JsonNode) -> None:
        if image["bufferView"]:
            self._check_span(image, 0, 0)

    def _check_span(self, item: JsonNode, count: int, size: int) -> None:
        view = self._views[item["bufferView"].index()]
        length, stride = view["byteLength"].index(2**53), view["byteStride"].index(default=0) or size
        if length > self._most_bytes:
            raise view["byteLength"].error(f"is {length}, far more than the file's size can account for")
        if len(self._document.view(item["bufferView"])) < length:
            raise view.error("must lie within its buffer")
        if stride < size:
            raise view["byteStride"].error(f"must be at least the {size} bytes of an element of {item.path}")
        needed = count and (item["byteOffset"].value or 0) + (count - 1) * stride + size
        if needed > length:
            raise item.error(f"needs {needed} bytes for {count} elements, but its view has {length}")


def _element_bytes(item: JsonNode, kind: str) -> int:
    return COMPONENT_TYPES[item["componentType"].index()].itemsize * ACCESSOR_WIDTHS[kind]


def _check_primitive(primitive: JsonNode, accessors: list[JsonNode], document: Document) -> None:
    count = accessors[primitive["attributes"]["POSITION"].index()]["count"].index()
    for attributes in (primitive["attributes"], *primitive["targets"]):
        for key, reference in attributes.members().items():
            if accessors[reference.index()]["count"].index() < count:
                raise reference.error(f"must have an element for each of the {count} vertices")
            if width := _FINITE_WIDTHS.get(key.partition("_")[0]):
                _finite(reference, document, width)
    read_indices(primitive, document, count)
