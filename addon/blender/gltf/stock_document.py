"""Adds to the document that the stock exporter has assembled, just before it is written."""

from typing import Any

from io_scene_gltf2.io.com import gltf2_io

from ...formats.gltf.storage import Reference
from ...mesh.arrays import Array

_COMPONENT_TYPES = {"uint8": 5121, "uint16": 5123, "uint32": 5125, "float32": 5126}


def add_extension(document: Any, owner: Any, name: str, content: dict[str, Any]) -> None:
    """The references in `content` must have their indices by now."""
    owner.extensions = (owner.extensions or {}) | {name: _finished(content) or {"extras": {}}}
    if name not in document.extensions_used:
        document.extensions_used.append(name)


def _finished(value: Any) -> Any:
    """The exporter's slow tidying drops empty lists and the sign of -0.0, but passes over tuples."""
    kind = type(value)
    if kind is dict:
        return {key: _finished(member) for key, member in value.items()}
    if kind is list:
        return tuple(map(_finished, value))
    return value.index if kind is Reference else value


def set_extra(owner: Any, key: str, value: Any) -> None:
    """Set a member of a glTF object's extras, or remove it if `value` is empty."""
    extras = {name: old for name, old in (owner.extras or {}).items() if name != key}
    owner.extras = (extras | {key: value} if value else extras) or None


def add_accessor(document: Any, view: Reference, array: Array) -> int:
    members = {
        "bufferView": view.index,
        "componentType": _COMPONENT_TYPES[array.dtype.name],
        "count": len(array),
        "type": f"VEC{array.shape[1]}" if array.ndim > 1 else "SCALAR",
    }
    document.accessors.append(gltf2_io.Accessor.from_dict(members))
    return len(document.accessors) - 1


def add_child(document: Any, parent: Any, name: str) -> Any:
    parent.children = [*(parent.children or ()), len(document.nodes)]
    document.nodes.append(gltf2_io.Node.from_dict({"name": name}))
    return document.nodes[-1]
