"""Packs the keys of many F-curves into one block of data, with one row for each key."""

from typing import Any

import bpy
import numpy as np

from ....mesh.arrays import Array
from ....scene.records import Record
from ....storage.array_codec import ArrayReader, ArrayWriter
from ....storage.json_tree import FormatError, JsonNode
from ...access import MAX_FRAME
from ...mesh.bulk import get_array, set_array
from ...rna.values import rna_properties

# A row has these as f32, by their first columns and widths. Then it has the choices, as u8.
_NUMBERS = {
    "co": (0, 2),
    "handle_left": (2, 2),
    "handle_right": (4, 2),
    "period": (6, 1),
    "amplitude": (7, 1),
    "back": (8, 1),
}
_WIDTH = 9
_FRAME_COLUMNS = [0, 2, 4, 6]
_VALUE_COLUMNS = [1, 3, 5, 7]
_CHOICES = ("interpolation", "easing", "handle_left_type", "handle_right_type", "type")
_LINEAR = 1
_SELECTION = ("select_control_point", "select_left_handle", "select_right_handle")
# A sampled curve gets one sample for each frame. At no real frame rate does it need this many for each row.
_MAX_SAMPLES_PER_ROW = 64


class KeyPacker:
    """Collects the keys of F-curves. The record of each curve says which rows are its own."""

    def __init__(self) -> None:
        self._numbers: list[Array] = []
        self._choices: list[Array] = []
        self._count = 0

    def add(self, curve: bpy.types.FCurve, record: Record) -> None:
        points: Any = curve.keyframe_points or curve.sampled_points
        if not points:
            return
        numbers = np.zeros((len(points), _WIDTH), np.float32)
        choices = np.zeros((len(points), len(_CHOICES)), np.uint8)
        if curve.keyframe_points:
            for name, (start, width) in _NUMBERS.items():
                values = get_array(points, name, np.float32, width)
                numbers[:, start : start + width] = values.reshape(-1, width)
            for column, name in enumerate(_CHOICES):
                choices[:, column] = get_array(points, name, np.int32)
        else:
            record.settings["is_sampled"] = True
            numbers[:, :2] = get_array(points, "co", np.float32, 2)
            choices[:, 0] = _LINEAR
        record.settings["first_key"], record.settings["key_count"] = self._count, len(points)
        self._numbers.append(numbers)
        self._choices.append(choices)
        self._count += len(points)

    def finish(self, record: Record) -> None:
        """Puts the block into the record that holds the curves."""
        if not self._count:
            return
        arrays = ArrayWriter()
        arrays.store(np.concatenate(self._numbers))
        arrays.store(np.concatenate(self._choices))
        record.data = arrays.finish()
        record.settings["key_count"] = self._count


class PackedKeys:
    """Gives F-curves the keys that a `KeyPacker` has packed, in the same order."""

    def __init__(self, record: Record) -> None:
        count = max(record.integer("key_count") or 0, 0)
        # No two curves may share a row, or else a small file could fill the memory.
        self._next_row = 0
        self._numbers: Array = np.empty((0, _WIDTH), np.float32)
        self._choices: Array = np.empty((0, len(_CHOICES)), np.uint8)
        if not count:
            return
        try:
            arrays = ArrayReader(record.data, "keys")
            numbers = arrays.load(JsonNode(0, ""), np.float32, count, _WIDTH)
            self._choices = arrays.load(JsonNode(numbers.nbytes, ""), np.uint8, count, len(_CHOICES))
        except FormatError:
            return  # Each curve is then refused, since its rows are missing.
        self._numbers = numbers
        self._is_usable = np.isfinite(numbers).all(axis=1)
        for column, name in enumerate(_CHOICES):
            prop: Any = rna_properties(bpy.types.Keyframe)[name]
            self._is_usable &= np.isin(self._choices[:, column], [item.value for item in prop.enum_items])

    def fill(self, curve: bpy.types.FCurve, record: Record, frame_scale: float, value_scale: float) -> bool:
        """Adds the keys or samples of a record to a curve that has none. Returns whether they were usable."""
        if "first_key" not in record.settings and "key_count" not in record.settings:
            return True
        start, count = record.integer("first_key"), record.integer("key_count")
        if (
            start is None
            or count is None
            or not self._next_row <= start < start + count <= len(self._numbers)
        ):
            return False
        rows = slice(start, start + count)
        factors = np.ones(_WIDTH)
        factors[_FRAME_COLUMNS], factors[_VALUE_COLUMNS] = frame_scale, value_scale
        with np.errstate(all="ignore"):
            numbers = (self._numbers[rows] * factors).astype(np.float32)
        if not (self._is_usable[rows].all() and np.isfinite(numbers).all()):
            return False
        self._next_row = rows.stop
        _set_keys(curve.keyframe_points, numbers, self._choices[rows])
        return record.settings.get("is_sampled") is not True or _convert_to_samples(curve, numbers[:, 0])


def _set_keys(points: Any, numbers: Array, choices: Array) -> None:
    """Unlike setting the keys one by one, this does not make Blender move any handle."""
    points.add(len(numbers))
    for column, name in enumerate(_CHOICES):
        set_array(points, name, choices[:, column].astype(np.int32))
    for name, (start, width) in _NUMBERS.items():
        set_array(points, name, numbers[:, start : start + width])
    for name in _SELECTION:
        set_array(points, name, np.zeros(len(numbers), np.bool_))


def _convert_to_samples(curve: bpy.types.FCurve, frames: Array) -> bool:
    """Only Blender can add samples, and it relies on their being one frame apart."""
    first, last = int(np.floor(frames[0])), int(np.ceil(frames[-1]))
    if not (-MAX_FRAME < first <= last < MAX_FRAME and last - first <= len(frames) * _MAX_SAMPLES_PER_ROW):
        return False
    curve.convert_to_samples(first, last + 1)
    return True
