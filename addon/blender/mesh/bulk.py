"""Whole-array access to Blender's collections. With a matching dtype it is one copy of the bytes."""

from typing import Any

import bpy
import numpy as np
from numpy.typing import DTypeLike

from ...mesh.arrays import Array, Indices

# Blender goes by a type's name in C. On Windows, numpy 1.26 calls its int32 `long`, which is no match.
_C_TYPES = {np.dtype(each).str[1:]: np.dtype(each) for each in (np.intc, np.uintc, np.longlong)}


def c_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The same type as Blender wants it. One that spells out its byte order would be no match either."""
    return _C_TYPES.get(dtype.str[1:], np.dtype(dtype.type))


def get_array(collection: Any, member: str, dtype: DTypeLike, width: int = 1) -> Array:
    values = np.empty(len(collection) * width, dtype)
    if values.size:
        collection.foreach_get(member, values.view(c_type(values.dtype)))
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
        plain = c_type(values.dtype)
        collection.foreach_set(member, np.ascontiguousarray(values, plain).ravel().view(plain))
