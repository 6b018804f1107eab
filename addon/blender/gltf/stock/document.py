"""Adds to the document that the stock exporter has assembled, just before it is written."""

from typing import Any

from io_scene_gltf2.io.com import gltf2_io

from ....formats.gltf.storage import Reference, accessor_members, resolved
from ....mesh.arrays import Array


def add_extension(document: Any, item: Any, name: str, content: dict[str, Any]) -> None:
    # The exporter's slow tidying drops empty lists and objects and the sign of -0.0, but passes over tuples
    # and over extras.
    item.extensions = (item.extensions or {}) | {name: resolved(content) or {"extras": {}}}
    if name not in document.extensions_used:
        document.extensions_used.append(name)


def set_extra(item: Any, key: str, value: Any) -> None:
    """Set a member of a glTF object's extras, or remove it if `value` is empty."""
    extras = {name: old for name, old in (item.extras or {}).items() if name != key}
    item.extras = (extras | {key: value} if value else extras) or None


def add_accessor(document: Any, view: Reference, array: Array) -> int:
    members = accessor_members(array) | {"bufferView": view.index}
    document.accessors.append(gltf2_io.Accessor.from_dict(members))
    return len(document.accessors) - 1


def add_child(document: Any, parent: Any, name: str) -> Any:
    parent.children = [*(parent.children or ()), len(document.nodes)]
    document.nodes.append(gltf2_io.Node.from_dict({"name": name}))
    return document.nodes[-1]
