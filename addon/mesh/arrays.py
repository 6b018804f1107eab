"""Array types, and helpers for lists of lists that are packed into one array with offsets."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Indices = NDArray[np.int32]
Floats = NDArray[np.float32]
Mask = NDArray[np.bool_]


class Ragged(NamedTuple):
    """Lists of indices. List `i` is `values[offsets[i]:offsets[i + 1]]`."""

    offsets: Indices
    values: Indices


def offsets_from_sizes(sizes: Array) -> Indices:
    offsets = np.zeros(len(sizes) + 1, np.int32)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def owners(offsets: Indices) -> Indices:
    """For each packed value, the list that it belongs to."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))


def successors(offsets: Indices) -> Indices:
    """For each packed value, the next one round its list. No list may be empty."""
    following = np.arange(1, offsets[-1] + 1, dtype=np.int32)
    following[offsets[1:] - 1] = offsets[:-1]
    return following


def invert(permutation: Indices) -> Indices:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation), dtype=permutation.dtype)
    return inverse


def group_by(keys: Array, key_count: int) -> Ragged:
    """For each key, the places in `keys` that hold it, ascending."""
    sizes = np.bincount(keys, minlength=key_count)
    return Ragged(offsets_from_sizes(sizes), np.argsort(keys, kind="stable").astype(np.int32))


def rows_that_differ(left: Array, right: Array) -> Mask:
    """Compare bit for bit, so that NaN equals itself and -0.0 does not equal 0.0."""
    bits = np.dtype(f"u{left.dtype.itemsize}")
    unequal = left.view(bits) != right.view(bits)
    return unequal.any(axis=1) if unequal.ndim > 1 else unequal
