"""Between the model's conventions and those of glTF and G4MF, where Y is up and V runs downwards."""

import numpy as np

from ...mesh.arrays import Array, Floats, Mask, in_blocks, side_by_side
from ...mesh.compare import COORDINATE_TOLERANCE


def to_file_axes(vectors: Floats, y_up: bool = True) -> Floats:
    return side_by_side(vectors[:, 0], vectors[:, 2], -vectors[:, 1]) if y_up else vectors


def from_file_axes(vectors: Floats, y_up: bool = True) -> Floats:
    return side_by_side(vectors[:, 0], -vectors[:, 2], vectors[:, 1]) if y_up else vectors


def to_model_space(y_up: bool) -> Array:
    """The rotation matrix of `from_file_axes`."""
    return from_file_axes(np.eye(3, dtype=np.float32), y_up).T.astype(np.float64)


def flip_v(uvs: Floats) -> Floats:
    """Its own inverse, up to rounding."""
    with np.errstate(invalid="ignore"):  # Blender can hold NaN as a UV.
        return _flip_v(uvs)


def _flip_v(uvs: Floats) -> Floats:
    flipped = uvs.copy()
    np.subtract(1, uvs[:, 1], out=flipped[:, 1])
    return flipped


def uvs_that_change(uvs: Floats, written: Floats) -> Mask:
    """Those that `written` does not give back. Far from the origin, flipping V rounds too much away."""

    def change(own: Floats, block: Floats) -> Mask:
        is_close = np.abs(_flip_v(_flip_v(block)) - own) <= COORDINATE_TOLERANCE
        return ~(is_close[:, 0] & is_close[:, 1])

    with np.errstate(invalid="ignore"):
        return in_blocks(change, uvs, written)
