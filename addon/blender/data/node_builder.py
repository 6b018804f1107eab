"""Fills an empty node tree from its record."""

from contextlib import suppress
from typing import Any

import bpy

from ...scene.records import Record
from ..rna.members import members_of
from ..rna.values import assign
from ..rna.writer import RecordWriter
from .nodes import ACTIVE_OUTPUT, PANEL, is_allowed, write_layout
from .sockets import depends_on_others, find_sockets, set_modes_for_inputs, write_number, write_socket

_SIDES = ("inputs", "outputs")


class TreeBuilder:
    """Builds a tree in the order that Blender needs: interface, nodes, settings, links, and socket values."""

    def __init__(self, tree: bpy.types.NodeTree, record: Record, writer: RecordWriter) -> None:
        self._tree = tree
        self._record = record
        self._writer = writer
        # These are by the index of each record. Items and nodes that could not be created are absent.
        self._items: dict[int | None, Any] = {}
        self._nodes: dict[int | None, bpy.types.Node] = {}
        # For each node and side, this has the index of the socket of each socket record.
        self._socket_indices: dict[tuple[int, str], list[int | None]] = {}

    def build(self) -> None:
        interface = self._record.lists.get("interface", [])
        for index, record in enumerate(interface):
            if item := self._add_item(record):
                self._items[index] = item
        nodes = self._add_nodes()
        for index, record in nodes.items():
            self._connect(self._nodes[index], record)
        unfilled = {index: record for index, record in nodes.items() if depends_on_others(self._nodes[index])}
        for index, record in unfilled.items():
            self._writer.write(self._nodes[index], record, f"{record.name}: ")
        write_layout(self._tree, {self._nodes[index]: record for index, record in nodes.items()})
        for index, record in nodes.items():
            node = self._nodes[index]
            if record.settings.get(ACTIVE_OUTPUT) is True and ACTIVE_OUTPUT in members_of(node).settings:
                assign(node, ACTIVE_OUTPUT, True)
            if index in unfilled:
                self._find_sockets(index, record)
        for link in self._record.lists.get("links", ()):
            self._add_link(link)

        # A menu has its choices only once it is linked. This also checks the values that were set early.
        for index, record in enumerate(interface):
            if index in self._items:
                self._writer.write(self._items[index], record, f"{record.name}: ")
        for index, record in nodes.items():
            for side in _SIDES:
                for position, socket in enumerate(record.lists.get(side, ())):
                    write_socket(
                        self._nodes[index], self._socket(index, side, position), socket, self._writer
                    )

    def _add_item(self, record: Record) -> Any:
        """Adds a socket or a panel to the interface. Returns None if Blender refuses it."""
        interface: Any = self._tree.interface
        panel = self._items.get(record.integer("parent"))
        if panel and panel.item_type != PANEL:
            panel = None
        try:
            if record.type == PANEL:
                item = interface.new_panel(record.name)
                if panel:
                    interface.move_to_parent(item, panel, len(panel.interface_items))
                return item
            side = record.text("in_out")
            item = interface.new_socket(record.name, in_out=side, socket_type=record.type, parent=panel)
        except (TypeError, RuntimeError):
            self._writer.refuse(record.name)
            return None
        # Each of these gives the socket another RNA type, with other settings.
        for name in ("dimensions", "subtype"):
            if name in record.settings and name in members_of(item).settings:
                assign(item, name, record.settings[name])
                item = interface.items_tree[item.index]
        return item

    def _add_nodes(self) -> dict[int, Record]:
        """Creates the nodes, and returns the records of those that this Blender has."""
        created = {}
        for index, record in enumerate(self._record.lists.get("nodes", ())):
            node = None
            if is_allowed(getattr(bpy.types, record.type, None)):
                with suppress(RuntimeError):
                    node = self._tree.nodes.new(record.type)
            if node is None:
                self._writer.missing_nodes.append(record.type)
                continue
            if node.name != record.name:  # Every change updates the whole tree.
                node.name = record.name
            self._nodes[index] = node
            created[index] = record
            if not depends_on_others(node):
                self._fill_early(index, record)
        return created

    def _fill_early(self, index: int, record: Record) -> None:
        """Gives a new node its settings and its numbers, since each change costs more as the tree grows."""
        node = self._nodes[index]
        self._writer.write(node, record, f"{record.name}: ")
        self._find_sockets(index, record)
        for position, socket_record in enumerate(record.lists.get("inputs", ())):
            socket = self._socket(index, "inputs", position)
            if socket:
                write_number(socket, socket_record)

    def _find_sockets(self, index: int, record: Record) -> None:
        node = self._nodes[index]
        set_modes_for_inputs(node, record.lists.get("inputs", []))
        for side in _SIDES:
            sockets = record.lists.get(side, [])
            self._socket_indices[index, side] = find_sockets(node, getattr(node, side), sockets)

    def _connect(self, node: Any, record: Record) -> None:
        """Puts a node into its frame, and pairs the node that opens a zone with the one that closes it."""
        frame = self._nodes.get(record.integer("parent"))
        if frame and frame.type == "FRAME" and frame != node:
            node.parent = frame
        zone_end = self._nodes.get(record.integer("paired_output"))
        is_pair = zone_end and zone_end.bl_idname == node.bl_idname.replace("Input", "Output")
        if is_pair and hasattr(node, "pair_with_output"):
            with suppress(RuntimeError):  # The output is paired already.
                node.pair_with_output(zone_end)

    def _add_link(self, record: Record) -> None:
        ends = record.array("from") + record.array("to")
        if len(ends) != 4 or not all(isinstance(index, int | float) for index in ends):
            self._writer.refuse("a link")
            return
        from_node, from_socket, to_node, to_socket = map(int, ends)
        if from_node not in self._nodes or to_node not in self._nodes:
            return  # The missing node has its own warning.
        source = self._socket(from_node, "outputs", from_socket)
        target = self._socket(to_node, "inputs", to_socket)
        link = self._tree.links.new(source, target) if source and target else None
        if link is None:
            self._writer.refuse(f"{self._nodes[to_node].name}: a link")
        elif record.settings.get("is_muted") is True:
            link.is_muted = True

    def _socket(self, node: int, side: str, position: int) -> bpy.types.NodeSocket | None:
        """Returns the socket for the record at a position in a node's list, if the node has it."""
        indices = self._socket_indices[node, side]
        index = indices[position] if 0 <= position < len(indices) else None
        sockets = getattr(self._nodes[node], side)
        return sockets[index] if index is not None and index < len(sockets) else None
