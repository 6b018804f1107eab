"""Reads and sets single RNA properties, as values that JSON can hold."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...storage.limits import MAX_FLOAT

Struct = bpy.types.bpy_struct

SETTING_TYPES = frozenset({"BOOLEAN", "INT", "FLOAT", "ENUM", "STRING"})
# Blender would open the file that such a string names.
_PATH_SUBTYPES = frozenset({"FILE_PATH", "DIR_PATH", "FILE_NAME", "BYTE_STRING"})
_SCALAR_TYPES = (float, bool, int, str)
# Blender makes a class for each node group's modifier inputs, so caches by class must have a limit.
CACHE_SIZE = 2**13
# The class of a struct stands for its RNA type. It is quicker to get, and so is the key of caches.
class_of: Callable[[Any], Any] = type


def rna_properties(struct: Any) -> "bpy.types.bpy_prop_collection[bpy.types.Property]":
    return struct.bl_rna.properties


@lru_cache(CACHE_SIZE)
def _is_setting_of_class(struct_class: Any, name: str) -> bool:
    return is_setting(rna_properties(struct_class)[name])


def rna_name(struct: Struct) -> str:
    """Returns the name of the struct's type, such as "SubsurfModifier"."""
    return _name_of_class(class_of(struct))


@lru_cache(CACHE_SIZE)
def _name_of_class(struct_class: Any) -> str:
    return struct_class.bl_rna.identifier


def is_setting(prop: bpy.types.Property) -> bool:
    """Tells whether a file may set the property: a flag, number, choice or text, but never a path."""
    is_path = prop.type == "STRING" and prop.subtype in _PATH_SUBTYPES
    return prop.type in SETTING_TYPES and not (prop.is_readonly or is_path)


def json_value(value: Any) -> Any:
    """Returns the value with its arrays as lists, and its sets of flags as sorted lists."""
    if isinstance(value, _SCALAR_TYPES):
        return value
    if isinstance(value, set):
        return sorted(value)
    return [json_value(item) for item in value]


def stored_value(value: Any) -> Any:
    """Returns the value as a file holds it. Each float is finite, and has no more digits than it needs."""
    if isinstance(value, float):
        return value if value.is_integer() and abs(value) < 2**24 else _shortest(value)
    if isinstance(value, _SCALAR_TYPES):
        return value
    if isinstance(value, set):
        return sorted(value)
    return [stored_value(item) for item in value]


@lru_cache(CACHE_SIZE)
def _shortest(value: float) -> float:
    """Returns the number with the fewest digits that is the same 32-bit float."""
    if math.isnan(value):
        return 0.0
    return min(max(float(str(np.float32(value))), -MAX_FLOAT), MAX_FLOAT)


def is_finite(value: Any) -> bool:
    if isinstance(value, list):
        return all(map(is_finite, value))
    return not isinstance(value, float) or math.isfinite(value)


def declared_default(prop: Any) -> Any:
    """Returns the default that RNA declares. A new struct sometimes has another value."""
    if getattr(prop, "is_array", False):
        return list(prop.default_array)
    if getattr(prop, "is_enum_flag", False):
        return sorted(prop.default_flag)
    return prop.default


def has_value(struct: Struct, name: str, value: Any) -> bool:
    """Tells whether a setting already has a value from a file."""
    return stored_value(getattr(struct, name)) == value


def assign(struct: Struct, name: str, value: Any) -> bool:
    """Sets a setting to a value from a file. Returns whether the setting then has that value."""
    current = getattr(struct, name)
    if not _is_setting_of_class(class_of(struct), name):
        return False
    if stored_value(current) == value:
        return True
    if isinstance(current, Matrix):
        return _try_to_set(struct, name, _by_columns(value))
    if not _try_to_set(struct, name, value):
        return False
    result = stored_value(getattr(struct, name))
    if isinstance(result, float):
        # Blender keeps some angles and percentages in other units than it shows, which rounds them.
        return abs(result - value) <= 1e-8 + 1e-6 * abs(value)
    return result == stored_value(value)


def _by_columns(rows: Any) -> list[list[Any]] | None:
    """Blender reads a matrix by rows, but takes nested lists by columns."""
    try:
        return [list(column) for column in zip(*rows, strict=True)]
    except (TypeError, ValueError):
        return None


def _try_to_set(struct: Struct, name: str, value: Any) -> bool:
    prop: Any = rna_properties(struct)[name]
    try:
        if prop.type == "INT":
            value = _as_integers(value)
        elif prop.type == "FLOAT" and not _fits_float(value):
            return False
        elif prop.type == "STRING" and 0 < prop.length_max <= len(value.encode()):
            return False  # Blender would cut the text, perhaps in the middle of a character.
        elif prop.type == "ENUM" and prop.is_enum_flag:
            value = set(value)
        setattr(struct, name, value)
    except (TypeError, ValueError, OverflowError, AttributeError, RuntimeError):
        return False
    return True


def _as_integers(value: Any) -> Any:
    """A text editor may have saved 3 as 3.0."""
    if isinstance(value, list):
        return [_as_integers(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _fits_float(value: Any) -> bool:
    if isinstance(value, list):
        return all(map(_fits_float, value))
    return abs(value) <= MAX_FLOAT
