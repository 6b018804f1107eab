"""Adds nodes, accessors, extensions and extras to the document that the stock exporter writes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from mathutils import Matrix

from ....formats.common.space import to_file_axes
from ....formats.gltf.storage import Reference, ViewBuffer, accessor_members, resolve_references
from ....mesh.arrays import Array
from ....scene.transforms import Trs
from . import private
from .protocols import AssembledDocument, GatheredNode, GltfNode, GltfProperty

# A rotation or a scale that is this close to glTF's default differs from it only by rounding.
_ROTATION_NOISE = 1e-7
_SCALE_NOISE = 3 * _ROTATION_NOISE

# An extension to add once the document is assembled: its glTF object, its name and its content.
PendingExtension = tuple[GltfProperty, str, dict[str, Any]]


def add_extension(
    document: AssembledDocument, item: GltfProperty, name: str, content: dict[str, Any]
) -> None:
    """Adds an extension to a glTF object, and lists it in `extensionsUsed`."""
    # The exporter's slow tidying drops empty lists and objects and the sign of -0.0, but passes over tuples
    # and over extras.
    item.extensions = (item.extensions or {}) | {name: resolve_references(content) or {"extras": {}}}
    if name not in document.extensions_used:
        document.extensions_used.append(name)


def set_extra(item: GltfProperty, key: str, value: Any) -> None:
    """Sets a member of a glTF object's extras, or removes the member if `value` is empty."""
    extras = {name: member for name, member in (item.extras or {}).items() if name != key}
    if value:
        extras[key] = value
    item.extras = extras or None


class Accessors:
    """Accessors over our own buffer views, whose indices are known only once the document is assembled."""

    def __init__(self, views: ViewBuffer) -> None:
        self._views = views
        self._pending: list[tuple[Reference, Reference, Array]] = []

    def store(self, array: Array) -> Reference:
        """Stores an array in a buffer view, and returns a reference to its future accessor."""
        accessor = Reference()
        self._pending.append((accessor, self._views.store(array), array))
        return accessor

    def add_to(self, document: AssembledDocument) -> None:
        """Appends the accessors to the document, and fills in the references to them."""
        for accessor, view, array in self._pending:
            accessor.index = len(document.accessors)
            members = accessor_members(array) | {"bufferView": view.index}
            document.accessors.append(private.Accessor.from_dict(members))


def new_node(name: str, children: list[GatheredNode]) -> GatheredNode:
    """Returns a node for use before the document is assembled."""
    node = private.Node.from_dict({"name": name})
    node.children = children
    return node


def append_node(document: AssembledDocument, name: str, children: Sequence[int]) -> GltfNode:
    """Adds a node at the end of the assembled document, and returns it."""
    node = private.Node.from_dict({"name": name})
    node.children = children
    document.nodes.append(node)
    return node


def add_child(document: AssembledDocument, parent: Any, name: str) -> GltfNode:
    """Adds an empty child to a gathered node, whose children the exporter has by now turned into indices."""
    parent.children = [*(parent.children or ()), len(document.nodes)]
    return append_node(document, name, [])


def set_transform(node: GatheredNode, transform: Trs, y_up: bool) -> None:
    """Sets a node's transform from one in Blender's axes. Parts that have glTF's default are left out."""
    w, *axis = Matrix(transform.rotation.tolist()).to_quaternion().normalized()[:]
    position, xyz = to_file_axes(np.array([transform.translation, axis], np.float32), y_up)
    scale = transform.scale[[0, 2, 1]] if y_up else transform.scale
    node.translation = position.tolist() if position.any() else None
    node.rotation = [*xyz.tolist(), w] if np.abs(xyz).max() > _ROTATION_NOISE else None
    node.scale = scale.astype(np.float32).tolist() if np.abs(scale - 1).max() > _SCALE_NOISE else None


def clear_transform(node: GatheredNode) -> None:
    node.translation = node.rotation = node.scale = None
