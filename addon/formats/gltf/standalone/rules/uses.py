"""An accessor and a view each serve one purpose, and only vertex data has a stride."""

from collections.abc import Iterator

from .....storage.json_tree import BrokenRule, JsonNode
from ...structure import INDEX_TARGET, VERTEX_TARGET
from ..document import FileDocument

_VERTICES, _INDICES, _OTHER = "vertex data", "indices", "animation or sparse data"
_OF_TARGET = {VERTEX_TARGET: _VERTICES, INDEX_TARGET: _INDICES}


def _accessor_uses(document: FileDocument) -> Iterator[tuple[JsonNode, str, str]]:
    """Each reference, with what it uses the accessor for, and the view."""
    for primitive in (each for mesh in document.sound_items("meshes") for each in mesh["primitives"]):
        for attributes in (primitive["attributes"], *primitive["targets"]):
            yield from ((each, _VERTICES, _VERTICES) for each in attributes.members().values())
        yield primitive["indices"], _INDICES, _INDICES
    for skin in document.sound_items("skins"):
        yield skin["inverseBindMatrices"], "bind matrices", "bind matrices"
    for sampler in (
        each for animation in document.sound_items("animations") for each in animation["samplers"]
    ):
        yield sampler["input"], "times", _OTHER
        yield sampler["output"], "animated values", _OTHER


def use_faults(document: FileDocument) -> Iterator[BrokenRule]:
    purposes: dict[int, str] = {}
    view_uses = [(image["bufferView"], "an image") for image in document.sound_items("images")]
    vertex_accessors: dict[int, set[int]] = {}
    for reference, purpose, view_purpose in (each for each in _accessor_uses(document) if each[0]):
        if (first := purposes.setdefault(reference.value, purpose)) != purpose:
            yield reference.error(f"must not be an accessor that holds {first}")
        view_uses.append((view := document.item("accessors", reference)["bufferView"], view_purpose))
        if view and purpose == _VERTICES:
            vertex_accessors.setdefault(view.value, set()).add(reference.value)
    for sparse in (each["sparse"] for each in document.sound_items("accessors")):
        view_uses += [(sparse[key]["bufferView"], _OTHER) for key in ("indices", "values")]

    view_purposes: dict[int, str] = {}
    for reference, purpose in (each for each in view_uses if each[0]):
        view = document.item("bufferViews", reference)
        if (
            first := view_purposes.setdefault(reference.value, _OF_TARGET.get(view["target"].value, purpose))
        ) != purpose:
            yield reference.error(f"must not be a view that holds {first}")
        if view["byteStride"] and purpose != _VERTICES:
            yield view["byteStride"].error("is only for vertex data")
        elif not view["byteStride"] and len(vertex_accessors.get(reference.value, ())) > 1:
            yield view.error("must have a byteStride, since several attributes share it")
    for view in document.sound_items("bufferViews"):
        if view["byteStride"] and view["target"].value == INDEX_TARGET:
            yield view["byteStride"].error("is only for vertex data")
