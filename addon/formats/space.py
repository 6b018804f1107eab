"""Between the model's conventions and those of glTF and G4MF, where Y is up and V runs downwards."""

import numpy as np

from ..mesh.arrays import Array, Floats


def to_file_axes(vectors: Floats, y_up: bool = True) -> Floats:
    return np.column_stack([vectors[:, 0], vectors[:, 2], -vectors[:, 1]]) if y_up else vectors


def from_file_axes(vectors: Floats, y_up: bool = True) -> Floats:
    return np.column_stack([vectors[:, 0], -vectors[:, 2], vectors[:, 1]]) if y_up else vectors


def to_model_space(y_up: bool) -> Array:
    """The rotation matrix of `from_file_axes`."""
    return from_file_axes(np.eye(3, dtype=np.float32), y_up).T.astype(np.float64)


def flip_v(uvs: Floats) -> Floats:
    """Its own inverse, up to rounding."""
    flipped = uvs.copy()
    flipped[:, 1] = 1 - uvs[:, 1]
    return flipped
