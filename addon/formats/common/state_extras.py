"""Lays out the states of objects and scenes in `extras.polykeep`, the same way in glTF and G4MF.

What format version 2 changed lies one level down, under `extensions`. Release 0.2.0 does not look there, so
it cannot misread it. And pygltflib, which deletes empty values from extras, spares a member of that name.
"""

from typing import Any, TypeVar

from ...scene.records import Record
from ...scene.state import ObjectState
from ...storage.json_tree import JsonNode
from ...storage.records import camel_case, read_fields, write_record
from .packed_states import INNER_KEY, unpack

_State = TypeVar("_State", bound=ObjectState)

# The states have this version. Meshes have their own, so that older releases still read them.
STATE_VERSION = 2
# These fields mean the same as in version 1, and stay where release 0.2.0 finds them.
_OUTER_FIELDS = (
    *("parent_inverse", "hidden", "is_scene_camera", "is_copy", "is_undrawn"),
    *("object_slots", "is_helper", "unit_scale"),
)
_EMPTY_MESH_KEY = "emptyMesh"
_UNKNOWN_TYPE = "VERSION_2"
_OUTER_KEYS = tuple(map(camel_case, _OUTER_FIELDS))


def write_object_state(state: ObjectState) -> dict[str, Any]:
    """Returns the `extras.polykeep` of an object's node."""
    inner = write_record(state)
    outer = {key: inner.pop(key) for key in _OUTER_KEYS if key in inner}
    if _EMPTY_MESH_KEY in inner:  # Release 0.2.0 needs it too, but it is full of empty values.
        outer[_EMPTY_MESH_KEY] = inner[_EMPTY_MESH_KEY]
    if stack := _version_1_stack(state):
        outer["modifiers"] = stack
    if inner:
        outer[INNER_KEY] = inner
    return outer


def _version_1_stack(state: ObjectState) -> list[dict[str, Any]]:
    """Returns the modifiers for release 0.2.0, which restores a plain stack and warns of any other."""
    if state.cage is None and state.skin_modifier is None and all(map(_is_plain, state.modifiers)):
        return [write_record(Record(item.type, item.name, item.settings)) for item in state.modifiers]
    others = (modifier for modifier in state.modifiers if modifier is not state.skin())
    return [{"type": _UNKNOWN_TYPE, "name": modifier.name} for modifier in others]


def _is_plain(modifier: Record) -> bool:
    """Tells whether a modifier has only flags, numbers and text, which both versions store alike."""
    has_arrays = any(isinstance(value, list) for value in modifier.settings.values())
    return not (has_arrays or modifier.links or modifier.structs or modifier.lists)


def read_object_state(state_type: type[_State], extras: JsonNode) -> _State:
    """Reads the `extras.polykeep` of an object's node. Raises FormatError."""
    unpack(extras)
    outer = read_fields(state_type, extras)
    if not extras[INNER_KEY]:
        return state_type(**outer)
    inner = read_fields(state_type, extras[INNER_KEY])
    values = {name: value for name, value in inner.items() if name not in _OUTER_FIELDS}
    return state_type(**values, **{name: value for name, value in outer.items() if name in _OUTER_FIELDS})
