"""Stores the sockets of a node, and finds them again in a new node, perhaps of another Blender release."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import bpy

from ...scene.records import Record
from ..rna.members import members_of
from ..rna.reader import RecordReader
from ..rna.values import assign, class_of, is_setting, rna_properties
from ..rna.writer import RecordWriter

_GROUP_NODES = ("GROUP", "GROUP_INPUT", "GROUP_OUTPUT")
# These nodes hold their value in an output.
_CONSTANT_NODES = ("VALUE", "RGB", "NORMAL")


def depends_on_others(node: bpy.types.Node) -> bool:
    """Tells whether a node gets its sockets from its group's interface, or is an end of a zone."""
    return node.bl_idname.endswith(("GroupInput", "Output")) or hasattr(node, "paired_output")


def describe_sockets(node: bpy.types.Node, sockets: Iterable[bpy.types.NodeSocket]) -> dict[Any, Record]:
    """Returns a record for each enabled socket, with just what identifies the socket.

    That is its name, its `identifier` if that differs, and as `repeat` how many before it have its name.
    """
    # Blender numbers the identifiers of these nodes' sockets as they are made, so they would not match.
    is_numbered = node.type in _GROUP_NODES or hasattr(node, "paired_output") or members_of(node).lists
    name_counts: dict[str, int] = {}
    records = {}
    for socket in sockets:
        if socket.is_unavailable or socket.bl_idname == "NodeSocketVirtual":
            continue
        name = socket.name
        record = records[socket] = Record(name=name)
        if not is_numbered and socket.identifier != name:
            record.settings["identifier"] = socket.identifier
        if name in name_counts:
            record.settings["repeat"] = name_counts[name]
        name_counts[name] = name_counts.get(name, 0) + 1
    return records


def find_sockets(node: bpy.types.Node, sockets: Any, records: list[Record]) -> list[int | None]:
    """Returns the index of each record's socket, or None where the node lacks it.

    Indices stay valid where sockets do not, because Blender replaces a socket when its type changes.
    """
    if not records:
        return []
    indices = {socket: index for index, socket in enumerate(sockets)}
    by_name: dict[tuple[str, int | None], int] = {}
    by_identifier: dict[str, int] = {}
    for socket, description in describe_sockets(node, sockets).items():
        by_name[description.name, description.integer("repeat")] = indices[socket]
        by_identifier.setdefault(description.text("identifier") or description.name, indices[socket])

    def find(record: Record) -> int | None:
        # A release may change a socket's name or its identifier, but seldom both.
        if record.text("identifier") in by_identifier:
            return by_identifier[record.text("identifier")]
        repeat = record.integer("repeat")
        return by_name.get((record.name, repeat), None if repeat else by_identifier.get(record.name))

    return [find(record) for record in records]


def read_socket(node: bpy.types.Node, socket: Any, record: Record, reader: RecordReader) -> bool:
    """Adds a socket's value to its record. Returns whether there was anything to store."""
    value_type = _value_type(class_of(socket))
    holds_value = node.type in _CONSTANT_NODES if socket.is_output else node.type != "REROUTE"
    if value_type and holds_value:
        value = socket.default_value
        # A menu that is not linked to anything has no choices, and reads as an empty string.
        if not (value_type == "ENUM" and value == ""):
            reader.read_value(record, "default_value", value, f"{node.name}: {socket.name}")
    if socket.hide:
        record.settings["hide"] = True
    return bool(socket.hide or record.links or "default_value" in record.settings)


@cache
def _value_type(socket_class: Any) -> str | None:
    """Returns the RNA type of a socket's value, or None if it has no value that a file may hold."""
    prop = rna_properties(socket_class).get("default_value")
    return prop.type if prop and (is_setting(prop) or prop.type == "POINTER") else None


def write_number(socket: bpy.types.NodeSocket, record: Record) -> None:
    """Gives a socket its value if that is a flag, a number or an array, none of which depends on a link."""
    value = record.settings.get("default_value")
    if isinstance(value, float | int | list) and hasattr(socket, "default_value"):
        assign(socket, "default_value", value)


def write_socket(
    node: bpy.types.Node, socket: bpy.types.NodeSocket | None, record: Record, writer: RecordWriter
) -> None:
    """Gives a socket its value. `socket` is None if this Blender's node lacks it."""
    value = record.settings.get("default_value")
    link = record.links.get("default_value")
    if socket is None:  # A tree from an old .blend file can show an input that a new node keeps switched off.
        identifier = record.text("identifier") or record.name
        socket = next((unused for unused in node.inputs if unused.identifier == identifier), None)
    if value is None and link is None:
        is_taken = True
    elif socket is not None and hasattr(socket, "default_value"):
        if link is None:
            is_taken = assign(socket, "default_value", value) or socket.is_linked
        else:
            is_taken = writer.link(socket, "default_value", link)
    else:
        is_taken = link is None and _set_setting_for_input(node, record.name, value)
    if not is_taken:
        writer.refuse(f"{node.name}: {record.name}")
    if socket is not None and record.settings.get("hide") is True:
        socket.hide = True


def set_input_for_setting(node: bpy.types.Node, name: str, value: Any) -> bool:
    """Sets the input that has taken the place of a setting. Blender 5 turned many settings into inputs."""
    socket = next((socket for socket in node.inputs if _as_words(socket.name) == _as_words(name)), None)
    if socket is None or "default_value" not in rna_properties(socket):
        return False
    return assign(socket, "default_value", _as_words(value).title() if isinstance(value, str) else value)


def set_modes_for_inputs(node: bpy.types.Node, records: list[Record]) -> None:
    """Sets the settings that menu inputs of a newer release stand for. They decide which sockets exist."""
    for record in records:
        value = record.settings.get("default_value")
        if isinstance(value, str) and all(socket.name != record.name for socket in node.inputs):
            _set_setting_for_input(node, record.name, value)


def _set_setting_for_input(node: bpy.types.Node, name: str, value: Any) -> bool:
    """Sets the setting that an input of a newer release stands for."""
    setting = name.lower().replace(" ", "_")
    if setting not in members_of(node).settings:
        return not value
    if isinstance(value, str):
        choices = getattr(rna_properties(node)[setting], "enum_items", ())
        value = next((choice.identifier for choice in choices if choice.name == value), value)
    return assign(node, setting, value)


def _as_words(name: str) -> str:
    return name.lower().replace("_", " ")
