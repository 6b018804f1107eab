"""Between byte colours (sRGB) and float colours (linear). Every byte survives the way there and back."""

import numpy as np

from .arrays import Array, Floats

_STEPS = np.arange(256) / 255
_LINEAR = np.where(_STEPS <= 0.04045, _STEPS / 12.92, ((_STEPS + 0.055) / 1.055) ** 2.4)


def bytes_to_linear(colors: Array) -> Floats:
    return np.column_stack([_LINEAR[colors[:, :3]], _STEPS[colors[:, 3]]]).astype(np.float32)


def linear_to_bytes(colors: Floats) -> Array:
    return np.column_stack([_nearest(_LINEAR, colors[:, :3]), _nearest(_STEPS, colors[:, 3])])


def _nearest(levels: Array, values: Array) -> Array:
    return np.searchsorted((levels[:-1] + levels[1:]) / 2, values).astype(np.uint8)
