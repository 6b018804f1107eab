"""Array types, and helpers for lists of lists that are packed into one array with offsets."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .threads import together

Array = NDArray[Any]
Indices = NDArray[np.int32]
Floats = NDArray[np.float32]
Mask = NDArray[np.bool_]

_BLOCK_ROWS = 2**14
# From here on, a second thread saves more time than it costs.
SHARED_ROWS = 2**17


class Ragged(NamedTuple):
    """Lists of indices. List `i` is `values[offsets[i]:offsets[i + 1]]`."""

    offsets: Indices
    values: Indices


def in_blocks(compute: Callable[..., Array], *arrays: Array) -> Array:
    """`compute(*arrays)`, where each row depends on that row alone. Its temporaries then stay in cache."""
    count = len(arrays[0])
    first = compute(*(each[:_BLOCK_ROWS] for each in arrays))
    if count <= _BLOCK_ROWS:
        return first
    result = np.empty((count, *first.shape[1:]), first.dtype)
    result[:_BLOCK_ROWS] = first
    starts = iter(range(_BLOCK_ROWS, count, _BLOCK_ROWS))  # Each thread takes the next that is left.

    def fill() -> None:
        for start in starts:
            block = slice(start, start + _BLOCK_ROWS)
            result[block] = compute(*(each[block] for each in arrays))

    if count > SHARED_ROWS:
        together(fill, fill)
    else:
        fill()
    return result


def pick(values: Array, indices: Array) -> Array:
    """`values[indices]`, several times faster for rows and for 32-bit indices."""
    if len(indices) <= _BLOCK_ROWS:
        return values.take(indices, axis=0)
    values = np.ascontiguousarray(values)
    return in_blocks(lambda block: values.take(block, axis=0), indices)


def side_by_side(*columns: Array) -> Array:
    """`np.column_stack`, for many rows."""

    def stack(*blocks: Array) -> Array:
        rows = np.empty((len(blocks[0]), len(blocks)), np.result_type(*blocks))
        for index, block in enumerate(blocks):
            rows[:, index] = block
        return rows

    return in_blocks(stack, *columns)


def finite(values: Array) -> Array:
    """With zero for NaN and infinity."""
    is_finite = np.isfinite(values)
    return values if is_finite.all() else np.where(is_finite, values, values.dtype.type(0))


def are_below(indices: Array, count: int) -> bool:
    """Whether all are from 0 and below `count`."""
    if not indices.size:
        return True
    if indices.dtype == np.int32 and count <= 2**31:  # As unsigned, a negative one is the largest.
        return bool(np.maximum.reduce(indices.view(np.uint32), axis=None) < count)
    return bool((indices.dtype.kind == "u" or indices.min() >= 0) and int(indices.max()) < count)


def is_all_zero(values: Array) -> bool:
    """Bit for bit, so -0.0 is not."""
    return not np.count_nonzero(np.ascontiguousarray(values).view(np.uint8))


def offsets_from_sizes(sizes: Array) -> Indices:
    offsets = np.zeros(len(sizes) + 1, np.int32)
    sizes.cumsum(dtype=np.int32, out=offsets[1:])
    return offsets


def sizes_from_offsets(offsets: Indices) -> Indices:
    return offsets[1:] - offsets[:-1]


def owners(offsets: Indices) -> Indices:
    """For each packed value, the list that it belongs to."""
    return np.arange(len(offsets) - 1, dtype=np.int32).repeat(sizes_from_offsets(offsets))


def successors(offsets: Indices) -> Indices:
    """For each packed value, the next one round its list. No list may be empty."""
    following = np.arange(1, offsets[-1] + 1, dtype=np.int32)
    following[offsets[1:] - 1] = offsets[:-1]
    return following


def next_values(values: Array, offsets: Indices) -> Array:
    """`values[successors(offsets)]`."""
    following = np.empty_like(values)
    following[:-1] = values[1:]
    following[offsets[1:] - 1] = values.take(offsets[:-1], axis=0)
    return following


def invert(permutation: Indices) -> Indices:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation), dtype=permutation.dtype)
    return inverse


def group_by(keys: Array, key_count: int) -> Ragged:
    """For each key, the places in `keys` that hold it, ascending."""
    sizes = np.bincount(keys, minlength=key_count)
    return Ragged(offsets_from_sizes(sizes), stable_order(keys, len(sizes)))


def stable_order(keys: Array, key_count: int) -> Indices:
    """numpy sorts keys of up to 16 bits in linear time."""
    return (keys.astype(np.uint16) if key_count <= 2**16 else keys).argsort(kind="stable").astype(np.int32)


def rows_that_differ(left: Array, right: Array) -> Mask:
    """Compare bit for bit, so that NaN equals itself and -0.0 does not equal 0.0."""
    bits = np.dtype(f"u{left.dtype.itemsize}")
    unequal = left.view(bits) != right.view(bits)
    # `any` is slow along short rows.
    return reduce(np.logical_or, unequal.T, np.zeros(len(unequal), bool)) if unequal.ndim > 1 else unequal


def ranges(starts: Array, sizes: Array) -> Indices:
    """`range(start, start + size)` for each pair, end to end."""
    offsets = offsets_from_sizes(sizes)
    values = (starts - offsets[:-1]).astype(np.int32).repeat(sizes)
    values += np.arange(len(values), dtype=np.int32)
    return values


def ordered_keys(first: Array, second: Array) -> Array:
    """One integer for each pair of indices."""
    return first.astype(np.int64) << 32 | second


def pair_keys(pairs: Array) -> Array:
    """One integer for each row of two indices, whichever of them comes first."""
    return ordered_keys(np.minimum(*pairs.T), np.maximum(*pairs.T))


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
    if len(keys) and keys.min() == keys.max():
        return {keys[0].item(): np.arange(len(keys), dtype=np.int32)}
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
