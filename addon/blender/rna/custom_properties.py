"""Converts custom properties to JSON values and back."""

from typing import Any

import bpy

from ...scene.records import Record
from ..cad.storage import CAD_PROPERTY
from .values import Struct, is_finite, json_value, rna_properties

# Blender, its own add-ons and Polykeep keep these among the custom properties.
_RESERVED_KEYS = {
    "_RNA_UI",
    "cycles",
    "cycles_visibility",
    "cycles_curves",
    "glTF2ExportSettings",
    CAD_PROPERTY,
}
_DEFAULT_OPTIONS = {"subtype": "NONE", "step": 1, "precision": 3}
_RANGE_OPTIONS = ("min", "max", "soft_min", "soft_max")
_NO_LIMIT = 2**31 - 1
# This struct of a source has the custom properties that point to datablocks, as its links.
PROPERTY_LINKS = "property_links"
# This is far enough below the limit on the nesting of JSON.
_MAX_DEPTH = 32


def custom_keys(struct: Struct) -> list[str]:
    """Returns the names of the custom properties. Before Blender 5, `keys` also lists add-ons' settings."""
    return [key for key in struct.keys() if _is_custom(struct, key)]  # noqa: SIM118


def linking_keys(struct: Struct) -> list[str]:
    """Returns the names of the custom properties that are links, if the struct's source can hold them."""
    if not _can_link(struct):
        return []
    return [key for key in custom_keys(struct) if isinstance(struct[key], bpy.types.ID)]


def link_custom_property(struct: Any, key: str, block: bpy.types.ID | None) -> bool:
    """Points a custom property to a datablock. Returns whether Blender took it."""
    if block is None or not (_can_link(struct) and _is_custom(struct, key)):
        return False
    try:
        struct.pop(key, None)  # The stock glTF importer gives it the datablock's name instead.
        struct[key] = block
        struct.id_properties_ui(key).update(id_type=block.id_type)
    except (TypeError, ValueError, KeyError):
        return False
    return True


def _can_link(struct: Struct) -> bool:
    """A scene's source is restored only on request, and bones are filled before other datablocks exist."""
    return isinstance(struct, bpy.types.ID) and not isinstance(struct, bpy.types.Scene)


def _is_custom(struct: Struct, key: str) -> bool:
    prop = rna_properties(struct).get(key)
    return key not in _RESERVED_KEYS and not (prop and prop.is_runtime)


def read_custom_property(struct: Struct, key: str, record: Record) -> bool:
    """Adds a property to the record. Returns False if JSON cannot hold it, as with a link to a datablock."""
    try:
        record.properties[key] = _to_json(struct[key], _MAX_DEPTH)
    except (TypeError, UnicodeError):
        return False
    if options := _changed_options(struct, key):
        record.property_options[key] = options
    return True


def _to_json(value: Any, depth: int) -> Any:
    if isinstance(value, str):
        return value.encode().decode()  # This raises if the text is not valid Unicode.
    if isinstance(value, bool | int | float) and is_finite(value):
        return value
    if depth and hasattr(value, "to_dict"):
        return {key: _to_json(member, depth - 1) for key, member in value.items()}
    if depth and (isinstance(value, list) or hasattr(value, "to_list")):
        return [_to_json(item, depth - 1) for item in value]
    raise TypeError


def _changed_options(struct: Any, key: str) -> dict[str, Any]:
    """Returns the range, description and other options of a property, except those at their defaults."""
    try:
        options = struct.id_properties_ui(key).as_dict()
    except TypeError:  # Groups and lists have no options.
        return {}
    values = {name: json_value(value) for name, value in options.items() if value is not None}
    return {name: value for name, value in values.items() if not _is_default_option(name, value)}


def _is_default_option(name: str, value: Any) -> bool:
    if name in _RANGE_OPTIONS:
        return not abs(value) < _NO_LIMIT
    if name in _DEFAULT_OPTIONS:
        return value == _DEFAULT_OPTIONS[name]
    is_set = any(value) if isinstance(value, list) else bool(value)
    return not (is_set and is_finite(value))


def write_custom_properties(struct: Any, record: Record) -> list[str]:
    """Gives the struct the record's properties, and returns the names of those that Blender refuses.

    The stock glTF importer sets some properties itself. Their values stay, and only their options are added.
    """
    refused = []
    for key, value in record.properties.items():
        if not _is_custom(struct, key):  # A file must not write into the settings of an add-on.
            refused.append(key)
            continue
        try:
            if key not in struct:
                struct[key] = value
            if options := dict(record.property_options.get(key, {})):
                if "items" in options:
                    options["items"] = [tuple(item) for item in options["items"]]
                struct.id_properties_ui(key).update(**options)
        except (TypeError, ValueError, KeyError, OverflowError):
            refused.append(key)
    return refused
