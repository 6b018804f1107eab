"""Reads the meshes that the stock exporter has gathered."""

from functools import partial
from typing import Any

import numpy as np

from ....formats.gltf.bmesh_encoding.checksums import Drawn
from ....formats.gltf.primitives import TRIANGLES
from ....formats.gltf.small import DrawnPart
from ....formats.gltf.structure import COMPONENT_TYPES
from ....mesh.arrays import Array


def triangle_primitives(gltf_mesh: Any) -> list[Any]:
    return [primitive for primitive in gltf_mesh.primitives if primitive.mode in (None, TRIANGLES)]


def indices_of(primitive: Any) -> Array:
    accessor = primitive.indices
    return np.frombuffer(accessor.buffer_view.data, COMPONENT_TYPES[accessor.component_type])


def drawn(gltf_mesh: Any) -> list[Drawn]:
    parts = []
    for primitive in gltf_mesh.primitives:
        positions = _floats(primitive, "POSITION")
        indices = indices_of(primitive) if primitive.indices else np.arange(len(positions))
        parts.append((TRIANGLES if primitive.mode is None else primitive.mode, positions, indices))
    return parts


def drawn_parts(gltf_mesh: Any) -> list[DrawnPart]:
    return [
        DrawnPart(indices_of(each), _floats(each, "POSITION"), partial(_floats, each))
        for each in triangle_primitives(gltf_mesh)
    ]


def _floats(primitive: Any, key: str) -> Any:
    accessor = primitive.attributes.get(key)
    if accessor is None or COMPONENT_TYPES[accessor.component_type] != np.float32:
        return None
    return np.frombuffer(accessor.buffer_view.data, np.float32).reshape(accessor.count, -1)


def is_skinned(gltf_mesh: Any) -> bool:
    return "JOINTS_0" in gltf_mesh.primitives[0].attributes
