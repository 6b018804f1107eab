"""Stores the inputs and outputs of a Geometry Nodes modifier.

From Blender 5.2, each socket has an RNA struct on the modifier. Before that, it has custom properties.
"""

from typing import Any

import bpy

from ...scene.records import Record
from ..rna.reader import RecordReader
from ..rna.values import assign, is_setting, stored_value
from ..rna.writer import RecordWriter

_MENU = "NodeSocketMenu"
_LISTS = {"INPUT": "inputs", "OUTPUT": "outputs"}


def interface_sockets(tree: bpy.types.NodeTree | None, side: str) -> list[Any]:
    """Returns the sockets of a group on its "INPUT" or its "OUTPUT" side."""
    items: Any = tree.interface.items_tree if tree and tree.interface else ()
    return [item for item in items if item.item_type == "SOCKET" and item.in_out == side]


def input_value(modifier: bpy.types.NodesModifier, socket: Any) -> Any:
    """Returns the value of an input. That is None if the input takes no value, or takes a file's path."""
    if getattr(socket, "subtype", "") == "FILE_PATH":
        return None
    return _storage(modifier, socket).value()


def set_input_link(modifier: bpy.types.NodesModifier, socket: Any, block: bpy.types.ID) -> None:
    """Points an input to a datablock of its type."""
    _storage(modifier, socket).set_value(Record(links={"value": 0}), RecordWriter(lambda _: block))


def read_inputs(modifier: bpy.types.NodesModifier, record: Record, reader: RecordReader) -> None:
    for side, list_name in _LISTS.items():
        for socket in interface_sockets(modifier.node_group, side):
            entry = Record(name=socket.name)
            record.lists.setdefault(list_name, []).append(entry)
            if side == "INPUT":
                reader.read_value(entry, "value", input_value(modifier, socket), socket.name)
            attribute_name, uses_attribute = _storage(modifier, socket).attribute()
            if attribute_name:
                entry.settings["attribute_name"] = attribute_name
            if uses_attribute:
                entry.settings["use_attribute"] = True


def write_inputs(modifier: bpy.types.NodesModifier, record: Record, writer: RecordWriter) -> None:
    """Sockets are matched by name and order, since Blender numbers them as they are made."""
    for side, list_name in _LISTS.items():
        sockets = interface_sockets(modifier.node_group, side)
        for entry in record.lists.get(list_name, ()):
            socket = next((socket for socket in sockets if socket.name == entry.name), None)
            if socket is None:
                continue
            sockets.remove(socket)
            storage = _storage(modifier, socket)
            storage.set_attribute(entry.text("attribute_name"), entry.settings.get("use_attribute") is True)
            if not storage.set_value(entry, writer):
                writer.refuse(socket.name)


class _SocketStruct:
    """Reaches the struct that holds a socket's value from Blender 5.2."""

    def __init__(self, modifier: Any, socket: Any) -> None:
        side = modifier.properties.inputs if socket.in_out == "INPUT" else modifier.properties.outputs
        self._socket = socket
        self._struct: Any = getattr(side, socket.identifier, None)
        self._properties = self._struct.bl_rna.properties if self._struct else {}

    def value(self) -> Any:
        return getattr(self._struct, "value", None)

    def attribute(self) -> tuple[str, bool]:
        """Returns the name of the socket's attribute, and whether an input uses it."""
        return getattr(self._struct, "attribute_name", ""), getattr(self._struct, "type", "") == "ATTRIBUTE"

    def set_attribute(self, name: str, is_used: bool) -> None:
        if "attribute_name" in self._properties:
            self._struct.attribute_name = name
            if is_used and "type" in self._properties:
                self._struct.type = "ATTRIBUTE"

    def set_value(self, entry: Record, writer: RecordWriter) -> bool:
        has_value = "value" in self._properties
        if "value" in entry.links:
            return has_value and writer.link(self._struct, "value", entry.links["value"])
        if has_value and self._properties["value"].type == "POINTER":
            self._struct.value = None
        value = entry.settings.get("value")
        # A menu that is not linked to anything has no choices, and reads as an empty string.
        if value is None or (value == "" and self._socket.socket_type != "NodeSocketString"):
            return True
        is_path = getattr(self._socket, "subtype", "") == "FILE_PATH"
        return has_value and not is_path and assign(self._struct, "value", value)


class _SocketProperties:
    """Reaches the custom properties that hold a socket's value before Blender 5.2."""

    def __init__(self, modifier: Any, socket: Any) -> None:
        self._modifier = modifier
        self._socket = socket
        self._key = socket.identifier

    def value(self) -> Any:
        value = self._modifier.get(self._key)
        if self._socket.socket_type == _MENU and value is not None:
            return self._menu_choices().get(value)
        return value

    def attribute(self) -> tuple[str, bool]:
        """Returns the name of the socket's attribute, and whether an input uses it."""
        name = self._modifier.get(f"{self._key}_attribute_name", "")
        return name, bool(self._modifier.get(f"{self._key}_use_attribute"))

    def set_attribute(self, name: str, is_used: bool) -> None:
        for key, value in ((f"{self._key}_attribute_name", name), (f"{self._key}_use_attribute", is_used)):
            if key in self._modifier:
                self._modifier[key] = value

    def set_value(self, entry: Record, writer: RecordWriter) -> bool:
        exists = self._key in self._modifier
        prop = self._socket.bl_rna.properties.get("default_value")
        if exists and prop and prop.type == "POINTER":
            block = writer.linked(entry, "value", getattr(bpy.types, prop.fixed_type.identifier))
            self._modifier[self._key] = block
            return block is not None or "value" not in entry.links
        value = entry.settings.get("value")
        is_menu = self._socket.socket_type == _MENU
        if value is None or (is_menu and value == ""):
            return True
        if not (exists and prop and is_setting(prop)):
            return False
        if is_menu:
            value = next((number for number, name in self._menu_choices().items() if name == value), None)
        return self._replace_value(value)

    def _menu_choices(self) -> dict[int, str]:
        """Returns the names of the choices by their numbers, which depend on the order of creation."""
        choices = self._modifier.id_properties_ui(self._key).as_dict().get("items") or ()
        return {number: name for _, name, *_, number in choices}

    def _replace_value(self, value: Any) -> bool:
        """Sets the property without changing its type or its length, which Blender relies on."""
        current = stored_value(self._modifier[self._key])
        old_items = current if isinstance(current, list) else [current]
        new_items = value if isinstance(value, list) else [value]
        allowed = str if isinstance(current, str) else int | float
        if len(old_items) != len(new_items) or not all(isinstance(item, allowed) for item in new_items):
            return False
        try:
            converted = [type(old)(new) for old, new in zip(old_items, new_items, strict=True)]
            if isinstance(current, list):
                self._modifier[self._key][:] = converted
            else:
                self._modifier[self._key] = converted[0]
        except (TypeError, ValueError, OverflowError):
            return False
        return True


def _storage(modifier: bpy.types.NodesModifier, socket: Any) -> _SocketStruct | _SocketProperties:
    if hasattr(modifier, "properties"):
        return _SocketStruct(modifier, socket)
    return _SocketProperties(modifier, socket)
