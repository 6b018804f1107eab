"""Reads accessors, checking each against what it is used for."""

import numpy as np
from numpy.typing import DTypeLike

from ...mesh.arrays import Array, Indices, Ragged
from ...storage.counted_lists import CutShort, split_lengths
from ...storage.json_tree import JsonNode
from ...storage.packing import check_range
from .source import Source

_TYPES = {
    name: np.dtype(name).newbyteorder("<")
    for name in (
        *("float16", "float32", "float64"),
        *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
    )
}


def _float8_values() -> Array:
    """One sign bit, four of exponent and three of mantissa, laid out as in IEEE 754."""
    bits = np.arange(256)
    exponent, mantissa = bits >> 3 & 15, (bits & 7) / 8
    size = np.where(exponent == 0, mantissa * 2.0**-6, (1 + mantissa) * 2.0 ** (exponent - 7))
    size[exponent == 15] = np.where(mantissa == 0, np.inf, np.nan)[exponent == 15]
    return np.where(bits < 128, size, -size).astype(np.float32)


_FLOAT8 = _float8_values()


def read_accessor(source: Source, reference: JsonNode) -> Array:
    """Shape (elements, components)."""
    accessor = source.item("accessors", reference)
    named = accessor["primitiveType"] or accessor["componentType"]
    is_float8 = named.text() == "float8"
    if not is_float8 and named.text() not in _TYPES:
        raise named.error(f"is {named.text()}, which Polykeep does not read")
    dtype = _TYPES["uint8" if is_float8 else named.text()]
    data, width = source.view(accessor["bufferView"]), accessor["vectorSize"].index(default=1)
    if width == 0:
        raise accessor["vectorSize"].error("must be positive")
    if len(data) % (width * dtype.itemsize):
        raise accessor.error(f"must fill its view with whole elements of {width * dtype.itemsize} bytes")
    offset = source.item("bufferViews", accessor["bufferView"])["byteOffset"]
    if offset.number(0.0) % dtype.itemsize:
        source.repaired(offset, f"must be a multiple of {dtype.itemsize}")
    values = np.require(np.frombuffer(data, dtype), requirements="A").reshape(-1, width)
    return _FLOAT8[values] if is_float8 else values


def read_floats(source: Source, reference: JsonNode, *widths: int, finite: bool = True) -> Array:
    values = read_accessor(source, reference)
    if widths and values.shape[1] not in widths:
        raise reference.error(f"must be an accessor with a vectorSize of {' or '.join(map(str, widths))}")
    with np.errstate(over="ignore"):
        floats = values.astype(np.float32, copy=False)
    if finite and not np.isfinite(floats).all():
        raise reference.error("must be an accessor of finite numbers")
    return floats


def read_indices(source: Source, reference: JsonNode, below: int = 2**31, width: int | None = 1) -> Indices:
    """Flat, unless `width` is more than 1. With None, the accessor may have any vectorSize."""
    values = read_accessor(source, reference)
    if values.dtype.kind == "f":
        raise reference.error("must be an accessor of integers")
    if width and values.shape[1] != width:
        if values.shape[1] != 1 or values.size % width:
            raise reference.error(f"must be an accessor with a vectorSize of {width}")
        source.repaired(reference, f"must be an accessor with a vectorSize of {width}")
    check_range(reference, values, below)
    indices = values.view(np.int32) if values.itemsize == 4 else values.astype(np.int32)
    return indices.reshape(-1, width) if width and width > 1 else indices.ravel()


def read_lists(
    source: Source, reference: JsonNode, below: int, likely_offsets: Indices | None = None
) -> Ragged:
    """An accessor in which each list of indices comes after its length."""
    try:
        _, lists = split_lengths(read_indices(source, reference), likely_offsets)
    except CutShort as fault:
        raise reference.error(
            f"must end with a whole list, but list {fault.last_list} is cut short"
        ) from None
    check_range(reference, lists.values, below)
    return lists


def load_exactly(source: Source, reference: JsonNode, dtype: DTypeLike, count: int, width: int) -> Array:
    """An array of our own extras. An absent one is all zeros."""
    shape = (count,) if width == 1 else (count, width)
    if not reference:
        return np.zeros(shape, dtype)
    values = read_accessor(source, reference)
    if values.shape != (count, width):
        raise reference.error(f"must be an accessor of {count} elements of {width}, not {values.shape}")
    if values.dtype.kind == "f" and np.dtype(dtype).kind != "f":
        raise reference.error("must be an accessor of integers")
    return values.astype(dtype, copy=False).reshape(shape)
