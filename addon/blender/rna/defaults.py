"""Finds the properties of a struct that differ from those of a new one."""

from collections.abc import Iterator
from operator import attrgetter
from typing import Any

import bpy

from ..temporary import Scratch
from .handlers import handler_of
from .members import Members, layout_of, type_key
from .values import SETTING_TYPES, Struct, declared_default, json_value, rna_properties

# Structs are nested no deeper than this in any type that stores only its changes.
_MAX_DEPTH = 3


class Baseline:
    """Compares many settings of a struct with fixed values. It is quick, since a scene has many objects."""

    def __init__(self, values: dict[str, Any]) -> None:
        self.values = values
        self._scalars = {path: value for path, value in values.items() if not isinstance(value, list)}
        self._arrays = {path: value for path, value in values.items() if isinstance(value, list)}
        # With at least two names, the getter always returns a tuple.
        self._read_scalars = attrgetter(*self._scalars, "rna_type", "rna_type")

    def changes(self, struct: Struct) -> dict[str, Any]:
        """Returns the settings that have other values in this struct, by their data paths."""
        changed = {}
        for (path, default), value in zip(self._scalars.items(), self._read_scalars(struct), strict=False):
            # An old file can hold a choice that no longer exists, which reads as an empty string.
            if value != default and value != "":
                changed[path] = value
        for path, default in self._arrays.items():
            array = attrgetter(path)(struct)
            # Most arrays are flat and unchanged, which shows without converting each number.
            if not isinstance(array, set) and list(array[:]) == default:
                continue
            if json_value(array) != default:
                changed[path] = json_value(array)
        return changed


class Defaults:
    """The values that a new struct of one type has."""

    def __init__(self, sample: Struct, is_new: bool) -> None:
        """If the sample is not a new struct, the values are those that RNA declares."""
        self._is_new = is_new
        stored, warn_only, source = layout_of(sample)
        self.settings = Baseline({name: self._default(sample, name) for name in stored.settings})
        self.source_settings = Baseline({name: self._default(sample, name) for name in source.settings})
        self.structs: dict[str, Defaults] = {}

        # The three dictionaries below describe what is not stored, by data path.
        self._unstored_values: dict[str, Any] = {}
        self._declared: dict[str, Any] = {}
        self._sizes: dict[str, int] = {}
        for name in stored.structs:
            nested = getattr(sample, name)
            if nested is None:
                self._sizes[name] = 0
            else:
                self.structs[name] = Defaults(nested, is_new)
        self._watch(sample, warn_only, "")
        self._unstored = Baseline(self._unstored_values)

    def unstored_changes(self, struct: Struct) -> Iterator[str]:
        """Yields the paths of the changed properties that no record holds."""
        if self._unstored_values:
            for path, value in self._unstored.changes(struct).items():
                # Blender's startup file has the declared default in many places where a new struct does not.
                if value != self._declared[path]:
                    yield path
        for path, size in self._sizes.items():
            if _size(attrgetter(path)(struct)) != size:
                yield path

    def _default(self, sample: Struct, name: str) -> Any:
        return json_value(getattr(sample, name)) if self._is_new else _declared(sample, name)

    def _watch(self, sample: Struct, members: Members, prefix: str) -> None:
        for name in members.settings:
            self._unstored_values[prefix + name] = self._default(sample, name)
            self._declared[prefix + name] = _declared(sample, name)
        for name in (*members.links, *members.lists, *members.paths):
            self._sizes[prefix + name] = _size(getattr(sample, name)) if self._is_new else 0
        for name in members.structs:
            nested = getattr(sample, name)
            if nested is None:
                self._sizes[prefix + name] = 0
            elif prefix.count(".") < _MAX_DEPTH:
                for nested_members in (layout_of(nested).stored, layout_of(nested).warn_only):
                    self._watch(nested, nested_members, f"{prefix}{name}.")


_defaults: dict[object, Defaults] = {}


def defaults_of(struct: Struct) -> Defaults | None:
    """Returns None for a type whose records hold every setting."""
    handler = handler_of(struct)
    if not handler.stores_changes_only:
        return None
    key = type_key(struct)
    if key not in _defaults:
        # `bpy.data.temp_data` would suit, but it frees its Python object twice.
        with Scratch() as scratch:
            sample = handler.new_sample(struct, scratch)
            _defaults[key] = (
                Defaults(struct, is_new=False) if sample is None else Defaults(sample, is_new=True)
            )
    return _defaults[key]


def _declared(struct: Struct, name: str) -> Any:
    return handler_of(struct).true_defaults.get(name, declared_default(rna_properties(struct)[name]))


def _size(value: Any) -> int:
    """Returns the length of a list or a path. A link counts as 1 if it is set."""
    if isinstance(value, bpy.types.bpy_prop_collection | str | bytes):
        return len(value)
    return int(value is not None)


def changed_add_on_settings(struct: Any) -> Iterator[str]:
    """Yields the paths of the changed properties that add-ons have registered.

    Only the properties that were ever set are read, because reading a property group would create it.
    """
    properties = rna_properties(struct)
    stored = struct.bl_system_properties_get() if hasattr(struct, "bl_system_properties_get") else struct
    if not stored:
        return
    for name in list(stored.keys()):
        prop = properties.get(name)
        if prop is None or not prop.is_runtime or prop.is_hidden or prop.is_skip_save:
            continue
        value = getattr(struct, name)
        if isinstance(value, bpy.types.PropertyGroup):
            yield from (f"{name}.{path}" for path in changed_add_on_settings(value))
        elif prop.type in SETTING_TYPES:
            if json_value(value) != declared_default(prop):
                yield name
        elif _size(value):
            yield name
