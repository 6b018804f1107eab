"""Array types, and helpers for lists of lists that are packed into one array with offsets."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .threads import run_in_parallel

Array = NDArray[Any]
Indices = NDArray[np.int32]
Floats = NDArray[np.float32]
Mask = NDArray[np.bool_]

_BLOCK_ROWS = 2**14
# Above this many rows, a second thread saves more time than it costs.
MIN_THREADED_ROWS = 2**17
# Multiplying by 2**64 divided by the golden ratio spreads similar integers over all 64 bits.
HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Ragged(NamedTuple):
    """Lists of indices, packed into one array. List `i` is `values[offsets[i]:offsets[i + 1]]`."""

    offsets: Indices
    values: Indices


def in_blocks(compute: Callable[..., Array], *arrays: Array) -> Array:
    """Returns `compute(*arrays)`, computed in blocks of rows so that its temporary arrays stay in cache.

    Each row of the result must depend only on the same row of the inputs.
    """
    count = len(arrays[0])
    first_block = compute(*(array[:_BLOCK_ROWS] for array in arrays))
    if count <= _BLOCK_ROWS:
        return first_block
    result = np.empty((count, *first_block.shape[1:]), first_block.dtype)
    result[:_BLOCK_ROWS] = first_block
    # The threads share this iterator, so each takes the next block that is left.
    starts = iter(range(_BLOCK_ROWS, count, _BLOCK_ROWS))

    def fill() -> None:
        for start in starts:
            block = slice(start, start + _BLOCK_ROWS)
            result[block] = compute(*(array[block] for array in arrays))

    if count > MIN_THREADED_ROWS:
        run_in_parallel(fill, fill)
    else:
        fill()
    return result


def take_rows(values: Array, indices: Array) -> Array:
    """Returns `values[indices]`. It is several times faster than indexing for rows and 32-bit indices."""
    if len(indices) <= _BLOCK_ROWS:
        return values.take(indices, axis=0)
    values = np.ascontiguousarray(values)
    return in_blocks(lambda block: values.take(block, axis=0), indices)


def stack_columns(*columns: Array) -> Array:
    """Returns the same as `np.column_stack(columns)`, but faster when there are many rows."""

    def stack(*blocks: Array) -> Array:
        rows = np.empty((len(blocks[0]), len(blocks)), np.result_type(*blocks))
        for index, block in enumerate(blocks):
            rows[:, index] = block
        return rows

    return in_blocks(stack, *columns)


def zero_non_finite(values: Array) -> Array:
    """Returns the values with each NaN and infinity replaced by zero."""
    is_finite = np.isfinite(values)
    return values if is_finite.all() else np.where(is_finite, values, values.dtype.type(0))


def are_in_range(indices: Array, count: int) -> bool:
    """Returns whether every index is in `range(count)`."""
    if not indices.size:
        return True
    if indices.dtype == np.int32 and count <= 2**31:
        # A negative index is huge when it is read as unsigned, so one pass checks both bounds.
        return bool(np.maximum.reduce(indices.view(np.uint32), axis=None) < count)
    return bool((indices.dtype.kind == "u" or indices.min() >= 0) and int(indices.max()) < count)


def is_all_zero(values: Array) -> bool:
    """Returns whether every bit is zero, so -0.0 does not count as zero."""
    return not np.count_nonzero(np.ascontiguousarray(values).view(np.uint8))


def offsets_from_sizes(sizes: Array) -> Indices:
    """Returns where each list starts, and then the total: sizes [4, 3] give [0, 4, 7]."""
    offsets = np.zeros(len(sizes) + 1, np.int32)
    sizes.cumsum(dtype=np.int32, out=offsets[1:])
    return offsets


def sizes_from_offsets(offsets: Indices) -> Indices:
    return offsets[1:] - offsets[:-1]


def list_indices(offsets: Indices) -> Indices:
    """Returns, for each packed value, the index of its list: offsets [0, 2, 3] give [0, 0, 1]."""
    return np.arange(len(offsets) - 1, dtype=np.int32).repeat(sizes_from_offsets(offsets))


def successors(offsets: Indices) -> Indices:
    """Returns, for each packed value, the index of the next in its cyclic list. No list may be empty."""
    following = np.arange(1, offsets[-1] + 1, dtype=np.int32)
    following[offsets[1:] - 1] = offsets[:-1]
    return following


def next_values(values: Array, offsets: Indices) -> Array:
    """Returns `values[successors(offsets)]` without building the array of indices."""
    following = np.empty_like(values)
    following[:-1] = values[1:]
    following[offsets[1:] - 1] = values.take(offsets[:-1], axis=0)
    return following


def invert(permutation: Indices) -> Indices:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation), dtype=permutation.dtype)
    return inverse


def group_by(keys: Array, key_count: int) -> Ragged:
    """Returns, for each key in `range(key_count)`, the ascending indices at which it occurs in `keys`."""
    sizes = np.bincount(keys, minlength=key_count)
    return Ragged(offsets_from_sizes(sizes), stable_order(keys, len(sizes)))


def stable_order(keys: Array, key_count: int) -> Indices:
    """Returns the stable argsort of keys that are all in `range(key_count)`."""
    if key_count <= 2**16:
        # numpy sorts keys of up to 16 bits in linear time.
        keys = keys.astype(np.uint16)
    return keys.argsort(kind="stable").astype(np.int32)


def rows_that_differ(left: Array, right: Array) -> Mask:
    """Returns a mask of the rows that differ in any bit, so NaN equals itself and -0.0 differs from 0.0."""
    bits = np.dtype(f"u{left.dtype.itemsize}")
    unequal = left.view(bits) != right.view(bits)
    if unequal.ndim == 1:
        return unequal
    # The columns are combined one by one, because `any` is slow along short rows.
    return reduce(np.logical_or, unequal.T, np.zeros(len(unequal), bool))


def ranges(starts: Array, sizes: Array) -> Indices:
    """Returns the concatenation of `range(start, start + size)` for each start and size."""
    offsets = offsets_from_sizes(sizes)
    values = (starts - offsets[:-1]).astype(np.int32).repeat(sizes)
    values += np.arange(len(values), dtype=np.int32)
    return values


def ordered_keys(first: Array, second: Array) -> Array:
    """Packs each pair of indices into one 64-bit key, with `first` in the upper 32 bits."""
    return first.astype(np.int64) << 32 | second


def pair_keys(pairs: Array) -> Array:
    """Packs each row of two indices into one 64-bit key, which is the same for (a, b) and (b, a)."""
    return ordered_keys(np.minimum(*pairs.T), np.maximum(*pairs.T))


def find_indices(keys: Array, table: Array) -> Array:
    """Returns, for each key, an index at which it occurs in `table`, or -1 if it does not occur."""
    if not len(table):
        return np.full(len(keys), -1)
    order = np.argsort(table, kind="stable")
    indices = order[np.minimum(np.searchsorted(table, keys, sorter=order), len(table) - 1)]
    return np.where(table[indices] == keys, indices, -1)


def steps_to_end(following: Array) -> tuple[Array, Array]:
    """Returns each element's distance from the end of its linked list, and the element at that end.

    Element `i` links to `following[i]`, and a list ends at an element that links to itself.
    Elements on a cycle reach no end, and are given some element of the cycle.
    """
    steps = (following != np.arange(len(following))).astype(np.int64)
    reached = following
    # This is pointer jumping: each round doubles the distance that has been covered.
    for _ in range(len(following).bit_length()):
        steps = steps + steps[reached]
        reached = reached[reached]
    return steps, reached


def row_ids(rows: Array) -> Array:
    """Returns an ID for each row, which equal rows share. The IDs count from 0 with no gaps."""
    ids = np.zeros(len(rows), np.int64)
    for column in rows.T:
        ids = value_ids(ordered_keys(ids, value_ids(column)))
    return ids


def value_ids(values: Array) -> Array:
    """Returns the rank of each value among the distinct values, so equal values share an ID."""
    return np.unique(values, return_inverse=True)[1]


def members_by_key(keys: Array) -> dict[int, Array]:
    """Maps each distinct key, in ascending order, to the indices at which it occurs."""
    if len(keys) and keys.min() == keys.max():
        return {keys[0].item(): np.arange(len(keys), dtype=np.int32)}
    order = np.argsort(keys, kind="stable").astype(np.int32)
    distinct, starts = np.unique(keys[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts)[1:], strict=True))


def connected_components(count: int, starts: Array, ends: Array) -> Array:
    """Labels each of `count` graph nodes with the lowest node of its connected component.

    Edge `i` of the graph joins `starts[i]` and `ends[i]`, and has no direction.
    """
    labels = np.arange(count)
    while (is_unmerged := labels[starts] != labels[ends]).any():
        starts, ends = starts[is_unmerged], ends[is_unmerged]
        start_labels, end_labels = labels[starts], labels[ends]
        np.minimum.at(labels, np.maximum(start_labels, end_labels), np.minimum(start_labels, end_labels))
        while (labels[labels] != labels).any():
            labels = labels[labels]
    return labels


def cycles(following: Array) -> Ragged:
    """Returns the cycles of a permutation. Each cycle starts at its lowest element."""
    elements = np.arange(len(following))
    lowest = connected_components(len(following), elements, following)
    # Cutting each cycle just before its lowest element turns it into a linked list.
    steps, _ = steps_to_end(np.where(following == lowest, elements, following))
    _, sizes = np.unique(lowest, return_counts=True)
    return Ragged(offsets_from_sizes(sizes), np.lexsort((-steps, lowest)).astype(np.int32))


def have_distinct_corners(triangles: Array) -> Mask:
    """Returns a mask of the triangles that have three different vertices."""
    return (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)


def sums_by_key(keys: Array, rows: Array) -> Array:
    """Returns, for each key from 0 to the highest, the sum of the rows that have that key."""
    return np.column_stack([np.bincount(keys, column) for column in rows.T])
