"""Handles a material's settings. Formats hold its look, and their importers create it."""

import bpy

from ...scene.aspects import Aspect
from ...scene.records import Record
from ..materials.shaders import read_shader_inputs, write_shader_inputs
from ..rna.handlers import DatablockHandler, names, register
from ..rna.reader import RecordReader
from ..rna.writer import RecordWriter
from ..temporary import Scratch


@register
class MaterialHandler(DatablockHandler[bpy.types.Material]):
    rna_type = "Material"
    is_held_by_formats = True
    aspect = Aspect.MATERIALS
    stores_changes_only = True
    skipped = DatablockHandler.skipped | names(
        "node_tree use_nodes texture_paint_images texture_paint_slots paint_active_slot paint_clone_slot "
        "blend_method show_transparent_back use_screen_refraction"
    )

    def new_sample(self, struct: bpy.types.Material, scratch: Scratch) -> bpy.types.Material:
        return scratch.add(bpy.data.materials.new(""))

    def read(self, struct: bpy.types.Material, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        if constants := read_shader_inputs(struct, reader):
            record.structs["shader_inputs"] = Record(settings=constants)

    def write(self, struct: bpy.types.Material, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record, writer)
        if "shader_inputs" in record.structs:
            write_shader_inputs(struct, record.structs["shader_inputs"].settings, writer)
