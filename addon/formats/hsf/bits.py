"""Quantises values, and packs them into HSF's bit strings.

A bit string is a run of little-endian 32-bit words, each filled from its highest bit.

Fixed packing gives every value the same number of bits. Cascade packing stores a signed value in the
narrowest sample that can hold it. A sample of all ones means that the value is in the next, wider sample.
"""

import numpy as np

from ...mesh.arrays import Array, ranges
from ...storage.json_tree import FormatError

MAX_BITS = 31
_CASCADE_WIDTHS = (2, 6, 10, 14, 18, 22, 26, MAX_BITS)
# A sample is the value plus the bias of its width. The bias is also the largest magnitude that fits.
_CASCADE_BIASES = 2 ** (np.array(_CASCADE_WIDTHS) - 1) - 1


def quantise(values: Array, box: Array, bits: int) -> Array:
    """Rounds rows of values to integer steps across `box`, whose two rows are the minimum and the maximum."""
    sides = box[1] - box[0]
    return np.rint((values - box[0]) / np.where(sides > 0, sides, 1) * (2**bits - 1)).astype(np.int64)


def dequantise(steps: Array, box: Array | None, bits: Array | int) -> Array:
    """Turns integer steps across `box` back into values. `bits` may give a number for each axis."""
    if box is None:
        raise FormatError("has no bounding box")
    if not 1 <= np.min(bits) <= np.max(bits) <= MAX_BITS:
        raise FormatError(f"has values of {bits} bits")
    return box[0] + steps / (2.0**bits - 1) * (box[1] - box[0])


def _to_big_endian(data: memoryview) -> bytes:
    """Pads a bit string to whole words and swaps their bytes, so that the bits are in reading order."""
    return np.frombuffer(bytes(data) + bytes(-len(data) % 4), "<u4").byteswap().tobytes()


def unpack_fixed(data: memoryview, count: int, bits: int) -> Array:
    """Returns `count` unsigned integers of `bits` bits each."""
    if not 1 <= bits <= MAX_BITS or count * bits > 8 * len(data):
        raise FormatError(f"has {len(data)} bytes for {count} values of {bits} bits")
    if bits == 8:
        # Only 8-bit values are stored as plain bytes instead of in words.
        return np.frombuffer(data, np.uint8, count).astype(np.int64)
    digits = np.unpackbits(np.frombuffer(_to_big_endian(data), np.uint8), count=count * bits)
    return digits.reshape(count, bits) @ (1 << np.arange(bits)[::-1])


class CascadeReader:
    """Reads cascade-packed values. It uses a Python loop, because each value says where the next starts."""

    def __init__(self, data: memoryview) -> None:
        self._words = iter(np.frombuffer(_to_big_endian(data), ">u4").tolist())
        # The lowest `_unread_bits` bits of `_window` come next in the bit string.
        self._window = 0
        self._unread_bits = 0

    def read(self, count: int, widths: tuple[int, ...] = _CASCADE_WIDTHS) -> Array:
        """Returns the next `count` values. `widths` are the numbers of bits in the successive samples."""
        levels = [(width, 2**width - 1, 2 ** (width - 1) - 1) for width in widths]
        values = []
        # Local variables are faster than attributes in the loop below.
        words = self._words
        window = self._window
        unread_bits = self._unread_bits
        try:
            for _ in range(count):
                for width, all_ones, bias in levels:
                    if unread_bits < width:
                        window = (window & 0xFFFFFFFF) << 32 | next(words)
                        unread_bits += 32
                    unread_bits -= width
                    sample = (window >> unread_bits) & all_ones
                    if sample != all_ones:
                        values.append(sample - bias)
                        break
                else:
                    raise FormatError("has a value that is wider than 31 bits")
        except StopIteration:
            raise FormatError(f"has data for only {len(values)} of {count} values") from None
        self._window = window
        self._unread_bits = unread_bits
        return np.array(values, np.int64)


def pack_cascade(values: Array) -> bytes:
    """Returns the cascade-packed bit string of signed integers."""
    levels = np.searchsorted(_CASCADE_BIASES, np.abs(values))
    ends = np.cumsum(np.cumsum(_CASCADE_WIDTHS)[levels])
    bit_count = int(ends[-1]) if len(ends) else 0
    # Starting from all ones leaves only the last sample of each value to be written.
    digits = np.ones(bit_count + -bit_count % 32, np.uint8)
    digits[bit_count:] = 0
    for level, width in enumerate(_CASCADE_WIDTHS):
        at_level = levels == level
        samples = (values[at_level] + _CASCADE_BIASES[level]).astype(">u4").view(np.uint8).reshape(-1, 4)
        bit_indices = ranges(ends[at_level] - width, np.full(len(samples), width))
        digits[bit_indices] = np.unpackbits(samples, axis=1)[:, 32 - width :].ravel()
    return np.packbits(digits).view(">u4").astype("<u4").tobytes()
