"""Reads and writes any struct of a modifier or a node, through Blender's own list of its properties."""

from collections.abc import Callable
from typing import Any, NamedTuple

import bpy
import numpy as np
from mathutils import Matrix

from ...scene.stacks import Reference, Struct
from ...storage.limits import MAX_FLOAT
from .values import ID_MEMBERS, is_plain, json_value, set_setting

# An editor's passing state, what is chosen when a struct is made, and what Blender keeps about a type.
_NEVER = {"rna_type", "type", "select", "is_active", "active_textbox"}
_NEVER_PREFIXES = ("bl_", "open_", "active_")
# What other code answers for, or Blender derives.
_SKIPPED = {
    "ID": f"{' '.join(ID_MEMBERS)} asset_data node_tree use_nodes shape_keys materials splines points "
    "edit_format",
    "Modifier": "name bakes panels node_warnings properties projector_count",
    "MultiresModifier": "levels sculpt_levels render_levels",
    "NodeTree": "nodes links interface annotation grease_pencil",
    "Node": "name inputs outputs internal_links panel_states parent location_absolute paired_output text "
    "enum_definition texture_mapping color_mapping textbox_state socket_idname",
    "NodeTreeInterfaceItem": "name parent interface_items socket_type",
    "NodeGeometryViewerItem": "auto_remove",  # Blender would free the item while it is being set.
    "CurveProfile": "segments",
    "Spline": "points bezier_points order_v resolution_v use_cyclic_v use_endpoint_v use_bezier_v",
}
# These lists never have fewer items.
_SHORTEST = {"CurveMapPoint": 2, "CurveProfilePoint": 2, "ColorRampElement": 1}
_MAX_ITEMS, _MAX_STOPS = 2**10, 32

Refer = Callable[[bpy.types.ID], Reference | None]
Resolve = Callable[[Reference], bpy.types.ID | None]


class Members(NamedTuple):
    values: list[str]
    links: list[str]
    parts: list[str]
    lists: list[str]


_members: dict[str, Members] = {}


def members_of(struct: Any) -> Members:
    """All that a file may set in it."""
    key = struct.bl_rna.identifier
    if key not in _members:
        found = _members[key] = Members([], [], [], [])
        lists = (
            names for kind, names in _SKIPPED.items() if isinstance(struct, getattr(bpy.types, kind, ()))
        )
        skipped = _NEVER | set(" ".join(lists).split())
        for prop in struct.bl_rna.properties:
            name = prop.identifier
            if name in skipped or name.startswith(_NEVER_PREFIXES) or _is_add_ons(struct, prop):
                continue
            if is_plain(prop):
                found.values.append(name)
            elif prop.type == "POINTER":
                (found.parts if prop.is_readonly else found.links).append(name)
            elif prop.type == "COLLECTION":
                found.lists.append(name)
    return _members[key]


def _is_add_ons(struct: Any, prop: Any) -> bool:
    """Blender's own nodes register settings as it runs too, but only Python leaves them in the class."""
    return prop.is_runtime and any(prop.identifier in vars(each) for each in type(struct).__mro__)


def stored_value(value: Any) -> Any:
    """With floats in as few digits as give the same 32 bits."""
    value = json_value(value)
    if isinstance(value, list):
        return [stored_value(each) for each in value]
    if not isinstance(value, float):
        return value
    return min(max(float(str(np.float32(value))), -MAX_FLOAT), MAX_FLOAT) if value == value else 0.0


class StructReader:
    """`omitted` names what it had to leave out."""

    def __init__(self, refer: Refer) -> None:
        self.omitted: list[str] = []
        self._refer = refer

    def read(self, struct: Any, record: Struct) -> None:
        members = members_of(struct)
        for name in (*members.values, *members.links):
            value = getattr(struct, name)
            # An old file can hold a choice that no longer exists, which reads as an empty string.
            if value != "" or struct.bl_rna.properties[name].type != "ENUM":
                self.add(record, name, value)
        for name in members.parts:
            if (part := getattr(struct, name)) is not None:
                self.read(part, record.parts.setdefault(name, Struct()))
        for name in members.lists:
            record.lists[name] = [Struct() for _ in getattr(struct, name)]
            for item, each in zip(getattr(struct, name), record.lists[name], strict=True):
                self.read(item, each)

    def add(self, record: Struct, name: str, value: Any) -> None:
        if not isinstance(value, bpy.types.bpy_struct):
            if value is not None:
                value = stored_value(value)
                (record.arrays if isinstance(value, list) else record.settings)[name] = value
        elif isinstance(value, bpy.types.ID) and (reference := self._refer(value)):
            record.references[name] = reference
        else:
            self.omitted.append(getattr(value, "name", name))


