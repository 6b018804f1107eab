"""Whole-array access to Blender's collections. With a matching dtype it is one copy of the bytes."""

from typing import Any

import bpy
import numpy as np
from numpy.typing import DTypeLike

from ...mesh.arrays import Array, Indices


def get_array(collection: Any, member: str, dtype: DTypeLike, width: int = 1) -> Array:
    values = np.empty(len(collection) * width, dtype)
    if values.size:
        collection.foreach_get(member, values)
    return values if width == 1 else values.reshape(-1, width)


def layer_data(mesh: bpy.types.Mesh, name: str) -> Any:
    layer: Any = mesh.attributes[name]
    return layer.data


def get_layer(mesh: bpy.types.Mesh, name: str, member: str, dtype: DTypeLike, width: int = 1) -> Array:
    """An attribute's values; none if the mesh lacks it, as it may where it has no such elements."""
    return get_array(layer_data(mesh, name) if name in mesh.attributes else (), member, dtype, width)


def get_unsigned(collection: Any, member: str, width: int = 1) -> Indices:
    """For a member that Blender declares unsigned, which it would else convert element by element."""
    return get_array(collection, member, np.uint32, width).view(np.int32)


def set_array(collection: Any, member: str, values: Array) -> None:
    if values.size:
        # A type that spells out its byte order is no match, even if that is the machine's own.
        plain = np.dtype(values.dtype.type)
        collection.foreach_set(member, np.ascontiguousarray(values, plain).ravel().view(plain))
