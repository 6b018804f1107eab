"""A few numbers that tell whether a mesh is still the result that a stack had on export."""

import bpy
import numpy as np

from ...mesh.arrays import finite
from ..mesh.bulk import get_layer

# As a share of how far the mesh extends from its origin.
_TOLERANCE = 1e-4


def measure(mesh: bpy.types.Mesh | None) -> list[float]:
    if mesh is None or not mesh.vertices:
        return [0.0] * 8
    points = finite(get_layer(mesh, "position", "vector", np.float32, 3)).T.astype(float)
    return [
        len(mesh.vertices),
        len(mesh.polygons),
        *points.mean(axis=1).tolist(),
        *points.std(axis=1).tolist(),
    ]


def are_alike(one: list[float], other: list[float]) -> bool:
    if len(one) != len(other) or one[:2] != other[:2]:
        return False
    return bool(np.abs(np.subtract(one[2:], other[2:])).max() <= _TOLERANCE * np.abs(one[2:]).max())
