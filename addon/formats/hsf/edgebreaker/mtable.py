"""Reads and writes the MTable of an EdgeBreaker block: its dummies, patches, bounding box and bit depths."""

from enum import IntFlag
from typing import NamedTuple

import numpy as np

from ....mesh.arrays import Array
from ....storage.json_tree import FormatError
from ..cursor import Cursor
from .prediction import Repairs

_DEFAULT_BITS = 11


class _Field(IntFlag):
    """The bits of the MTable's first integer, which say what fields follow."""

    M_LENGTHS = 0x01
    M2_STACK_OFFSETS = 0x02
    M2_GATE_OFFSETS = 0x04
    DUMMIES = 0x08
    PATCHES = 0x10
    BOX = 0x20
    BITS = 0x40
    NORMAL_BITS = 0x80


class MTable(NamedTuple):
    """A decoded MTable. The bit depths of points and normals are given for each axis."""

    repairs: Repairs
    box: Array | None
    bits: Array
    normal_bits: Array


def read_mtable(cursor: Cursor) -> MTable:
    fields = cursor.count()
    if fields & (_Field.M_LENGTHS | _Field.M2_STACK_OFFSETS | _Field.M2_GATE_OFFSETS):
        raise FormatError("has tables for the obsolete operations CASE_M and CASE_M2")
    dummy_count = cursor.count() if fields & _Field.DUMMIES else 0
    patch_value_count = cursor.count() if fields & _Field.PATCHES else 0
    dummies = cursor.array("<i4", dummy_count).astype(np.int64)
    patches = cursor.array("<i4", patch_value_count).astype(np.int64)
    if len(patches) % 2:
        raise FormatError("has an odd number of values in its list of patches")
    box = cursor.floats(2) if fields & _Field.BOX else None
    bits = cursor.array("<i4", 3) if fields & _Field.BITS else np.full(3, _DEFAULT_BITS)
    normal_bits = cursor.array("<i4", 3) if fields & _Field.NORMAL_BITS else np.full(3, _DEFAULT_BITS)
    # Each dummy and each patched vertex is stored as its difference from the one before.
    repairs = Repairs(dummies=np.cumsum(dummies), patched=np.cumsum(patches[::2]), targets=patches[1::2])
    return MTable(repairs, box, bits, normal_bits)


def write_mtable(repairs: Repairs, box: Array | None, bits: int, normal_bits: int | None) -> bytes:
    """Returns the bytes of an MTable. `bits` is stored only if there is a box for quantised points."""
    fields: dict[_Field, Array] = {}
    if len(repairs.dummies):
        fields[_Field.DUMMIES] = np.diff(repairs.dummies, prepend=0).astype("<i4")
    if len(repairs.patched):
        patches = np.column_stack([np.diff(repairs.patched, prepend=0), repairs.targets])
        fields[_Field.PATCHES] = patches.ravel().astype("<i4")
    # Only the two lists above have their lengths stored.
    list_lengths = [len(values) for values in fields.values()]
    if box is not None:
        fields[_Field.BOX] = box.astype("<f4")
        fields[_Field.BITS] = np.full(3, bits, "<i4")
    if normal_bits is not None:
        fields[_Field.NORMAL_BITS] = np.full(3, normal_bits, "<i4")
    header = np.array([sum(fields), *list_lengths], "<i4")
    return header.tobytes() + b"".join(values.tobytes() for values in fields.values())
