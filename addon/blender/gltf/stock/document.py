"""Adds to the document that the stock exporter has assembled, just before it is written."""

from typing import Any

import numpy as np
from mathutils import Matrix

from ....formats.common.space import to_file_axes
from ....formats.gltf.storage import Reference, ViewBuffer, accessor_members, resolved
from ....mesh.arrays import Array
from ....scene.transforms import Trs
from . import private

_NOISE = 1e-7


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


class Accessors:
    """Accessors over our own views, whose indices are known only once the document is assembled."""

    def __init__(self, views: ViewBuffer) -> None:
        self._views = views
        self._pending: list[tuple[Reference, Reference, Array]] = []

    def store(self, array: Array) -> Reference:
        self._pending.append((accessor := Reference(), self._views.store(array), array))
        return accessor

    def add_to(self, document: Any) -> None:
        for accessor, view, array in self._pending:
            accessor.index = len(document.accessors)
            members = accessor_members(array) | {"bufferView": view.index}
            document.accessors.append(private.Accessor.from_dict(members))


def new_node(name: str, children: list[Any]) -> Any:
    node = private.Node.from_dict({"name": name})
    node.children = children
    return node


def set_transform(node: Any, transform: Trs, y_up: bool) -> None:
    """From Blender's axes. What has glTF's default is left out."""
    w, *axis = Matrix(transform.rotation.tolist()).to_quaternion().normalized()[:]
    position, turn = to_file_axes(np.array([transform.translation, axis], np.float32), y_up)
    scale = transform.scale[[0, 2, 1]] if y_up else transform.scale
    node.translation = position.tolist() if position.any() else None
    node.rotation = [*turn.tolist(), w] if np.abs(turn).max() > _NOISE else None
    node.scale = scale.astype(np.float32).tolist() if np.abs(scale - 1).max() > 3 * _NOISE else None


def add_child(document: Any, parent: Any, name: str) -> Any:
    parent.children = [*(parent.children or ()), len(document.nodes)]
    document.nodes.append(new_node(name, []))
    return document.nodes[-1]
