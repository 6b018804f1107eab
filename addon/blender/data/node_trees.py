"""Handles Geometry Nodes groups, and what all node trees share. Equal groups give equal records."""

from collections.abc import Set
from typing import Any, ClassVar

import bpy

from ...scene.aspects import Aspect
from ...scene.losses import Losses, LossKind
from ...scene.records import Record
from ...storage.names import name_stem
from ..access import present
from ..losses import BlenderLoss
from ..rna.handlers import DatablockHandler, names, register
from ..rna.reader import Omission, RecordReader
from ..rna.writer import RecordWriter
from .node_builder import TreeBuilder
from .nodes import is_allowed
from .sockets import describe_sockets, read_socket

# This is the index of a node, and the index of one of its sockets among those that are stored.
_SocketAddress = tuple[int, int]


@register
class NodeTreeHandler(DatablockHandler[bpy.types.NodeTree]):
    rna_type = "GeometryNodeTree"
    warning: ClassVar[LossKind] = BlenderLoss.MODIFIER_DATA
    skipped = DatablockHandler.skipped | names("asset_data nodes links interface annotation grease_pencil")
    # If this is set, a node that no file may hold leaves its type and its links, so an import sees the gap.
    marks_gaps: ClassVar[bool] = False

    def read(self, struct: bpy.types.NodeTree, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        record.lists["interface"] = reader.read_list(present(struct.interface).items_tree)
        record.lists["nodes"], addresses = _read_nodes(struct, reader, self.marks_gaps)
        record.lists["links"] = _read_links(struct, addresses)

    def create(self, record: Record, losses: Losses) -> bpy.types.NodeTree:
        tree_type: Any = self.rna_type
        return bpy.data.node_groups.new(record.name, tree_type)

    def write(self, struct: bpy.types.NodeTree, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record, writer)
        TreeBuilder(struct, record, writer).build()

    def find_equal(
        self, block: bpy.types.NodeTree, record: Record, imported: Set[bpy.types.ID]
    ) -> bpy.types.NodeTree | None:
        """The name must match too, since an artist who has renamed a copy means to keep it apart."""
        candidates = [
            tree
            for tree in bpy.data.node_groups
            if tree not in imported
            and tree.bl_idname == self.rna_type
            and name_stem(tree.name) == name_stem(record.name)
            and len(tree.nodes) == len(block.nodes)
        ]
        if not candidates:
            return None
        with_animation = record.source is not None
        content = self._content(block, with_animation)
        return next((tree for tree in candidates if self._content(tree, with_animation) == content), None)

    def _content(self, tree: bpy.types.NodeTree, with_animation: bool) -> tuple[Record, list[Omission]]:
        """Returns a value that is equal for two groups with the same nodes and the same datablocks."""
        kept = {Aspect.SETTINGS, Aspect.SOURCE} if with_animation else {Aspect.SETTINGS}
        reader = RecordReader(lambda block: block.session_uid, kept)
        record = reader.read(tree)
        record.source = record.source.structs.get("animation_data") if record.source else None
        warnings = (self.warning, BlenderLoss.MISSING_IMAGES)
        return record, [omission for omission in reader.omissions if omission.warning in warnings]


def with_nested_groups(top: bpy.types.NodeTree) -> list[bpy.types.NodeTree]:
    """Returns a group and, recursively, the groups that it calls."""
    trees = [top]
    for tree in trees:  # The list grows as it is walked.
        for node in tree.nodes:
            nested = getattr(node, "node_tree", None)
            if nested and nested not in trees:
                trees.append(nested)
    return trees


def _read_nodes(
    tree: bpy.types.NodeTree, reader: RecordReader, marks_gaps: bool
) -> tuple[list[Record], dict[bpy.types.NodeSocket, _SocketAddress]]:
    """Returns the records of the nodes in the order of their names, and where each stored socket is."""
    nodes = []
    for node in sorted(tree.nodes, key=lambda node: node.name):
        if not is_allowed(type(node)):
            reader.omit(node.name)
        if marks_gaps or is_allowed(type(node)):
            nodes.append(node)
    indices = {node: index for index, node in enumerate(nodes)}
    linked_sockets = {socket for link in tree.links for socket in (link.from_socket, link.to_socket)}
    records, addresses = [], {}
    for node in nodes:
        if is_allowed(type(node)):
            record = reader.read(node, f"{node.name}: ")
        else:
            record = Record(type=node.bl_idname, name=node.name)
        records.append(record)
        for name in ("parent", "paired_output"):
            if (other := getattr(node, name, None)) in indices:
                record.settings[name] = indices[other]
        for side in ("inputs", "outputs"):
            for socket, socket_record in describe_sockets(node, getattr(node, side)).items():
                if read_socket(node, socket, socket_record, reader) or socket in linked_sockets:
                    stored = record.lists.setdefault(side, [])
                    addresses[socket] = indices[node], len(stored)
                    stored.append(socket_record)
    return records, addresses


def _read_links(tree: bpy.types.NodeTree, addresses: dict[Any, _SocketAddress]) -> list[Record]:
    links = [link for link in tree.links if link.from_socket in addresses and link.to_socket in addresses]
    # If an input takes several links, Blender orders them as they are made.
    links.sort(key=lambda link: (addresses[link.to_socket], link.multi_input_sort_id))
    records = []
    for link in links:
        record = Record(
            settings={"from": list(addresses[link.from_socket]), "to": list(addresses[link.to_socket])}
        )
        if link.is_muted:
            record.settings["is_muted"] = True
        records.append(record)
    return records
