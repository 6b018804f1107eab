"""Checks that each accessor and buffer view serves one purpose, and that only vertex data has a stride."""

from collections.abc import Iterator
from typing import NamedTuple

from .....storage.json_tree import BrokenRule, JsonNode
from ...structure import INDEX_TARGET, VERTEX_TARGET
from ..document import FileDocument

# Purposes are compared with each other, and also appear in messages.
_VERTICES = "vertex data"
_INDICES = "indices"
_BIND_MATRICES = "bind matrices"
_OTHER = "animation or sparse data"
_PURPOSE_OF_TARGET = {VERTEX_TARGET: _VERTICES, INDEX_TARGET: _INDICES}


class _AccessorUse(NamedTuple):
    """A reference to an accessor, with the purposes that it gives to the accessor and to its buffer view."""

    reference: JsonNode
    purpose: str
    view_purpose: str


def use_faults(document: FileDocument) -> Iterator[BrokenRule]:
    """Yields a fault for each conflicting use of an accessor or a view, and each wrong or missing stride."""
    accessor_purposes: dict[int, str] = {}
    view_uses = [(image["bufferView"], "an image") for image in document.intact_items("images")]
    attributes_by_view: dict[int, set[int]] = {}
    for reference, purpose, view_purpose in _accessor_uses(document):
        if not reference:
            continue
        first_purpose = accessor_purposes.setdefault(reference.value, purpose)
        if first_purpose != purpose:
            yield reference.error(f"must not be an accessor that holds {first_purpose}")
        view_index = document.item("accessors", reference)["bufferView"]
        view_uses.append((view_index, view_purpose))
        if view_index and purpose == _VERTICES:
            attributes_by_view.setdefault(view_index.value, set()).add(reference.value)
    for accessor in document.intact_items("accessors"):
        view_uses += [(accessor["sparse"][key]["bufferView"], _OTHER) for key in ("indices", "values")]
    yield from _view_use_faults(document, view_uses, attributes_by_view)


def _accessor_uses(document: FileDocument) -> Iterator[_AccessorUse]:
    """Yields every member of an intact item that may refer to an accessor, even if the member is absent."""
    for mesh in document.intact_items("meshes"):
        for primitive in mesh["primitives"]:
            for attributes in (primitive["attributes"], *primitive["targets"]):
                for reference in attributes.members().values():
                    yield _AccessorUse(reference, _VERTICES, _VERTICES)
            yield _AccessorUse(primitive["indices"], _INDICES, _INDICES)
    for skin in document.intact_items("skins"):
        yield _AccessorUse(skin["inverseBindMatrices"], _BIND_MATRICES, _BIND_MATRICES)
    for animation in document.intact_items("animations"):
        for sampler in animation["samplers"]:
            yield _AccessorUse(sampler["input"], "times", _OTHER)
            yield _AccessorUse(sampler["output"], "animated values", _OTHER)


def _view_use_faults(
    document: FileDocument, view_uses: list[tuple[JsonNode, str]], attributes_by_view: dict[int, set[int]]
) -> Iterator[BrokenRule]:
    """Yields the faults of buffer views, given each reference to one and the purpose of that reference."""
    view_purposes: dict[int, str] = {}
    for reference, purpose in view_uses:
        if not reference:
            continue
        view = document.item("bufferViews", reference)
        # A view's target fixes its purpose. Without a target, its first use does.
        declared_purpose = _PURPOSE_OF_TARGET.get(view["target"].value, purpose)
        first_purpose = view_purposes.setdefault(reference.value, declared_purpose)
        if first_purpose != purpose:
            yield reference.error(f"must not be a view that holds {first_purpose}")
        if view["byteStride"] and purpose != _VERTICES:
            yield view["byteStride"].error("is only for vertex data")
        elif not view["byteStride"] and len(attributes_by_view.get(reference.value, ())) > 1:
            yield view.error("must have a byteStride, since several attributes share it")
    for view in document.intact_items("bufferViews"):
        if view["byteStride"] and view["target"].value == INDEX_TARGET:
            yield view["byteStride"].error("is only for vertex data")
