"""Turns a Geometry Nodes group into its record. Equal groups give equal records."""

from typing import Any

from ...scene.stacks import GroupNode, InterfaceItem, Link, NodeGroup, Socket
from ..rna.codec import StructReader
from ..rna.values import is_plain
from .sockets import describe_sockets, is_allowed

PANEL = "PANEL"
# The nodes that hold their value in an output.
_CONSTANTS = ("VALUE", "RGB")
# How a node looks. These are stored only where they are not as a new node has them.
_LOOKS = {"label": "", "use_custom_color": False, "show_options": True, "warning_propagation": "ALL"}
_LOOKS |= dict.fromkeys(["show_preview", "hide", "mute", "show_texture"], False)


def read_group(tree: Any, reader: StructReader) -> NodeGroup:
    group = NodeGroup(tree.name)
    reader.read(tree, group)
    group.interface = [_read_item(each, reader) for each in tree.interface.items_tree]
    reader.omitted += [each.name for each in tree.nodes if not is_allowed(type(each))]
    nodes = sorted((each for each in tree.nodes if is_allowed(type(each))), key=lambda each: each.name)
    numbers = {node: index for index, node in enumerate(nodes)}
    linked = {socket for link in tree.links for socket in (link.from_socket, link.to_socket)}
    places: dict[Any, tuple[int, int]] = {}
    for node in nodes:
        record = _read_node(node, reader)
        record.frame, record.zone_end = (
            numbers.get(node.parent),
            numbers.get(getattr(node, "paired_output", None)),
        )
        for sockets, records in ((node.inputs, record.inputs), (node.outputs, record.outputs)):
            for socket, each in describe_sockets(node, sockets).items():
                if _read_socket(node, socket, each, reader) or socket in linked:
                    places[socket] = numbers[node], len(records)
                    records.append(each)
        group.nodes.append(record)
    links = [each for each in tree.links if each.from_socket in places and each.to_socket in places]
    # Where an input takes several links, they keep the order in which they are made.
    for link in sorted(links, key=lambda each: (places[each.to_socket], each.multi_input_sort_id)):
        group.links.append(Link(*places[link.from_socket], *places[link.to_socket], link.is_muted))
    return group


def _read_item(item: Any, reader: StructReader) -> InterfaceItem:
    is_panel = item.item_type == PANEL
    record = InterfaceItem(PANEL if is_panel else item.socket_type, item.name)
    record.is_output = not is_panel and item.in_out == "OUTPUT"
    record.panel = item.parent.index if item.parent and item.parent.index >= 0 else None
    reader.read(item, record)
    return record


def _read_node(node: Any, reader: StructReader) -> GroupNode:
    record = GroupNode(node.bl_idname, node.name)
    reader.read(node, record)
    if not node.use_custom_color:
        record.arrays.pop("color", None)
    record.arrays["location"] = [round(each) for each in node.location]
    record.settings["width"] = min(max(record.settings["width"], node.bl_width_min), node.bl_width_max)
    if node.type != "FRAME":  # Any other is as high as its sockets make it.
        del record.settings["height"]
    record.settings = {name: each for name, each in record.settings.items() if _LOOKS.get(name) != each}
    return record


def _read_socket(node: Any, socket: Any, record: Socket, reader: StructReader) -> bool:
    """Returns whether there was anything to store."""
    prop = socket.bl_rna.properties.get("default_value")
    holds_value = node.type in _CONSTANTS if socket.is_output else node.type != "REROUTE"
    if prop and holds_value and (is_plain(prop) or prop.type == "POINTER"):
        value = socket.default_value
        if not (prop.type == "ENUM" and value == ""):
            reader.add(record, "default_value", value)
    if socket.hide:
        record.settings["hide"] = True
    return bool(record.settings or record.arrays or record.references)
