"""Custom properties to JSON values and back."""

from collections.abc import Iterator
from typing import Any

from ...scene.state import Details
from ..cad.storage import CAD_PROPERTY
from .values import is_finite, json_value

# What Blender and its own add-ons leave among custom properties, and what we keep there.
_NOT_CUSTOM = {"_RNA_UI", "cycles", "cycles_visibility", "cycles_curves", "glTF2ExportSettings", CAD_PROPERTY}
_DEFAULT_OPTIONS = {"subtype": "NONE", "step": 1, "precision": 3}
_RANGE = ("min", "max", "soft_min", "soft_max")
_NO_LIMIT = 2**31 - 1
# Far enough below the limit on the nesting of JSON.
_MAX_DEPTH = 32


def custom_keys(struct: Any) -> list[str]:
    """Before Blender 5, registered properties are among the keys too."""
    return [key for key in struct.keys() if _is_custom(struct, key)]  # noqa: SIM118


def _is_custom(struct: Any, key: str) -> bool:
    prop = struct.bl_rna.properties.get(key)
    return key not in _NOT_CUSTOM and not (prop and prop.is_runtime)


def capture_property(struct: Any, key: str, details: Details) -> bool:
    """Returns False if JSON cannot hold it, as with a link to a datablock."""
    try:
        details.properties[key] = _to_json(struct[key], _MAX_DEPTH)
    except (TypeError, UnicodeError):
        return False
    if options := _options(struct, key):
        details.property_options[key] = options
    return True


def _to_json(value: Any, depth: int) -> Any:
    if isinstance(value, str):
        return value.encode().decode()
    if isinstance(value, bool | int | float) and is_finite(value):
        return value
    if depth and hasattr(value, "to_dict"):
        return {key: _to_json(member, depth - 1) for key, member in value.items()}
    if depth and (isinstance(value, list) or hasattr(value, "to_list")):
        return [_to_json(each, depth - 1) for each in value]
    raise TypeError


def _options(struct: Any, key: str) -> dict[str, Any]:
    try:
        options = struct.id_properties_ui(key).as_dict()
    except TypeError:  # Groups and lists have none.
        return {}
    found = {name: json_value(value) for name, value in options.items() if value is not None}
    return {name: value for name, value in found.items() if not _is_default(name, value)}


def _is_default(name: str, value: Any) -> bool:
    if name in _RANGE:
        return not abs(value) < _NO_LIMIT
    is_empty = not (any(value) if isinstance(value, list) else value)
    return value == _DEFAULT_OPTIONS[name] if name in _DEFAULT_OPTIONS else is_empty or not is_finite(value)


def apply_properties(struct: Any, details: Details) -> Iterator[str]:
    """Yields the keys that Blender refuses. A value that is there already stays."""
    for key, value in details.properties.items():
        if not _is_custom(struct, key):  # Else a file could write into the settings of an add-on.
            yield key
            continue
        try:
            if key not in struct:
                struct[key] = value
            if options := details.property_options.get(key):
                items = {"items": [tuple(each) for each in options["items"]]} if "items" in options else {}
                struct.id_properties_ui(key).update(**options | items)
        except (TypeError, ValueError, KeyError, OverflowError):
            yield key
