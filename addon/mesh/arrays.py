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


def ranges(starts: Array, sizes: Array) -> Indices:
    """`range(start, start + size)` for each pair, end to end."""
    offsets = offsets_from_sizes(sizes)
    return (np.arange(offsets[-1], dtype=np.int32) + np.repeat(starts - offsets[:-1], sizes)).astype(np.int32)


def ordered_keys(first: Array, second: Array) -> Array:
    """One integer for each pair of indices."""
    return first.astype(np.int64) << 32 | second


def pair_keys(pairs: Array) -> Array:
    """One integer for each row of two indices, whichever of them comes first."""
    return ordered_keys(pairs.min(axis=1), pairs.max(axis=1))


def find(keys: Array, table: Array) -> Array:
    """For each key, a place in `table` that holds it, or -1."""
    if not len(table):
        return np.full(len(keys), -1)
    order = np.argsort(table, kind="stable")
    places = order[np.minimum(np.searchsorted(table, keys, sorter=order), len(table) - 1)]
    return np.where(table[places] == keys, places, -1)


def steps_to_end(following: Array) -> tuple[Array, Array]:
    """Follow links until an element links to itself. Gives each one's distance from that end, and the end.

    Elements on a cycle reach no end, and are given some element of the cycle.
    """
    steps, reached = (following != np.arange(len(following))).astype(np.int64), following
    for _ in range(len(following).bit_length()):
        steps, reached = steps + steps[reached], reached[reached]
    return steps, reached


def row_ids(rows: Array) -> Array:
    """A number for each row, the same for equal rows. The numbers count from 0 with no gaps."""
    ids = np.zeros(len(rows), np.int64)
    for column in rows.T:
        ids = np.unique(ordered_keys(ids, np.unique(column, return_inverse=True)[1]), return_inverse=True)[1]
    return ids


def members_by_key(keys: Array) -> dict[int, Array]:
    """For each key that occurs, ascending, the places that hold it."""
    order = np.argsort(keys, kind="stable").astype(np.int32)
    distinct, starts = np.unique(keys[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts)[1:], strict=True))


def components(count: int, ones: Array, others: Array) -> Array:
    """For each of `count` elements, the lowest that it is joined to through the given pairs."""
    labels = np.arange(count)
    while (apart := labels[ones] != labels[others]).any():
        ones, others = ones[apart], others[apart]
        one, other = labels[ones], labels[others]
        np.minimum.at(labels, np.maximum(one, other), np.minimum(one, other))
        while (labels[labels] != labels).any():
            labels = labels[labels]
    return labels


def cycles(following: Array) -> Ragged:
    """The cycles of a permutation, each from its lowest element."""
    elements = np.arange(len(following))
    firsts = components(len(following), elements, following)
    steps, _ = steps_to_end(np.where(following == firsts, elements, following))
    sizes = np.unique(firsts, return_counts=True)[1]
    return Ragged(offsets_from_sizes(sizes), np.lexsort((-steps, firsts)).astype(np.int32))


def have_distinct_corners(triangles: Array) -> Mask:
    """The rows that name three different vertices."""
    return (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)


def sums_by_key(keys: Array, rows: Array) -> Array:
    """For each key from 0 to the highest, the sum of the rows that have it."""
    return np.column_stack([np.bincount(keys, column) for column in rows.T])
