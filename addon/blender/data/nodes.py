"""Handles the settings of single nodes, and of the sockets and panels of a group's interface."""

from typing import Any

import bpy
import numpy as np

from ...scene.records import Record
from ..rna.handlers import Handler, names, register
from ..rna.members import members_of
from ..rna.reader import RecordReader
from ..rna.writer import RecordWriter
from .sockets import set_input_for_setting

PANEL = "PANEL"
# The tree sets this once it has all its nodes, since Blender moves it from one output to another.
ACTIVE_OUTPUT = "is_active_output"
# These say how a node looks. They are stored only if they differ from these values.
_DEFAULT_LOOKS = {
    "label": "",
    "use_custom_color": False,
    "show_options": True,
    "warning_propagation": "ALL",
    "show_preview": False,
    "hide": False,
    "mute": False,
    "show_texture": False,
}
# The tree sets these for all its nodes at once. Blender rounds and limits them, which is no loss.
_LAYOUT_SETTINGS = ("width", "location")
_MAX_COORDINATE = 1e6
# The tree stores these, as indices of other nodes.
_NODE_INDICES = ("parent", "paired_output")
# These read files or run code. Blender 4.5 also has the types for closures, but crashes on them.
_FORBIDDEN_NODES = (
    "GeometryNodeImport",
    "ShaderNodeScript",
    "GeometryNodeClosureInput",
    "GeometryNodeClosureOutput",
)


def is_allowed(node_class: Any) -> bool:
    """Tells whether a file may hold a type of node. An add-on's node is refused, since its code would run."""
    module = getattr(node_class, "__module__", "")
    is_built_in = module in ("bpy.types", "bpy_types", "_bpy_types")
    is_node = isinstance(node_class, type) and issubclass(node_class, bpy.types.Node)
    return is_built_in and is_node and not node_class.__name__.startswith(_FORBIDDEN_NODES)


def write_layout(tree: bpy.types.NodeTree, records: dict[bpy.types.Node, Record]) -> None:
    """Sets the widths and locations of nodes. Set one by one, each would update the whole tree."""
    for name in _LAYOUT_SETTINGS:
        values = []
        for node in tree.nodes:
            current = np.array(getattr(node, name), np.float32)
            stored = records[node].settings.get(name) if node in records else None
            values.append(stored if _are_coordinates(stored, current.shape) else current)
        tree.nodes.foreach_set(name, np.array(values, np.float32).ravel())


def _are_coordinates(value: Any, shape: tuple[int, ...]) -> bool:
    numbers = value if isinstance(value, list) else [value]
    is_valid = all(isinstance(number, int | float) and abs(number) <= _MAX_COORDINATE for number in numbers)
    return is_valid and np.shape(value) == shape


@register
class NodeHandler(Handler[bpy.types.Node]):
    rna_type = "Node"
    skipped = names(
        "name inputs outputs internal_links panel_states parent location_absolute paired_output text "
        "enum_definition texture_mapping color_mapping textbox_state socket_idname"
    )

    def read(self, struct: bpy.types.Node, record: Record, reader: RecordReader) -> None:
        record.type, record.name = struct.bl_idname, struct.name
        super().read(struct, record, reader)
        if reader.keeps_source and getattr(struct, "text", None):
            reader.omit("text")
        settings = record.settings
        if not struct.use_custom_color:
            settings.pop("color", None)
        settings["location"] = [round(coordinate) for coordinate in struct.location[:]]
        settings["width"] = min(max(settings["width"], struct.bl_width_min), struct.bl_width_max)
        if struct.type != "FRAME":  # Any other node is as high as its sockets make it.
            del settings["height"]
        record.settings = {
            name: value for name, value in settings.items() if _DEFAULT_LOOKS.get(name) != value
        }

    def write(self, struct: bpy.types.Node, record: Record, writer: RecordWriter) -> None:
        unknown = record.settings.keys() - {*members_of(struct).settings, *_NODE_INDICES}
        super().write(struct, record.without({*unknown, *_LAYOUT_SETTINGS, ACTIVE_OUTPUT}), writer)
        for name in sorted(unknown):
            value = record.settings[name]
            matters = value is True or (isinstance(value, str) and value != "")
            if not set_input_for_setting(struct, name, value) and matters:
                writer.refuse(name)


@register
class ViewerItemHandler(Handler[Any]):
    rna_type = "NodeGeometryViewerItem"
    skipped = names("auto_remove")  # Blender would free the item while it is being written.


@register
class InterfaceItemHandler(Handler[Any]):
    """Handles a socket or a panel of a group. The record's `parent` is the index of its panel."""

    rna_type = "NodeTreeInterfaceItem"
    skipped = names("name parent interface_items socket_type")

    def read(self, struct: Any, record: Record, reader: RecordReader) -> None:
        record.name = struct.name
        super().read(struct, record, reader)
        if struct.item_type == PANEL:
            record.type = PANEL
        else:
            record.type = struct.socket_type
            record.settings["in_out"] = struct.in_out
        if struct.parent and struct.parent.index >= 0:
            record.settings["parent"] = struct.parent.index
