"""Handles the pose of an armature object, which is a part of that object's source."""

from dataclasses import replace

import bpy
import numpy as np

from ...scene.records import Record
from ..access import narrow, pose_bones, present
from ..rna.handlers import Handler, names, register
from ..rna.reader import RecordReader
from ..rna.writer import RecordWriter
from .bones import BENDY_SHAPE, AnyBoneHandler
from .objects import TRANSFORM

# Before Blender 5, a bone is hidden in Pose Mode by its armature, and so in every object that uses that.
_HIDES_POSE_BONES = bpy.app.version >= (5, 0)
_HALF_TURN = float(np.float32(np.pi))


@register
class PoseHandler(Handler[bpy.types.Pose]):
    """The list `bones` has a record for each bone that differs from a new one, which is found by name."""

    rna_type = "Pose"
    skipped = names("bones animation_visualization")

    def read(self, struct: bpy.types.Pose, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        records = record.lists["bones"] = []
        for bone in struct.bones:
            changes = reader.read(bone, f"{bone.name}: ")
            if changes != Record(source=Record()):
                records.append(replace(changes, name=bone.name))

    def write(self, struct: bpy.types.Pose, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record, writer)
        records = {item.name: item for item in record.lists.get("bones", ())}
        for bone in struct.bones:
            changes = records.pop(bone.name, Record())
            writer.write(bone, replace(changes, source=changes.source or Record()), f"{bone.name}: ")
        for name in records:
            writer.refuse(f"bone {name}")


@register
class PoseBoneHandler(AnyBoneHandler[bpy.types.PoseBone]):
    """A new rotation mode converts the rotation, so it is set before the source, which has the channels."""

    rna_type = "PoseBone"
    bone_pointers = ("custom_shape_transform",)
    skipped = TRANSFORM | names(
        "name bone child constraints motion_path bbone_custom_handle_start bbone_custom_handle_end "
        "ik_min_x ik_max_x ik_min_y ik_max_y ik_min_z ik_max_z custom_shape_transform"
    )
    stored_only = names(
        "lock_location lock_rotation lock_rotation_w lock_rotations_4d lock_scale rotation_mode hide color"
    )
    source_members = BENDY_SHAPE | names(
        "location rotation_euler rotation_quaternion rotation_axis_angle scale constraints "
        "lock_ik_x lock_ik_y lock_ik_z use_ik_limit_x use_ik_limit_y use_ik_limit_z ik_min_x ik_max_x "
        "ik_min_y ik_max_y ik_min_z ik_max_z ik_stiffness_x ik_stiffness_y ik_stiffness_z ik_stretch "
        "use_ik_rotation_control use_ik_linear_control ik_rotation_weight ik_linear_weight custom_shape "
        "custom_shape_scale_xyz custom_shape_translation custom_shape_rotation_euler custom_shape_wire_width "
        "use_custom_shape_bone_size use_transform_at_custom_shape use_transform_around_custom_shape"
    )
    true_defaults = {
        **dict.fromkeys(("ik_min_x", "ik_min_y", "ik_min_z"), -_HALF_TURN),
        **dict.fromkeys(("ik_max_x", "ik_max_y", "ik_max_z"), _HALF_TURN),
        "lock_rotations_4d": True,
        "use_custom_shape_bone_size": True,
        "custom_shape_wire_width": 1.0,
    }

    def sibling(self, bone: bpy.types.PoseBone, name: str) -> bpy.types.PoseBone | None:
        return pose_bones(narrow(bone.id_data, bpy.types.Object)).get(name)

    def read(self, struct: bpy.types.PoseBone, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        if not _HIDES_POSE_BONES and present(struct.bone).hide:
            record.settings["hide"] = True

    def write(self, struct: bpy.types.PoseBone, record: Record, writer: RecordWriter) -> None:
        if not _HIDES_POSE_BONES and record.settings.get("hide") is True:
            present(struct.bone).hide = True
            record = record.without({"hide"})
        super().write(struct, record, writer)

    def read_source(self, struct: bpy.types.PoseBone, source: Record, reader: RecordReader) -> None:
        super().read_source(struct, source, reader)
        if not struct.constraints:
            del source.lists["constraints"]

    def write_source(self, struct: bpy.types.PoseBone, source: Record, writer: RecordWriter) -> None:
        if struct.custom_shape:  # The glTF importer gives every bone a shape of its own.
            struct.custom_shape = None
        super().write_source(struct, source, writer)
