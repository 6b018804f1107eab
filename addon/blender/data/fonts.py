"""Handles fonts. Only Blender's built-in font can be stored."""

import bpy

from ...scene.losses import Losses
from ...scene.records import Record
from ..rna.handlers import DatablockHandler, register

_BUILT_IN = "<builtin>"


@register
class FontHandler(DatablockHandler[bpy.types.VectorFont]):
    rna_type = "VectorFont"
    stored_only = frozenset()

    def can_store(self, block: bpy.types.VectorFont) -> bool:
        return block.filepath == _BUILT_IN

    def create(self, record: Record, losses: Losses) -> bpy.types.VectorFont:
        loaded = next((font for font in bpy.data.fonts if font.filepath == _BUILT_IN), None)
        return loaded or bpy.data.fonts.load(_BUILT_IN)
