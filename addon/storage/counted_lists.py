"""Converts lists of indices to and from one array in which each list follows its length.

G4MF and HSF store lists in this way: a triangle and an edge become `3 a b c 2 d e`.
"""

import numpy as np

from ..mesh.arrays import Array, Indices, Ragged, offsets_from_sizes, sizes_from_offsets


class TruncatedListError(ValueError):
    """The data ends in the middle of a list. `last_list` is the index of that list."""

    def __init__(self, last_list: int) -> None:
        self.last_list = last_list


def with_lengths(lists: Ragged) -> Indices:
    """Returns the lists as one array, with each list's length before its values."""
    sizes = sizes_from_offsets(lists.offsets)
    if len(sizes) and not np.count_nonzero(sizes != sizes[0]):
        # Lists that all have one length form a table, which is quicker to fill.
        rows = np.empty((len(sizes), sizes[0] + 1), np.int32)
        rows[:, 0] = sizes[0]
        rows[:, 1:] = lists.values.reshape(len(sizes), -1)
        return rows.ravel()
    return np.insert(lists.values, lists.offsets[:-1], sizes)


def split_lengths(data: Indices, likely_offsets: Indices | None = None) -> tuple[Array, Ragged]:
    """Returns the stored lengths, which may be negative, and the lists. Raises TruncatedListError.

    `likely_offsets` is a guess at the offsets of the lists. If it is right, it saves a Python loop.
    """
    stride = abs(int(data[0])) + 1 if len(data) else 1
    if len(data) % stride == 0 and (data[::stride] == stride - 1).all():
        # All lists have the same length.
        lengths = data[::stride]
        values = data.reshape(-1, stride)[:, 1:].ravel()
    else:
        length_indices = _find_lengths(data, likely_offsets)
        lengths = data[length_indices]
        values = np.delete(data, length_indices)
    return lengths, Ragged(offsets_from_sizes(np.abs(lengths)), values)


def _find_lengths(data: Indices, likely_offsets: Indices | None) -> Array:
    """Returns the indices in `data` at which the lengths are stored."""
    if likely_offsets is not None:
        guess = likely_offsets + np.arange(len(likely_offsets))
        if guess[-1] == len(data) and np.array_equal(data[guess[:-1]], sizes_from_offsets(likely_offsets)):
            return guess[:-1]
    # Each length says where the next one is, so this cannot be done on the whole array at once.
    numbers = np.ascontiguousarray(data).data
    end = len(data)
    length_indices = []
    index = 0
    while index < end:
        length_indices.append(index)
        index += abs(numbers[index]) + 1
    if index != end:
        raise TruncatedListError(len(length_indices) - 1)
    return np.array(length_indices)
