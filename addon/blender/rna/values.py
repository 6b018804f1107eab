"""Walks Blender's own property lists, so that no setting depends on our remembering it."""

from collections.abc import Iterator, Set
from functools import reduce
from math import isfinite
from operator import attrgetter
from typing import Any

import bpy

from ...storage.limits import MAX_FLOAT

PLAIN_TYPES = {"BOOLEAN", "INT", "FLOAT", "ENUM", "STRING"}
# Blender would open what such a string names.
_PATH_SUBTYPES = {"FILE_PATH", "DIR_PATH", "FILE_NAME", "BYTE_STRING"}
# Bookkeeping that every datablock has.
ID_MEMBERS = frozenset(
    {
        *("rna_type", "name", "original", "library", "library_weak_reference", "override_library", "preview"),
        *("tag", "use_fake_user", "use_extra_user", "is_runtime_data", "animation_data"),
    }
)
_MAX_DEPTH = 3


def is_plain(prop: Any) -> bool:
    """Whether a property is one that a file may set: a flag, number, choice or name."""
    is_path = prop.type == "STRING" and prop.subtype in _PATH_SUBTYPES
    return prop.type in PLAIN_TYPES and not (prop.is_readonly or is_path)


def json_value(value: Any) -> Any:
    """With arrays as lists, and sets of flags as sorted lists."""
    if isinstance(value, bool | int | float | str):
        return value
    return sorted(value) if isinstance(value, set) else [json_value(each) for each in value]


def is_finite(value: Any) -> bool:
    if isinstance(value, list):
        return all(map(is_finite, value))
    return not isinstance(value, float) or isfinite(value)


def declared_default(prop: Any) -> Any:
    if getattr(prop, "is_array", False):
        return list(prop.default_array)
    return sorted(prop.default_flag) if getattr(prop, "is_enum_flag", False) else prop.default


def set_setting(struct: Any, name: str, value: Any) -> bool:
    """Returns False if Blender refuses the value, or takes another whole number in its place."""
    prop = struct.bl_rna.properties[name]
    try:
        if prop.type == "INT":  # An editor may have saved 3 as 3.0.
            value = [*map(_whole, value)] if isinstance(value, list) else _whole(value)
        if not is_plain(prop) or (prop.type == "FLOAT" and not _fits_float(value)):
            return False
        # Blender would cut a longer text, perhaps in the middle of a character.
        if prop.type == "STRING" and 0 < prop.length_max <= len(value.encode()):
            return False
        setattr(struct, name, set(value) if getattr(prop, "is_enum_flag", False) else value)
    except (TypeError, ValueError, OverflowError, AttributeError, RuntimeError):
        return False
    return prop.type != "INT" or json_value(getattr(struct, name)) == value


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _fits_float(value: Any) -> bool:
    return all(map(_fits_float, value)) if isinstance(value, list) else abs(value) <= MAX_FLOAT


def holder_of(struct: Any, path: str) -> tuple[Any, str]:
    """The struct that has the last name of a dotted path, and that name."""
    *above, name = path.split(".")
    return reduce(getattr, above, struct), name


class Defaults:
    """The values that a new struct of some type has, by their data paths."""

    def __init__(
        self, sample: Any, skipped: Set[str], corrections: dict[str, Any], is_new: bool = True
    ) -> None:
        """Unless `sample` is new, the values are those that Blender declares, with `corrections`."""
        self.values: dict[str, Any] = {}
        self.declared: dict[str, Any] = {}
        # Links, lists and file paths, with whether or how far a new struct fills them.
        self._others: dict[str, int] = {}
        self._corrections = corrections
        self._walk(sample, "", skipped, is_new)
        self._scalars = {path: each for path, each in self.values.items() if not isinstance(each, list)}
        self._arrays = {path: each for path, each in self.values.items() if isinstance(each, list)}
        # One call reads them all, which matters in a scene of many objects. Two paths make it give a tuple.
        self._read_scalars = attrgetter(*self._scalars, "rna_type", "rna_type")

    def _walk(self, struct: Any, prefix: str, skipped: Set[str], is_new: bool) -> None:
        for prop in struct.bl_rna.properties:
            path = prefix + prop.identifier
            if path in skipped or prop.identifier in ID_MEMBERS or prop.is_runtime:
                continue
            if prop.type in PLAIN_TYPES and prop.is_readonly:
                continue
            value = getattr(struct, prop.identifier)
            if is_plain(prop):
                self.declared[path] = self._corrections.get(path, declared_default(prop))
                self.values[path] = json_value(value) if is_new else self.declared[path]
            elif prop.type != "POINTER" or not prop.is_readonly or value is None:
                self._others[path] = _size(value) if is_new else 0
            elif not isinstance(value, bpy.types.ID) and prefix.count(".") < _MAX_DEPTH:
                self._walk(value, f"{path}.", skipped, is_new)

    def changed_settings(self, struct: Any) -> dict[str, Any]:
        scalars = zip(self._scalars.items(), self._read_scalars(struct), strict=False)
        # An old file can hold a choice that no longer exists, which reads as an empty string.
        changed = {path: value for (path, default), value in scalars if value != default and value != ""}
        for path, default in self._arrays.items():
            # Most are flat and unchanged, which shows without converting each number.
            if [*(array := struct.path_resolve(path))[:]] != default and (
                value := json_value(array)
            ) != default:
                changed[path] = value
        return changed

    def changed_others(self, struct: Any) -> Iterator[str]:
        return (path for path, size in self._others.items() if _size(attrgetter(path)(struct)) != size)


def _size(value: Any) -> int:
    return (
        len(value)
        if isinstance(value, bpy.types.bpy_prop_collection | str | bytes)
        else int(value is not None)
    )


def changed_add_on_settings(struct: Any) -> Iterator[str]:
    """Those that add-ons have registered. Only set ones are read, since reading a group would create it."""
    props = struct.bl_rna.properties
    stored = struct.bl_system_properties_get() if hasattr(struct, "bl_system_properties_get") else struct
    for prop in [props[key] for key in (stored.keys() if stored else ()) if key in props]:
        name, value = prop.identifier, getattr(struct, prop.identifier)
        if not prop.is_runtime or prop.is_hidden or prop.is_skip_save:
            continue
        if isinstance(value, bpy.types.PropertyGroup):
            yield from (f"{name}.{each}" for each in changed_add_on_settings(value))
        elif json_value(value) != declared_default(prop) if prop.type in PLAIN_TYPES else _size(value):
            yield name
