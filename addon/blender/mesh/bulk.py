"""Reads and writes Blender's collections as whole arrays. With a matching dtype, that is one memory copy."""

import bpy
import numpy as np
from numpy.typing import DTypeLike

from ...mesh.arrays import Array, Indices
from ..stubs import RnaCollection

# Blender matches a type by its name in C. On Windows, numpy 1.26 calls its int32 `long`, which is no match.
# The keys are a kind and a size, such as "i4".
_C_TYPES = {np.dtype(scalar).str[1:]: np.dtype(scalar) for scalar in (np.intc, np.uintc, np.longlong)}


def c_type(dtype: np.dtype[np.generic]) -> np.dtype[np.generic]:
    """Returns the equivalent dtype that Blender copies in one step. It has no explicit byte order."""
    return _C_TYPES.get(dtype.str[1:], np.dtype(dtype.type))


def get_array(collection: RnaCollection, member: str, dtype: DTypeLike, width: int = 1) -> Array:
    """Returns one property of every item, with a row for each item if `width` is more than 1."""
    values = np.empty(len(collection) * width, dtype)
    if values.size:
        collection.foreach_get(member, values.view(c_type(values.dtype)))
    return values if width == 1 else values.reshape(-1, width)


def attribute_data(attribute: bpy.types.Attribute) -> RnaCollection:
    """Returns an attribute's `data`. Every attribute has it, but the stubs give it only to the subclasses."""
    return attribute.data  # type: ignore[attr-defined]


def layer_data(mesh: bpy.types.Mesh, name: str) -> RnaCollection:
    """Returns the `data` of the mesh's attribute of this name."""
    return attribute_data(mesh.attributes[name])


def read_layer(mesh: bpy.types.Mesh, name: str, member: str, dtype: DTypeLike, width: int = 1) -> Array:
    """Returns an attribute's values, or an empty array if the mesh lacks the attribute.

    Even a built-in attribute may be missing if its domain has no elements.
    """
    if name not in mesh.attributes:
        return np.empty(0 if width == 1 else (0, width), dtype)
    return get_array(layer_data(mesh, name), member, dtype, width)


def get_unsigned(collection: RnaCollection, member: str, width: int = 1) -> Indices:
    """Returns an unsigned property as int32. Asked for int32, Blender would convert it item by item."""
    return get_array(collection, member, np.uint32, width).view(np.int32)


def set_array(collection: RnaCollection, member: str, values: Array) -> None:
    """Sets one property of every item."""
    if values.size:
        dtype = c_type(values.dtype)
        collection.foreach_set(member, np.ascontiguousarray(values, dtype).ravel().view(dtype))
