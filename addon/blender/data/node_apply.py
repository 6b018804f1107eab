"""Builds a Geometry Nodes group from its record."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import bpy

from ...scene.stacks import GroupNode, InterfaceItem, NodeGroup, Socket, Struct
from ..rna.codec import StructWriter, assign, members_of
from ..rna.values import is_plain
from .node_capture import PANEL
from .sockets import find_sockets, is_allowed

# For each node, where the sockets that its record lists are among its own.
_Places = dict[int, list[int | None]]


class GroupBuilder:
    """Tells its writer of each setting that Blender refuses, and lists in `missing` each node."""

    def __init__(self, group: NodeGroup, writer: StructWriter) -> None:
        self.tree: Any = bpy.data.node_groups.new(group.name, "GeometryNodeTree")
        self.missing: list[str] = []
        self._group = group
        self._writer = writer

    def build(self) -> None:
        group = self._group
        self._writer.write(self.tree, group)
        items: dict[int | None, Any] = {}
        for index, item in enumerate(group.interface):
            items[index] = self._add_item(item, items.get(item.panel))
        nodes: dict[int | None, Any] = {index: self._add_node(each) for index, each in enumerate(group.nodes)}
        made = {index: each for index, each in enumerate(group.nodes) if nodes[index]}
        for index, record in made.items():
            _connect_node(nodes[index], nodes.get(record.frame), nodes.get(record.zone_end))
        for index, record in made.items():
            self._write_node(nodes[index], record)
        inputs = {
            index: find_sockets(nodes[index], nodes[index].inputs, each.inputs)
            for index, each in made.items()
        }
        outputs = {
            index: find_sockets(nodes[index], nodes[index].outputs, each.outputs)
            for index, each in made.items()
        }
        self._add_links(nodes, outputs, inputs)
        # A menu has its choices only once it is linked.
        for index, item in enumerate(group.interface):
            if items[index]:
                self._write_named(items[index], item, item.name)
        for index, record in made.items():
            node = nodes[index]
            for side, places in (("inputs", inputs[index]), ("outputs", outputs[index])):
                for place, each in zip(places, getattr(record, side), strict=True):
                    self._write_socket(node, _at(getattr(node, side), place), each)

    def _add_item(self, record: InterfaceItem, panel: Any) -> Any:
        interface = self.tree.interface
        panel = panel if panel and panel.item_type == PANEL else None
        try:
            if record.type == PANEL:
                item = interface.new_panel(record.name)
                if panel:
                    interface.move_to_parent(item, panel, len(panel.interface_items))
                return item
            side = "OUTPUT" if record.is_output else "INPUT"
            item = interface.new_socket(record.name, in_out=side, socket_type=record.type, parent=panel)
        except (TypeError, RuntimeError):
            self._writer.refused.append(record.name)
            return None
        for name in ("dimensions", "subtype"):  # Each gives the socket another type, with other settings.
            if name in record.settings and name in members_of(item).values:
                assign(item, name, record.settings[name])
                item = interface.items_tree[item.index]
        return item

    def _add_node(self, record: GroupNode) -> Any:
        try:
            node = (
                self.tree.nodes.new(record.type)
                if is_allowed(getattr(bpy.types, record.type, None))
                else None
            )
        except RuntimeError:
            node = None
        if node is None:
            self.missing.append(record.type)
        else:
            node.name = record.name
        return node

    def _write_named(self, struct: Any, record: Struct, name: str) -> None:
        count = len(self._writer.refused)
        self._writer.write(struct, record)
        self._writer.refused[count:] = [f"{name}: {each}" for each in self._writer.refused[count:]]

    def _write_node(self, node: Any, record: GroupNode) -> None:
        known = members_of(node).values
        moved = {name: each for name, each in record.settings.items() if name not in known}
        kept = {name: each for name, each in record.settings.items() if name not in (*moved, "width")}
        arrays = {name: each for name, each in record.arrays.items() if name != "location"}
        self._write_named(node, replace(record, settings=kept, arrays=arrays), node.name)
        # Blender rounds and limits these, which is no loss.
        assign(node, "width", record.settings.get("width"))
        assign(node, "location", record.arrays.get("location"))
        for name, value in moved.items():
            if not _set_input_for_setting(node, name, value) and (
                value is True or (value and isinstance(value, str))
            ):
                self._writer.refused.append(f"{node.name}: {name}")

    def _add_links(self, nodes: dict[int | None, Any], outputs: _Places, inputs: _Places) -> None:
        for link in (
            each for each in self._group.links if each.from_node in outputs and each.to_node in inputs
        ):
            source = _at(nodes[link.from_node].outputs, _at(outputs[link.from_node], link.from_socket))
            target = _at(nodes[link.to_node].inputs, _at(inputs[link.to_node], link.to_socket))
            made = source and target and self.tree.links.new(source, target)
            if not made:
                self._writer.refused.append(f"{nodes[link.to_node].name}: a link")
            elif link.is_muted:
                made.is_muted = True

    def _write_socket(self, node: Any, socket: Any, record: Socket) -> None:
        value = (record.settings | record.arrays).get("default_value")
        prop = socket.bl_rna.properties.get("default_value") if socket else None
        if reference := record.references.get("default_value"):
            is_taken = bool(prop) and self._writer.link(socket, "default_value", reference)
        elif prop and value is not None:
            is_taken = (is_plain(prop) and assign(socket, "default_value", value)) or socket.is_linked
        else:
            is_taken = value is None or _set_setting_for_input(node, record.name, value)
        if not is_taken:
            self._writer.refused.append(f"{node.name}: {record.name}")
        if socket and record.settings.get("hide") is True:
            socket.hide = True


def _at(items: Any, place: int | None) -> Any:
    return items[place] if place is not None and 0 <= place < len(items) else None


def _connect_node(node: Any, frame: Any, zone_end: Any) -> None:
    if frame and frame.type == "FRAME" and frame != node:
        node.parent = frame
    if (
        zone_end
        and hasattr(node, "pair_with_output")
        and zone_end.bl_idname == node.bl_idname.replace("Input", "Output")
    ):
        with suppress(RuntimeError):  # It is paired already.
            node.pair_with_output(zone_end)


def _plain(name: str) -> str:
    return name.lower().replace("_", " ")


def _set_input_for_setting(node: Any, name: str, value: Any) -> bool:
    """Blender 5 turned many settings of nodes into inputs."""
    socket = next((each for each in node.inputs if _plain(each.name) == _plain(name)), None)
    prop = socket and socket.bl_rna.properties.get("default_value")
    choice = _plain(value).title() if isinstance(value, str) else value
    return bool(prop and is_plain(prop) and assign(socket, "default_value", choice))


def _set_setting_for_input(node: Any, name: str, value: Any) -> bool:
    """The reverse, for a newer release's file."""
    setting = name.lower().replace(" ", "_")
    if setting not in members_of(node).values:
        return not value
    choices = {
        each.name: each.identifier for each in getattr(node.bl_rna.properties[setting], "enum_items", ())
    }
    return assign(node, setting, choices.get(value, value) if isinstance(value, str) else value)