class StructWriter:
    """`refused` names what this Blender did not take, and `linked` has the datablocks that were asked for."""

    def __init__(self, resolve: Resolve) -> None:
        self.refused: list[str] = []
        self.linked: set[bpy.types.ID] = set()
        self._resolve = resolve

    def resolve(self, reference: Reference) -> bpy.types.ID | None:
        if (block := self._resolve(reference)) is not None:
            self.linked.add(block)
        return block

    def write(self, struct: Any, record: Struct) -> None:
        members = members_of(struct)
        for name, reference in record.references.items():  # First, since a new link resets some settings.
            if not (name in members.links and self.link(struct, name, reference)):
                self.refused.append(name)
        values = record.settings | record.arrays
        known = {name: value for name, value in values.items() if name in members.values}
        # A newer release's feature matters only where it is switched on.
        self.refused += [name for name, value in values.items() if name not in known and value is True]
        for name, value in known.items():
            assign(struct, name, value)
        # The range or the choices of one setting can depend on a later one.
        self.refused += [name for name, value in known.items() if not assign(struct, name, value)]
        for name in (each for each in members.parts if each in record.parts):
            if (part := getattr(struct, name)) is not None:
                self.write(part, record.parts[name])
        for name in (each for each in members.lists if each in record.lists):
            self._write_list(struct, name, record.lists[name])
        if isinstance(struct, bpy.types.CurveMapping | bpy.types.CurveProfile):
            struct.update()

    def link(self, struct: Any, name: str, reference: Reference) -> bool:
        block = self.resolve(reference)
        try:
            setattr(struct, name, block)
        except (TypeError, ValueError, RuntimeError, AttributeError):
            return False
        return block is not None and getattr(struct, name) == block

    def _write_list(self, struct: Any, name: str, records: list[Struct]) -> None:
        items, kind = getattr(struct, name), struct.bl_rna.properties[name].fixed_type.identifier
        if len(records) <= _MAX_ITEMS:
            _resize(items, kind, len(records))
        if len(items) != len(records):
            self.refused.append(name)
        # Blender sorts the stops of a ramp as they move. They start at the far end, so none passes another.
        for index, record in enumerate(records[: len(items)]):
            self.write(items[index], record)


def assign(struct: Any, name: str, value: Any) -> bool:
    """Returns whether the setting then has that value."""
    current = getattr(struct, name)
    if stored_value(current) == value:
        return True
    if isinstance(current, Matrix) and isinstance(value, list):
        try:
            value_by_columns = [list(column) for column in zip(*value, strict=True)]
        except (TypeError, ValueError):
            return False
        return set_setting(struct, name, value_by_columns)
    if not set_setting(struct, name, value):
        return False
    result = stored_value(getattr(struct, name))
    # Blender keeps some angles and shares in other units than it shows.
    return (
        bool(np.allclose(result, value, rtol=1e-6))
        if isinstance(result, float)
        else result == stored_value(value)
    )


def _resize(items: Any, kind: str, count: int) -> None:
    if kind in _SHORTEST:
        while len(items) > max(count, _SHORTEST[kind]):
            items.remove(items[1])
        for _ in range(count - len(items)):
            if kind == "ColorRampElement":
                if len(items) < _MAX_STOPS:
                    items.new(1)
            else:
                (items.add if kind == "CurveProfilePoint" else items.new)(0.5, 0.5)
        for stop in reversed(items) if kind == "ColorRampElement" else ():
            stop.position = 1
    elif hasattr(items, "clear") and hasattr(items, "new"):  # The items of a zone, a menu or the like.
        items.clear()
        parameters = items.bl_rna.functions["new"].parameters
        for index in range(count):
            arguments = {"socket_type": "FLOAT", "name": f".{index}"}
            items.new(**{key: each for key, each in arguments.items() if key in parameters})
