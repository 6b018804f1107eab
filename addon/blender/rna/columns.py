"""Stores a long list of points as one flat array for each of their properties, which is quick and small."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...mesh.arrays import Array
from ...scene.records import Record
from ...storage.json_tree import FormatError, JsonNode
from ...storage.packing import from_json_lists, to_json_lists
from ..mesh.bulk import get_array, set_array
from .writer import RecordWriter

_DTYPES = {"FLOAT": np.float32, "BOOLEAN": np.bool_, "INT": np.int32}


def read_columns(points: Any, names: Iterable[str]) -> Record:
    """Returns a record with one array for each of the named properties."""
    record = Record()
    if not len(points):
        return record
    for name in names:
        prop = points[0].bl_rna.properties[name]
        if prop.type == "ENUM":
            record.settings[name] = [getattr(point, name) for point in points]
        else:
            column = get_array(points, name, _DTYPES[prop.type], prop.array_length or 1)
            record.settings[name] = to_json_lists(column.ravel())
    return record


def write_columns(points: Any, record: Record, names: Iterable[str], writer: RecordWriter) -> None:
    """Sets the named properties of all points. An array that does not fit is refused."""
    if not len(points):
        return
    for name in names:
        column = parse_column(points[0], name, record, len(points))
        if column is None:
            writer.refuse(name)
        elif column.dtype == np.bool_:  # Blender has no direct access to most flags, and wants plain ones.
            points.foreach_set(name, column.tolist())
        else:
            set_array(points, name, column)


def check_columns(point_type: Any, record: Record, names: Iterable[str], count: int) -> None:
    """Raises a FormatError unless the record has the named arrays for this many points."""
    for name in names:
        if parse_column(point_type, name, record, count) is None:
            raise FormatError(f"the {name} of its points is damaged")


def parse_column(point: Any, name: str, record: Record, count: int) -> Array | None:
    """Returns one array of a record, or None if it does not fit. `point` is any point, or their type."""
    prop, values = point.bl_rna.properties[name], record.array(name)
    if len(values) != count * (getattr(prop, "array_length", 0) or 1):
        return None
    try:
        if prop.type == "ENUM":
            # If a handle type were set on its own, Blender would move the handle to suit.
            numbers = {item.identifier: item.value for item in prop.enum_items}
            column = np.array([numbers[value] for value in values], np.int32)
        else:
            column = from_json_lists(JsonNode(values, name), np.dtype(_DTYPES[prop.type]))
    except (FormatError, KeyError, TypeError):
        return None
    # Blender does not clamp a whole array, and a whole number may be an index.
    if prop.type == "INT" and ((column < prop.hard_min) | (column > prop.hard_max)).any():
        return None
    return column if column.ndim == 1 and np.isfinite(column).all() else None
