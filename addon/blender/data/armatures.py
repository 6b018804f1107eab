"""Handles the settings of armatures and bones. Formats hold the bones at rest, as joints."""

import bpy

from ...scene.aspects import Aspect
from ..rna.handlers import DatablockHandler, Handler, names, register
from ..temporary import Scratch
from .objects import TRANSFORM


@register
class ArmatureHandler(DatablockHandler[bpy.types.Armature]):
    rna_type = "Armature"
    is_held_by_formats = True
    aspect = Aspect.ARMATURES
    warning = Aspect.BONE_SETTINGS
    stores_changes_only = True
    skipped = DatablockHandler.skipped | names("bones edit_bones collections collections_all")
    warn_only = names("pose_position")

    def new_sample(self, struct: bpy.types.Armature, scratch: Scratch) -> bpy.types.Armature:
        return scratch.add(bpy.data.armatures.new(""))


@register
class BoneHandler(Handler[bpy.types.Bone]):
    rna_type = "Bone"
    warning = Aspect.BONE_SETTINGS
    has_custom_properties = True
    stores_changes_only = True
    skipped = names(
        "name parent children collections select_head select_tail head tail head_local tail_local matrix "
        "matrix_local envelope_distance envelope_weight head_radius tail_radius bbone_x bbone_z"
    )
    stored_only = names("use_deform hide hide_select show_wire color")
    true_defaults = {
        "bbone_segments": 1,
        "display_type": "ARMATURE_DEFINED",
        "use_deform": True,
        "use_inherit_rotation": True,
        "use_local_location": True,
        "use_cyclic_offset": True,
    }


@register
class PoseBoneHandler(Handler[bpy.types.PoseBone]):
    rna_type = "PoseBone"
    warning = Aspect.BONE_SETTINGS
    has_custom_properties = True
    stores_changes_only = True
    skipped = TRANSFORM | names(
        "name bone child constraints motion_path bbone_custom_handle_start bbone_custom_handle_end "
        "ik_min_x ik_max_x ik_min_y ik_max_y ik_min_z ik_max_z"
    )
    stored_only = names(
        "lock_location lock_rotation lock_rotation_w lock_rotations_4d lock_scale rotation_mode hide color"
    )
    true_defaults = {
        "lock_rotations_4d": True,
        "use_custom_shape_bone_size": True,
        "custom_shape_wire_width": 1.0,
    }


@register
class BoneColorHandler(Handler[bpy.types.BoneColor]):
    rna_type = "BoneColor"
    skipped = names("custom")
