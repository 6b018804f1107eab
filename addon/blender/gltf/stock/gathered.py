"""Reads the meshes that the stock exporter has gathered."""

from functools import partial

import numpy as np

from ....formats.gltf.bmesh_encoding.checksums import Drawn
from ....formats.gltf.primitives import TRIANGLES
from ....formats.gltf.small import DrawnPrimitive
from ....formats.gltf.structure import COMPONENT_TYPES
from ....mesh.arrays import Array
from ...access import present
from .protocols import GatheredMesh, GatheredPrimitive


def triangle_primitives(gltf_mesh: GatheredMesh) -> list[GatheredPrimitive]:
    return [primitive for primitive in gltf_mesh.primitives if primitive.mode in (None, TRIANGLES)]


def indices_of(primitive: GatheredPrimitive) -> Array:
    """Returns the index buffer of a primitive that has one, without copying it."""
    accessor = present(primitive.indices)
    return np.frombuffer(accessor.buffer_view.data, COMPONENT_TYPES[accessor.component_type])


def drawn(gltf_mesh: GatheredMesh) -> list[Drawn]:
    """Returns the mode, the positions and the indices of each primitive, for checksums."""
    parts = []
    for primitive in gltf_mesh.primitives:
        positions = _positions(primitive)
        indices = indices_of(primitive) if primitive.indices else np.arange(len(positions))
        parts.append((TRIANGLES if primitive.mode is None else primitive.mode, positions, indices))
    return parts


def drawn_parts(gltf_mesh: GatheredMesh) -> list[DrawnPrimitive]:
    """Returns the arrays of each primitive of triangles, for the Small layout."""
    return [
        DrawnPrimitive(indices_of(primitive), _positions(primitive), partial(_float_attribute, primitive))
        for primitive in triangle_primitives(gltf_mesh)
    ]


def _positions(primitive: GatheredPrimitive) -> Array:
    return present(_float_attribute(primitive, "POSITION"))


def _float_attribute(primitive: GatheredPrimitive, key: str) -> Array | None:
    """Returns the values of an attribute, or None if the primitive does not have it as floats."""
    accessor = primitive.attributes.get(key)
    if accessor is None or COMPONENT_TYPES[accessor.component_type] != np.float32:
        return None
    return np.frombuffer(accessor.buffer_view.data, np.float32).reshape(accessor.count, -1)


def is_skinned(gltf_mesh: GatheredMesh) -> bool:
    return "JOINTS_0" in gltf_mesh.primitives[0].attributes
