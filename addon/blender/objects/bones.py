"""Captures and applies the settings and poses of an armature's bones. Formats hold the bones at rest."""

import bpy
import numpy as np

from ...mesh.arrays import Array
from ...scene.aspects import Aspect, Inventory
from ...scene.losses import Losses
from ...scene.records import Record
from ...scene.state import BoneState
from ...scene.transforms import relative, split_transform
from ...storage.errors import UserError
from ...storage.packing import to_json_lists
from ..access import armature_of, pose_bones, present
from ..data.bones import ENVELOPE_LENGTHS
from ..losses import BlenderLoss
from ..rna.table import DatablockTable
from ..rna.table_builder import TableBuilder
from ..rna.values import Struct
from .apply.imported import Imported
from .dropped_bones import add_dropped_bones
from .placement import stored_matrix, to_array, to_matrix

# A pose that differs from rest by less than this is rounding noise.
_REST_TOLERANCE = 1e-5


def capture_bones(
    obj: bpy.types.Object, with_pose: bool, table: TableBuilder, inventory: Inventory
) -> dict[str, BoneState]:
    """Returns the state of each bone. Leave out the pose if the format's own joints are posed."""
    armature = armature_of(obj)
    states = {}
    for bone in armature.bones:
        name = f"{obj.name}: {bone.name}"
        state = states[bone.name] = BoneState(bone.length, record=_read(bone, name, table, inventory))
        if bone.use_connect and not inventory.keeps_source:
            inventory.add(Aspect.BONE_SETTINGS, name, "use_connect")
        pose_bone = pose_bones(obj).get(bone.name)
        if pose_bone is None:  # A bone that is new in Edit Mode has no pose yet.
            continue
        state.pose_record = _read(pose_bone, name, table, inventory)
        pose = to_array(pose_bone.matrix @ bone.matrix_local.inverted_safe())
        if not np.isfinite(pose).all():
            raise UserError(f"the pose of bone '{name}' is not finite")
        is_posed = np.abs(pose - np.eye(4)).max() > _REST_TOLERANCE * max(1, bone.head_local.length)
        if with_pose and is_posed and inventory.add(Aspect.POSE, obj.name):
            state.pose = to_json_lists(pose.astype(np.float32).ravel())
    if not inventory.keeps_source:
        for collection in armature.collections_all:
            inventory.add(Aspect.BONE_SETTINGS, obj.name, f"bone collection {collection.name}")
    return states


def _read(bone: Struct, name: str, table: TableBuilder, inventory: Inventory) -> Record:
    """Returns a bone's record without its source. The armature and the object hold that, and warn for it."""
    if not inventory.keeps_source:
        return table.read(bone, name)
    record = Record()
    table.reader().read_properties(bone, record)
    return record


def restore_bones(imported: Imported, scale: float, table: DatablockTable, losses: Losses) -> None:
    """Gives an armature the bones that an export option dropped, and all bones their settings and poses.

    `scale` is what the importer has multiplied lengths by.
    """
    obj, states = imported.obj, imported.state.bones
    add_dropped_bones(obj, states, scale, losses)
    for name, state in states.items():
        if pose_bone := pose_bones(obj).get(name):
            bone = present(pose_bone.bone)
            table.write(bone, state.record, name)
            for setting in ENVELOPE_LENGTHS:
                setattr(bone, setting, getattr(bone, setting) * scale)
            table.write(pose_bone, state.pose_record, name, imported.untouched_settings)
    source = imported.state.record.source
    # A pose in the source replaces this one later, and loses nothing.
    _apply_pose(obj, states, scale, Losses() if source and "pose" in source.structs else losses)


def _apply_pose(obj: bpy.types.Object, states: dict[str, BoneState], scale: float, losses: Losses) -> None:
    poses: dict[str, Array] = {
        name: stored_matrix(state.pose, scale) for name, state in states.items() if state.pose
    }
    if not poses:
        return
    identity = np.eye(4)
    for pose_bone in pose_bones(obj):
        rest = to_array(present(pose_bone.bone).matrix_local)
        parent_pose = poses.get(pose_bone.parent.name, identity) if pose_bone.parent else identity
        basis = relative(parent_pose @ rest, poses.get(pose_bone.name, identity) @ rest)
        pose_bone.matrix_basis = to_matrix(basis)
        if len(split_transform(basis)) > 1:
            losses.add(BlenderLoss.SHEARED_POSE, obj.name, pose_bone.name)
