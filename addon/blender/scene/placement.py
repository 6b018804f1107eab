"""Gives an object any transform relative to its parent."""

import bpy
import numpy as np
from mathutils import Matrix

from ...mesh.arrays import Array

# Matrices go through float32 several times on their way.
_TOLERANCE = 1e-4


def place_object(obj: bpy.types.Object, matrix: Array) -> bool:
    """Returns False if the matrix has a shear, which only an object with a parent can take."""
    if matrices_close(matrix, np.eye(4), tolerance=_TOLERANCE / 100):
        return True
    obj.matrix_basis = Matrix(matrix.tolist())
    if matrices_close(np.array(obj.matrix_basis), matrix):
        return True
    if obj.parent:
        obj.matrix_basis = Matrix()
        obj.matrix_parent_inverse = Matrix(matrix.tolist())
    return obj.parent is not None


def matrices_close(matrices: Array, reference: Array, tolerance: float = _TOLERANCE) -> bool:
    """Linear parts are measured against their own size, so that a small scale hides no rotation."""
    error = np.abs(matrices - reference)
    linear_size, size = np.abs(reference[:3, :3]).max(), np.abs(reference[:3]).max()
    return bool(error[..., :3, :3].max() <= tolerance * linear_size and error.max() <= tolerance * size)
