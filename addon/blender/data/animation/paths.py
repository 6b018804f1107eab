"""Stores data paths so that they still reach their sockets in a rebuilt node tree, or in another release.

A path to the input of a Geometry Nodes modifier has the socket's identifier, which Blender numbers anew.
A path to the socket of a node has the socket's index, which differs between releases.
"""

import re
from collections.abc import Sequence
from typing import Any

import bpy

from ....scene.records import Record
from ...rna.reader import RecordReader
from ...rna.writer import RecordWriter
from ..modifier_inputs import interface_sockets

_KEY = r'\["(?:[^"\\]|\\.)*"\]'
_MODIFIER_INPUT = re.compile(rf'(modifiers{_KEY})(?:\["(\w+)"\]|\.properties\.inputs\.(\w+)\.value)')
_SOCKET_BY_INDEX = re.compile(rf"((?:node_tree\.)?nodes{_KEY}\.(?:in|out)puts)\[(\d+)\](\..+)")
_SOCKET_BY_NAME = re.compile(rf"((?:node_tree\.)?nodes{_KEY}\.(?:in|out)puts){_KEY}(\..+)")


def resolved(owner: bpy.types.ID | None, path: str) -> Any:
    """Returns what a data path leads to, or None if it leads nowhere."""
    try:
        return owner.path_resolve(path) if owner else None
    except ValueError:
        return None


def read_path(path: str, owners: Sequence[bpy.types.ID], record: Record, reader: RecordReader) -> None:
    """Stores a data path as the record's name. It starts at the first of the owners that has it."""
    record.name = path
    if match := _MODIFIER_INPUT.fullmatch(path):
        # An action that nothing plays may be meant for any object.
        for owner in owners or bpy.data.objects:
            if _read_modifier_input(resolved(owner, match[1]), match[2] or match[3], record, reader):
                return
    elif match := _SOCKET_BY_INDEX.fullmatch(path):
        for owner in owners:
            if key := _socket_key(resolved(owner, match[1]), int(match[2])):
                record.name = f'{match[1]}["{bpy.utils.escape_identifier(key)}"]{match[3]}'
                return


def _read_modifier_input(modifier: Any, identifier: str, record: Record, reader: RecordReader) -> bool:
    group = getattr(modifier, "node_group", None)
    sockets = interface_sockets(group, "INPUT")
    socket = next((socket for socket in sockets if socket.identifier == identifier), None)
    if socket is None:
        return False
    stored = record.structs["input"] = Record(name=socket.name)
    reader.read_value(stored, "node_group", group)
    if repeat := [other for other in sockets if other.name == socket.name].index(socket):
        stored.settings["repeat"] = repeat
    return True


def _socket_key(sockets: Any, index: int) -> str:
    """Returns the name or the identifier by which Blender finds a socket, if either does."""
    if sockets is None or index >= len(sockets):
        return ""
    socket = sockets[index]
    return next((key for key in (socket.name, socket.identifier) if sockets.get(key) == socket), "")


def restored_path(record: Record, writer: RecordWriter) -> str:
    """Returns a record's data path, with the identifier that a modifier's input has now."""
    match, stored = _MODIFIER_INPUT.fullmatch(record.name), record.structs.get("input")
    if match is None or stored is None:
        return record.name
    group = writer.linked(stored, "node_group", bpy.types.NodeTree)
    sockets = [socket for socket in interface_sockets(group, "INPUT") if socket.name == stored.name]
    repeat = stored.integer("repeat") or 0
    if not 0 <= repeat < len(sockets):
        return ""  # The old identifier may belong to another input now.
    if "properties" in bpy.types.NodesModifier.bl_rna.properties:
        return f"{match[1]}.properties.inputs.{sockets[repeat].identifier}.value"
    return f'{match[1]}["{sockets[repeat].identifier}"]'


def usual_path(owner: bpy.types.ID | None, path: str) -> str:
    """Returns a path with a socket's index in the place of its name. Editors know a path only that way."""
    match = _SOCKET_BY_NAME.fullmatch(path)
    socket = resolved(owner, path.removesuffix(match[2])) if match else None
    if match is None or socket is None:
        return path
    return f"{match[1]}[{list(resolved(owner, match[1])).index(socket)}]{match[2]}"
