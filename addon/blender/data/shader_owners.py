"""The base of the handlers of materials, lights and worlds, each of which owns a tree of shader nodes."""

from dataclasses import replace
from typing import Any, ClassVar

import bpy

from ...scene.records import Record
from ..losses import BlenderLoss
from ..materials.shaders import shader_tree
from ..rna.defaults import changed_add_on_settings
from ..rna.handlers import DatablockHandler, IdT, names
from ..rna.reader import RecordReader
from ..rna.values import assign, rna_properties
from ..rna.writer import RecordWriter
from .shader_trees import IS_EMPTY, lacking_nodes

# Cycles is an add-on to Blender's API, but its settings are part of how these datablocks render.
_CYCLES_GROUPS = ("cycles", "cycles_visibility")
# From Blender 5, a tree cannot be switched off.
ALWAYS_USES_NODES = bpy.app.version >= (5, 0)


class ShaderOwnerHandler(DatablockHandler[IdT]):
    """The source has the struct `node_tree`, and the setting `use_nodes` if the tree is switched off."""

    stores_changes_only = True
    skipped = DatablockHandler.skipped | names("node_tree use_nodes")
    source_members = DatablockHandler.source_members | names("node_tree")
    # If this is set, an importer makes nodes that are better than a tree with a gap.
    has_fallback: ClassVar[bool] = True

    def read(self, struct: IdT, record: Record, reader: RecordReader) -> None:
        start = len(reader.omissions)
        super().read(struct, record, reader)
        if reader.keeps_source:
            omissions = reader.omissions[start:]
            reader.omissions[start:] = [item for item in omissions if not _is_of_cycles(item.what)]

    def read_source(self, struct: IdT, source: Record, reader: RecordReader) -> None:
        super().read_source(struct, source, reader)
        if shader_tree(struct) is None:
            source.settings["use_nodes"] = False
        for path in filter(_is_of_cycles, changed_add_on_settings(struct)):
            group, _, name = path.partition(".")
            value = getattr(getattr(struct, group), name)
            reader.read_value(source.structs.setdefault(group, Record()), name, value, path)

    def write_source(self, struct: IdT, source: Record, writer: RecordWriter) -> None:
        structs = {name: record for name, record in source.structs.items() if name != "node_tree"}
        self._write_tree(struct, source, writer)
        super().write_source(struct, replace(source.without({"use_nodes"}), structs=structs), writer)
        for group in _CYCLES_GROUPS:
            if group in structs:
                _write_cycles_settings(struct, group, structs[group], writer)

    def restores_tree(self, source: Record, writer: RecordWriter) -> bool:
        """Tells whether the source's tree will take the place of the one that the datablock has."""
        tree = source.structs.get("node_tree")
        if tree is None or (ALWAYS_USES_NODES and is_switched_off(source)):
            return False
        if "nodes" not in tree.lists:
            return tree.settings.get(IS_EMPTY) is True
        return not (self.has_fallback and lacking_nodes(tree, writer))

    def _write_tree(self, block: Any, source: Record, writer: RecordWriter) -> None:
        record = source.structs.get("node_tree")
        if record and self.restores_tree(source, writer):
            if shader_tree(block) is None or block.node_tree is None:
                block.use_nodes = True
            block.node_tree.animation_data_clear()
            block.node_tree.nodes.clear()
            writer.write(block.node_tree, record)
        elif record and (lacking := lacking_nodes(record, writer)):
            writer.missing_nodes += lacking
            writer.warnings.append(BlenderLoss.SIMPLER_SHADERS)
        elif record:
            writer.refuse("unused nodes" if is_switched_off(source) else "nodes")
        if is_switched_off(source) and not ALWAYS_USES_NODES:
            block.use_nodes = False


def is_switched_off(source: Record) -> bool:
    return source.settings.get("use_nodes") is False


def _is_of_cycles(path: str) -> bool:
    return path.partition(".")[0] in _CYCLES_GROUPS


def _write_cycles_settings(block: bpy.types.ID, group: str, record: Record, writer: RecordWriter) -> None:
    settings = getattr(block, group) if group in rna_properties(block) else None
    for name, value in record.settings.items():
        if not (settings and name in rna_properties(settings) and assign(settings, name, value)):
            writer.refuse(f"{group}.{name}")
