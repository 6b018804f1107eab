"""Handles the textures that modifiers such as Displace use."""

from typing import Any

import bpy

from ...scene.losses import Losses
from ...scene.records import Record
from ..losses import BlenderLoss
from ..rna.handlers import DatablockHandler, names, register
from ..rna.reader import RecordReader


@register
class TextureHandler(DatablockHandler[bpy.types.Texture]):
    rna_type = "Texture"
    warning = BlenderLoss.MODIFIER_DATA
    skipped = DatablockHandler.skipped | names("type node_tree use_nodes")

    def read(self, struct: bpy.types.Texture, record: Record, reader: RecordReader) -> None:
        record.type = struct.type
        super().read(struct, record, reader)
        if struct.use_nodes and struct.node_tree:
            reader.omit("nodes")

    def create(self, record: Record, losses: Losses) -> bpy.types.Texture | None:
        texture_type: Any = record.type
        try:
            return bpy.data.textures.new(record.name, texture_type)
        except TypeError:
            return None
