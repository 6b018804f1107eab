"""Sums a mesh up in a few numbers, which tell whether it is still the mesh that was exported."""

import bpy
import numpy as np

from ...mesh.arrays import zero_non_finite
from ..mesh.bulk import read_layer

# This is a share of how far the mesh extends from its origin.
_TOLERANCE = 1e-4


def measure_mesh(mesh: bpy.types.Mesh | None) -> list[float]:
    """Returns the numbers of vertices and faces, and the mean and standard deviation of x, y and z."""
    if mesh is None or not mesh.vertices:
        return [0.0] * 8
    points = zero_non_finite(read_layer(mesh, "position", "vector", np.float32, 3)).T.astype(float)
    counts = [len(mesh.vertices), len(mesh.polygons)]
    return [*counts, *(float(f"{value:.9g}") for value in (*points.mean(axis=1), *points.std(axis=1)))]


def measures_match(expected: list[float], actual: list[float]) -> bool:
    if len(expected) != len(actual) or expected[:2] != actual[:2]:
        return False
    error = np.abs(np.subtract(expected[2:], actual[2:])).max()
    return bool(error <= _TOLERANCE * np.abs(expected[2:]).max())
