"""Lists of indices as G4MF and HSF store them: end to end, each after its length."""

import numpy as np

from ..mesh.arrays import Array, Indices, Ragged, offsets_from_sizes, sizes_from_offsets


class CutShort(ValueError):
    def __init__(self, last_list: int) -> None:
        self.last_list = last_list


def with_lengths(lists: Ragged) -> Indices:
    sizes = sizes_from_offsets(lists.offsets)
    if len(sizes) and not np.count_nonzero(sizes != sizes[0]):
        rows = np.empty((len(sizes), sizes[0] + 1), np.int32)
        rows[:, 0], rows[:, 1:] = sizes[0], lists.values.reshape(len(sizes), -1)
        return rows.ravel()
    return np.insert(lists.values, lists.offsets[:-1], sizes)


def split_lengths(data: Indices, likely_offsets: Indices | None = None) -> tuple[Array, Ragged]:
    """The lengths as they are stored, with any sign, and the lists. Raises CutShort."""
    stride = abs(int(data[0])) + 1 if len(data) else 1
    if len(data) % stride == 0 and (data[::stride] == stride - 1).all():
        lengths, members = data[::stride], data.reshape(-1, stride)[:, 1:].ravel()
    else:
        heads = _heads(data, likely_offsets)
        lengths, members = data[heads], np.delete(data, heads)
    return lengths, Ragged(offsets_from_sizes(np.abs(lengths)), members)


def _heads(data: Indices, likely_offsets: Indices | None) -> Array:
    if likely_offsets is not None:
        places = likely_offsets + np.arange(len(likely_offsets))
        if places[-1] == len(data) and np.array_equal(data[places[:-1]], sizes_from_offsets(likely_offsets)):
            return places[:-1]
    # Each length says where the next one is, so this cannot be done on the whole array at once.
    heads, place, end, numbers = [], 0, len(data), np.ascontiguousarray(data).data
    while place < end:
        heads.append(place)
        place += abs(numbers[place]) + 1
    if place != end:
        raise CutShort(len(heads) - 1)
    return np.array(heads)
