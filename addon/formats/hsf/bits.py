"""Quantised values, and HSF's bit strings: little-endian words, each filled from its highest bit."""

import numpy as np

from ...mesh.arrays import Array, ranges
from ...storage.json_tree import FormatError

# A sample of all ones says that the value is in the next, wider one.
_CASCADE = (2, 6, 10, 14, 18, 22, 26, 31)
_ZEROS = 2 ** (np.array(_CASCADE) - 1) - 1


def quantise(values: Array, box: Array, bits: int) -> Array:
    """`box` has the lowest row and the highest."""
    sides = box[1] - box[0]
    return np.rint((values - box[0]) / np.where(sides > 0, sides, 1) * (2**bits - 1)).astype(np.int64)


def dequantise(steps: Array, box: Array | None, bits: Array | int) -> Array:
    if box is None:
        raise FormatError("has no bounding box")
    if not 1 <= np.min(bits) <= np.max(bits) <= 31:
        raise FormatError(f"has values of {bits} bits")
    return box[0] + steps / (2.0**bits - 1) * (box[1] - box[0])


def _as_bytes(data: memoryview) -> bytes:
    """With the highest bit first."""
    return np.frombuffer(bytes(data) + bytes(-len(data) % 4), "<u4").byteswap().tobytes()


def unpack_fixed(data: memoryview, count: int, bits: int) -> Array:
    if not 1 <= bits <= 31 or count * bits > 8 * len(data):
        raise FormatError(f"has {len(data)} bytes for {count} values of {bits} bits")
    if bits == 8:  # These alone are in plain order.
        return np.frombuffer(data, np.uint8, count).astype(np.int64)
    digits = np.unpackbits(np.frombuffer(_as_bytes(data), np.uint8), count=count * bits)
    return digits.reshape(count, bits) @ (1 << np.arange(bits)[::-1])


class CascadeReader:
    """Each value says where the next one starts, so this is a loop."""

    def __init__(self, data: memoryview) -> None:
        self._words = iter(np.frombuffer(_as_bytes(data), ">u4").tolist())
        self._window = self._held = 0

    def read(self, count: int, widths: tuple[int, ...] = _CASCADE) -> Array:
        samples = [(width, 2**width - 1, 2 ** (width - 1) - 1) for width in widths]
        values, words, window, held = [], self._words, self._window, self._held
        try:
            for _ in range(count):
                for width, ones, zero in samples:
                    if held < width:
                        window, held = (window & 0xFFFFFFFF) << 32 | next(words), held + 32
                    held -= width
                    if (sample := window >> held & ones) != ones:
                        values.append(sample - zero)
                        break
                else:
                    raise FormatError("has a value that is wider than 31 bits")
        except StopIteration:
            raise FormatError(f"has data for only {len(values)} of {count} values") from None
        self._window, self._held = window, held
        return np.array(values, np.int64)


def pack_cascade(values: Array) -> bytes:
    levels = np.searchsorted(_ZEROS, np.abs(values))
    ends = np.cumsum(np.cumsum(_CASCADE)[levels])
    length = int(ends[-1]) if len(ends) else 0
    digits = np.ones(length + -length % 32, np.uint8)
    digits[length:] = 0
    for level, width in enumerate(_CASCADE):
        chosen = levels == level
        samples = (values[chosen] + _ZEROS[level]).astype(">u4").view(np.uint8).reshape(-1, 4)
        places = ranges(ends[chosen] - width, np.full(len(samples), width))
        digits[places] = np.unpackbits(samples, axis=1)[:, 32 - width :].ravel()
    return np.packbits(digits).view(">u4").astype("<u4").tobytes()
