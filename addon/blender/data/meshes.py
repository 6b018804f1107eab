"""Handles meshes. Formats hold the geometry of the meshes that they draw, so only a cage has it here."""

import bpy

from ...formats.common.packed_mesh import pack_mesh, unpack_mesh
from ...mesh import Mesh
from ...scene.losses import Losses
from ...scene.records import Record
from ..mesh.apply import fill_mesh
from ..rna.handlers import DatablockHandler, names, register
from ..rna.reader import RecordReader
from ..rna.writer import RecordWriter
from ..temporary import Scratch
from .animation.shape_keys import read_key_source, write_key_source
from .material_slots import read_material_slots, write_material_slots


@register
class MeshHandler(DatablockHandler[bpy.types.Mesh]):
    rna_type = "Mesh"
    is_held_by_formats = True
    stores_changes_only = True
    skipped = DatablockHandler.skipped | names(
        "vertices edges loops polygons vertex_normals polygon_normals corner_normals loop_triangles "
        "loop_triangle_polygons uv_layers vertex_colors skin_vertices attributes color_attributes materials "
        "shape_keys use_auto_texspace auto_texspace texspace_location texspace_size uv_layer_clone "
        "uv_layer_clone_index uv_layer_stencil uv_layer_stencil_index texco_mesh"
    )
    warn_only = names("texture_mesh")

    def new_sample(self, struct: bpy.types.Mesh, scratch: Scratch) -> bpy.types.Mesh:
        return scratch.add(bpy.data.meshes.new(""))

    def create(self, record: Record, losses: Losses) -> bpy.types.Mesh | None:
        if "geometry" not in record.structs:
            return None
        slot_count = len(record.lists.get("materials", ()))
        model = unpack_mesh(record.structs["geometry"], record.name, slot_count)
        mesh = bpy.data.meshes.new(record.name)
        for _ in range(slot_count):
            mesh.materials.append(None)
        fill_mesh(mesh, model, losses)
        return mesh

    def write(self, struct: bpy.types.Mesh, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record, writer)
        write_material_slots(struct, record, writer)

    def read_source(self, struct: bpy.types.Mesh, source: Record, reader: RecordReader) -> None:
        super().read_source(struct, source, reader)
        read_key_source(struct, source, reader)

    def write_source(self, struct: bpy.types.Mesh, source: Record, writer: RecordWriter) -> None:
        super().write_source(struct, source, writer)
        write_key_source(struct, source, writer)


def add_geometry(record: Record, mesh: bpy.types.Mesh, model: Mesh, reader: RecordReader) -> None:
    """Adds a mesh's geometry and materials to its record, so that an import can create the mesh."""
    record.structs["geometry"] = pack_mesh(model)
    read_material_slots(mesh, record, reader)
