"""Converts between byte colours (sRGB) and float colours (linear). Every byte survives a round trip."""

import numpy as np

from .arrays import Array, Floats

# These tables hold the value of each of the 256 bytes. Alpha is linear, and RGB follows the sRGB curve.
_ALPHA_LEVELS = np.arange(256) / 255
_RGB_LEVELS = np.where(
    _ALPHA_LEVELS <= 0.04045, _ALPHA_LEVELS / 12.92, ((_ALPHA_LEVELS + 0.055) / 1.055) ** 2.4
)


def bytes_to_linear(colors: Array) -> Floats:
    """Converts rows of sRGB bytes with alpha to linear RGBA."""
    return np.column_stack([_RGB_LEVELS[colors[:, :3]], _ALPHA_LEVELS[colors[:, 3]]]).astype(np.float32)


def linear_to_bytes(colors: Floats) -> Array:
    """Converts rows of linear RGBA to the nearest sRGB bytes with alpha."""
    rgb = _nearest_bytes(_RGB_LEVELS, colors[:, :3])
    alpha = _nearest_bytes(_ALPHA_LEVELS, colors[:, 3])
    return np.column_stack([rgb, alpha])


def _nearest_bytes(levels: Array, values: Array) -> Array:
    midpoints = (levels[:-1] + levels[1:]) / 2
    return np.searchsorted(midpoints, values).astype(np.uint8)
