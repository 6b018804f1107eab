"""Reads accessors, and checks that each one suits what it is used for."""

import numpy as np
from numpy.typing import DTypeLike

from ...mesh.arrays import Array, Indices, Ragged
from ...storage.counted_lists import TruncatedListError, split_lengths
from ...storage.json_tree import JsonNode
from ...storage.packing import check_range
from .source import Source

_FLOAT_TYPES = ("float16", "float32", "float64")
_INTEGER_TYPES = ("int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64")
_DTYPES = {name: np.dtype(name).newbyteorder("<") for name in _FLOAT_TYPES + _INTEGER_TYPES}


def _float8_values() -> Array:
    """Returns the value of each of the 256 float8 bit patterns, since numpy has no such type.

    A float8 has one sign bit, four bits of exponent and three of mantissa, laid out as in IEEE 754.
    """
    bias = 7
    bits = np.arange(256)
    exponent = (bits >> 3) & 0b1111
    mantissa = (bits & 0b111) / 8
    subnormal = mantissa * 2.0 ** (1 - bias)
    normal = (1 + mantissa) * 2.0 ** (exponent - bias)
    magnitude = np.where(exponent == 0, subnormal, normal)
    is_special = exponent == 0b1111
    magnitude[is_special] = np.where(mantissa[is_special] == 0, np.inf, np.nan)
    is_negative = bits >= 0b1000_0000
    return np.where(is_negative, -magnitude, magnitude).astype(np.float32)


_FLOAT8_VALUES = _float8_values()


def read_accessor(source: Source, reference: JsonNode) -> Array:
    """Returns an accessor's values in their stored type, with the shape (elements, components)."""
    accessor = source.item("accessors", reference)
    type_node = accessor["primitiveType"] or accessor["componentType"]
    type_name = type_node.text()
    is_float8 = type_name == "float8"
    if not is_float8 and type_name not in _DTYPES:
        raise type_node.error(f"is {type_name}, which Polykeep does not read")
    dtype = _DTYPES["uint8" if is_float8 else type_name]
    data = source.read_buffer_view(accessor["bufferView"])
    width = accessor["vectorSize"].index(default=1)
    if width == 0:
        raise accessor["vectorSize"].error("must be positive")
    if len(data) % (width * dtype.itemsize):
        raise accessor.error(f"must fill its view with whole elements of {width * dtype.itemsize} bytes")
    offset = source.item("bufferViews", accessor["bufferView"])["byteOffset"]
    if offset.number(0.0) % dtype.itemsize:
        source.note_broken_rule(offset, f"must be a multiple of {dtype.itemsize}")
    values = np.require(np.frombuffer(data, dtype), requirements=["ALIGNED"]).reshape(-1, width)
    return _FLOAT8_VALUES[values] if is_float8 else values


def read_floats(source: Source, reference: JsonNode, *widths: int) -> Array:
    """Returns an accessor's values as finite float32. `widths`, if given, are the allowed vectorSizes."""
    values = read_accessor(source, reference)
    if widths and values.shape[1] not in widths:
        raise reference.error(f"must be an accessor with a vectorSize of {' or '.join(map(str, widths))}")
    with np.errstate(over="ignore"):
        floats = values.astype(np.float32, copy=False)
    if not np.isfinite(floats).all():
        raise reference.error("must be an accessor of finite numbers")
    return floats


def read_indices(source: Source, reference: JsonNode, below: int = 2**31, width: int | None = 1) -> Indices:
    """Returns an accessor's values as int32 indices, each less than `below`.

    The result has rows if `width` is more than 1, and is otherwise flat. A `width` of None accepts any
    vectorSize.
    """
    values = read_accessor(source, reference)
    if values.dtype.kind == "f":
        raise reference.error("must be an accessor of integers")
    if width and values.shape[1] != width:
        rule = f"must be an accessor with a vectorSize of {width}"
        # A flat accessor is usable if it divides into whole rows.
        if values.shape[1] != 1 or values.size % width:
            raise reference.error(rule)
        source.note_broken_rule(reference, rule)
    check_range(reference, values, below)
    indices = values.view(np.int32) if values.itemsize == 4 else values.astype(np.int32)
    return indices.reshape(-1, width) if width and width > 1 else indices.ravel()


def read_lists(
    source: Source, reference: JsonNode, below: int, likely_offsets: Indices | None = None
) -> Ragged:
    """Reads an accessor in which each list of indices comes after its length.

    `likely_offsets` is a guess at the result's offsets, which saves time if it is right.
    """
    try:
        _, lists = split_lengths(read_indices(source, reference), likely_offsets)
    except TruncatedListError as fault:
        raise reference.error(
            f"must end with a whole list, but list {fault.last_list} is cut short"
        ) from None
    check_range(reference, lists.values, below)
    return lists


def read_extras_array(source: Source, reference: JsonNode, dtype: DTypeLike, count: int, width: int) -> Array:
    """Reads an array of `extras.polykeep`, which must have exactly this shape. A missing one is all zeros."""
    shape = (count,) if width == 1 else (count, width)
    if not reference:
        return np.zeros(shape, dtype)
    values = read_accessor(source, reference)
    if values.shape != (count, width):
        raise reference.error(
            f"must be an accessor of {count} elements with {width} components, not {values.shape}"
        )
    if values.dtype.kind == "f" and np.dtype(dtype).kind != "f":
        raise reference.error("must be an accessor of integers")
    return values.astype(dtype, copy=False).reshape(shape)
