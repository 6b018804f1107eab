"""Converts between Blender's conventions and those of glTF and G4MF, where Y is up and V runs downwards."""

import numpy as np

from ...mesh.arrays import Array, Floats, Mask, in_blocks, stack_columns
from ...mesh.compare import COORDINATE_TOLERANCE


def to_file_axes(vectors: Floats, y_up: bool = True) -> Floats:
    """Converts vectors from Z up to Y up, or returns them unchanged if the file is not `y_up`."""
    return stack_columns(vectors[:, 0], vectors[:, 2], -vectors[:, 1]) if y_up else vectors


def from_file_axes(vectors: Floats, y_up: bool = True) -> Floats:
    """Converts vectors from Y up to Z up, or returns them unchanged if the file is not `y_up`."""
    return stack_columns(vectors[:, 0], -vectors[:, 2], vectors[:, 1]) if y_up else vectors


def file_to_blender_rotation(y_up: bool) -> Array:
    """Returns the 3x3 rotation matrix that does what `from_file_axes` does."""
    return from_file_axes(np.eye(3, dtype=np.float32), y_up).T.astype(np.float64)


def flip_v(uvs: Floats) -> Floats:
    """Returns the UVs with V replaced by 1 - V. This converts in both directions, up to rounding."""
    # Blender can hold NaN as a UV.
    with np.errstate(invalid="ignore"):
        return _flip_v(uvs)


def _flip_v(uvs: Floats) -> Floats:
    flipped = uvs.copy()
    np.subtract(1, uvs[:, 1], out=flipped[:, 1])
    return flipped


def uvs_that_change(uvs: Floats, written: Floats) -> Mask:
    """Returns which of `uvs` a reader would not get back from a file that is given the UVs `written`.

    Even equal UVs can change: far from the origin, flipping V and flipping it back rounds too much away.
    """

    def is_changed(original_block: Floats, written_block: Floats) -> Mask:
        read_back = _flip_v(_flip_v(written_block))
        is_close = np.abs(read_back - original_block) <= COORDINATE_TOLERANCE
        return ~(is_close[:, 0] & is_close[:, 1])

    with np.errstate(invalid="ignore"):
        return in_blocks(is_changed, uvs, written)
