"""Whole-array access to Blender's collections. With a matching dtype it is one copy of the bytes."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..mesh.arrays import Array


def get_array(collection: Any, member: str, dtype: DTypeLike, width: int = 1) -> Array:
    values = np.empty(len(collection) * width, dtype)
    if values.size:
        collection.foreach_get(member, values)
    return values if width == 1 else values.reshape(-1, width)


def get_layer(mesh: Any, name: str, member: str, dtype: DTypeLike, width: int = 1) -> Array:
    """An attribute's values; none if the mesh lacks it, as it may where it has no such elements."""
    return get_array(mesh.attributes[name].data if name in mesh.attributes else (), member, dtype, width)


def set_array(collection: Any, member: str, values: Array) -> None:
    if values.size:
        collection.foreach_set(member, np.ascontiguousarray(values).reshape(-1))
