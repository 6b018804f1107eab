"""Handles a material's settings and its nodes. Formats hold its look, and their importers create it."""

from dataclasses import replace

import bpy

from ...formats.common.looks import BAKED_FROM, IS_CHANGED, IS_SHARED, NEW_UV_MAP
from ...scene.aspects import Aspect
from ...scene.losses import Losses
from ...scene.records import Record
from ..losses import BlenderLoss
from ..materials.baking.registry import fallback_of, origin_of
from ..materials.shaders import read_shader_inputs, write_shader_inputs
from ..rna.handlers import names, register
from ..rna.reader import RecordReader
from ..rna.values import stored_value
from ..rna.writer import RecordWriter
from ..temporary import Scratch
from .shader_owners import ShaderOwnerHandler

# An importer takes these from the file's material.
_SETTINGS_OF_LOOK = names("diffuse_color metallic roughness surface_render_method use_backface_culling")


@register
class MaterialHandler(ShaderOwnerHandler[bpy.types.Material]):
    rna_type = "Material"
    is_held_by_formats = True
    aspect = Aspect.MATERIALS
    skipped = ShaderOwnerHandler.skipped | names(
        "texture_paint_images texture_paint_slots paint_active_slot paint_clone_slot "
        "blend_method show_transparent_back use_screen_refraction"
    )

    def new_sample(self, struct: bpy.types.Material, scratch: Scratch) -> bpy.types.Material:
        return scratch.add(bpy.data.materials.new(""))

    def read(self, struct: bpy.types.Material, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        if constants := read_shader_inputs(fallback_of(struct), reader):
            record.structs["shader_inputs"] = Record(settings=constants)

    def read_source(self, struct: bpy.types.Material, source: Record, reader: RecordReader) -> None:
        origin = origin_of(struct)
        if origin is None:
            super().read_source(struct, source, reader)
            return
        reader.read_value(source, BAKED_FROM, origin.material)
        source.settings |= {IS_SHARED: origin.is_shared, NEW_UV_MAP: origin.new_uv_map}

    def create(self, record: Record, losses: Losses) -> bpy.types.Material | None:
        """Creates a material that the file has no look for, if it has its source."""
        return None if record.source is None else bpy.data.materials.new(record.name)

    def write(self, struct: bpy.types.Material, record: Record, writer: RecordWriter) -> None:
        source = record.source
        if source and source.settings.get(IS_CHANGED) is True:
            writer.warnings.append(BlenderLoss.CHANGED_MATERIALS)
            imported = {name: stored_value(getattr(struct, name)) for name in _SETTINGS_OF_LOOK}
            record = replace(record, settings=record.settings | imported)
        super().write(struct, record, writer)
        if "shader_inputs" in record.structs and not (source and self.restores_tree(source, writer)):
            write_shader_inputs(struct, record.structs["shader_inputs"].settings, writer)

    def write_source(self, struct: bpy.types.Material, source: Record, writer: RecordWriter) -> None:
        if BAKED_FROM in source.links:
            return
        if source.settings.get(IS_CHANGED) is True:
            source = source.without({IS_CHANGED, "use_nodes"})
        super().write_source(struct, source, writer)
