"""Long lists of points, with one flat array for each of their properties."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...scene.stacks import Struct
from ...storage.json_tree import FormatError, JsonNode
from ...storage.packing import inline, parse_inline
from ..mesh.bulk import get_array, set_array

_DTYPES = {"FLOAT": np.float32, "BOOLEAN": np.bool_}


def read_columns(points: Any, names: Iterable[str]) -> Struct:
    record = Struct()
    for name in names if len(points) else ():
        prop = points[0].bl_rna.properties[name]
        if prop.type == "ENUM":
            record.arrays[name] = [getattr(each, name) for each in points]
        else:
            record.arrays[name] = inline(
                get_array(points, name, _DTYPES[prop.type], prop.array_length or 1).ravel()
            )
    return record


def write_columns(points: Any, record: Struct, names: Iterable[str]) -> list[str]:
    """Returns those that do not fit."""
    return [
        name for name in names if len(points) and not _write_column(points, name, record.arrays.get(name, []))
    ]


def _write_column(points: Any, name: str, values: list[Any]) -> bool:
    prop = points[0].bl_rna.properties[name]
    if len(values) != len(points) * (getattr(prop, "array_length", 0) or 1):
        return False
    try:
        if prop.type == "ENUM":  # In bulk, Blender does not move a point's handles to suit.
            numbers = {each.identifier: each.value for each in prop.enum_items}
            array = np.array([numbers[each] for each in values], np.int32)
        else:
            array = parse_inline(JsonNode(values, name), np.dtype(_DTYPES[prop.type]))
    except (FormatError, KeyError, TypeError):
        return False
    if array.ndim != 1 or not np.isfinite(array).all():
        return False
    set_array(points, name, array)
    return True
