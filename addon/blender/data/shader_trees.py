"""Handles shader node groups, and the trees that materials, lights and worlds own."""

from functools import cache

import bpy

from ...scene.aspects import Aspect
from ...scene.records import Record
from ..rna.handlers import register
from ..rna.reader import RecordReader
from ..rna.writer import RecordWriter
from ..temporary import Scratch
from .node_trees import NodeTreeHandler
from .nodes import is_allowed
from .shader_releases import for_this_release

# A node is of no use without the datablock that one of these links names.
_VITAL_LINKS = ("node_tree", "image")
IS_EMPTY = "is_empty"


@register
class ShaderTreeHandler(NodeTreeHandler):
    rna_type = "ShaderNodeTree"
    warning = Aspect.SHADER_NODES
    aspect = Aspect.SOURCE
    marks_gaps = True

    def read(self, struct: bpy.types.NodeTree, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        record.settings["release"] = list(bpy.app.version[:2])
        if not struct.nodes:  # A file leaves out an empty list, and a record without one looks damaged.
            record.settings[IS_EMPTY] = True
        # Solid view, painting and baking all use the image of a material's active node.
        if struct.is_embedded_data and struct.nodes.active:
            record.settings["active_node"] = struct.nodes.active.name

    def write(self, struct: bpy.types.NodeTree, record: Record, writer: RecordWriter) -> None:
        record = for_this_release(record).without({IS_EMPTY})
        super().write(struct, record, writer)
        if active := struct.nodes.get(record.text("active_node")):
            struct.nodes.active = active
        # This passes a gap in a group on to the trees that use the group.
        writer.missing_nodes += lacking_nodes(record, writer)


def lacking_nodes(tree: Record, writer: RecordWriter) -> list[str]:
    """Names the nodes that feed an output, and that this Blender lacks or whose image or group has a gap."""
    nodes = for_this_release(tree).lists.get("nodes", [])
    lacking = []
    for index in _used_nodes(nodes, tree.lists.get("links", [])):
        node = nodes[index]
        links = [node.links[name] for name in _VITAL_LINKS if name in node.links]
        if not (is_allowed(getattr(bpy.types, node.type, None)) and _fits_shader_tree(node.type)):
            lacking.append(node.type)
        elif any(link in writer.incomplete or writer.resolve(link) is None for link in links):
            lacking.append(node.name)
    return lacking


def _used_nodes(nodes: list[Record], links: list[Record]) -> list[int]:
    """Returns the indices of the output nodes and, recursively, of the nodes that feed them."""
    feeders: dict[int, list[int]] = {}
    for link in links:
        ends = link.array("from")[:1] + link.array("to")[:1]
        if len(ends) == 2 and all(isinstance(end, int | float) and 0 <= end < len(nodes) for end in ends):
            feeders.setdefault(int(ends[1]), []).append(int(ends[0]))
    used = [
        index
        for index, node in enumerate(nodes)
        if node.type.startswith(("ShaderNodeOutput", "NodeGroupOutput"))
    ]
    for index in used:  # The list grows as it is walked.
        used += feeders.pop(index, ())
    return sorted(set(used))


@cache
def _fits_shader_tree(node_type: str) -> bool:
    """Tells whether a shader can have a type of node. Some were only for Geometry Nodes at first."""
    with Scratch() as scratch:
        tree = scratch.add(bpy.data.node_groups.new("", "ShaderNodeTree"))
        try:
            tree.nodes.new(node_type)
        except RuntimeError:
            return False
    return True
