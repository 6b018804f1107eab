"""Handles an object's own settings. Its source has its transform and parent. `ObjectState` has the rest."""

from collections.abc import Set
from dataclasses import replace

import bpy

from ...scene.records import Record
from ..rna.handlers import DatablockHandler, names, register
from ..rna.reader import RecordReader
from ..rna.values import assign
from ..rna.writer import RecordWriter
from ..temporary import Scratch
from .metaballs import family_of

TRANSFORM = names(
    "location rotation_euler rotation_quaternion rotation_axis_angle scale dimensions matrix_world "
    "matrix_local matrix_basis matrix_parent_inverse matrix parent"
)
_CHANNELS = names(
    "location rotation_euler rotation_quaternion rotation_axis_angle scale delta_location "
    "delta_rotation_euler delta_rotation_quaternion delta_scale"
)
# Every object has these, but they mean something only for an empty.
_EMPTY_SETTINGS = names(
    "empty_display_type empty_display_size empty_image_offset empty_image_depth empty_image_side "
    "use_empty_image_alpha show_empty_image_perspective show_empty_image_orthographic "
    "show_empty_image_only_axis_aligned"
)


@register
class ObjectHandler(DatablockHandler[bpy.types.Object]):
    rna_type = "Object"
    stores_changes_only = True
    skipped_prefixes = ()
    skipped = (
        DatablockHandler.skipped
        | TRANSFORM
        | names(
            "parent_type parent_bone parent_vertices use_parent_final_indices data hide_viewport hide_render "
            "instance_type instance_collection use_instance_vertices_rotation use_instance_faces_scale "
            "instance_faces_scale show_instancer_for_render show_instancer_for_viewport modifiers "
            "constraints material_slots active_material vertex_groups active_shape_key pose particle_systems "
            "field collision soft_body rigid_body rigid_body_constraint image_user motion_path "
            "animation_visualization use_mesh_mirror_x use_mesh_mirror_y use_mesh_mirror_z"
        )
    )
    # A node's transform already includes the deltas.
    warn_only = names(
        "delta_location delta_rotation_euler delta_rotation_quaternion delta_scale light_linking"
    )
    source_members = (
        DatablockHandler.source_members
        | _CHANNELS
        | names(
            "parent parent_type parent_bone parent_vertices use_parent_final_indices matrix_parent_inverse "
            "constraints pose light_linking"
        )
    )

    def variant(self, struct: bpy.types.Object) -> str:
        return struct.type

    def skipped_in(self, struct: bpy.types.Object) -> Set[str]:
        return self.skipped if struct.type == "EMPTY" else self.skipped | _EMPTY_SETTINGS

    def new_sample(self, struct: bpy.types.Object, scratch: Scratch) -> bpy.types.Object:
        """Cameras and lights start with other visibility settings than all other objects."""
        data: bpy.types.ID | None = None
        if struct.type == "CAMERA":
            data = scratch.add(bpy.data.cameras.new(""))
        elif struct.type == "LIGHT":
            data = scratch.add(bpy.data.lights.new("", "POINT"))
        elif struct.type != "EMPTY":
            data = scratch.add(bpy.data.meshes.new(""))
        return scratch.add(bpy.data.objects.new("", data))

    def read_source(self, struct: bpy.types.Object, source: Record, reader: RecordReader) -> None:
        super().read_source(struct, source, reader)
        if source.structs["light_linking"] == Record():
            del source.structs["light_linking"]
        if struct.type == "EMPTY":
            reader.read_value(source, "data", struct.data, "image")
        elif struct.type == "META":  # These links bring the family into a file that has one of its members.
            first, *others = family_of(struct)
            source.lists["family"] = reader.read_links(others if struct == first else [first], "object")

    def write_source(self, struct: bpy.types.Object, source: Record, writer: RecordWriter) -> None:
        if "parent" not in source.links:
            struct.parent = None
        if "data" in source.links and not (
            struct.type == "EMPTY" and writer.link(struct, "data", source.links["data"])
        ):
            writer.refuse("image")
        links = {name: index for name, index in source.links.items() if name != "data"}
        super().write_source(struct, replace(source, links=links), writer)
        # Changing the parent or its type clears this matrix, so it comes last.
        if "matrix_parent_inverse" in source.settings:
            assign(struct, "matrix_parent_inverse", source.settings["matrix_parent_inverse"])
