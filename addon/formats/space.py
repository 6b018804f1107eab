"""Between the model's conventions and those of glTF and G4MF, where Y is up and V runs downwards."""

import numpy as np

from ..mesh.arrays import Floats


def to_file_axes(vectors: Floats, y_up: bool = True) -> Floats:
    return np.column_stack([vectors[:, 0], vectors[:, 2], -vectors[:, 1]]) if y_up else vectors


def from_file_axes(vectors: Floats, y_up: bool = True) -> Floats:
    return np.column_stack([vectors[:, 0], -vectors[:, 2], vectors[:, 1]]) if y_up else vectors


def flip_v(uvs: Floats) -> Floats:
    """Its own inverse, up to rounding."""
    flipped = uvs.copy()
    flipped[:, 1] = 1 - uvs[:, 1]
    return flipped
