"""Captures and applies the settings and poses of an armature's bones. Formats hold the bones at rest."""

from collections.abc import Set

import bpy
import numpy as np

from ...mesh.arrays import Array
from ...scene.aspects import Aspect, Inventory
from ...scene.losses import Losses
from ...scene.state import BoneState
from ...scene.transforms import relative, split_transform
from ...storage.errors import UserError
from ...storage.packing import to_json_lists
from ..access import armature_of, pose_bones, present
from ..losses import BlenderLoss
from ..rna.table import DatablockTable
from ..rna.table_builder import TableBuilder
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
        state = states[bone.name] = BoneState(bone.length, record=table.read(bone, name))
        if bone.use_connect:
            inventory.add(Aspect.BONE_SETTINGS, name, "use_connect")
        pose_bone = pose_bones(obj).get(bone.name)
        if pose_bone is None:  # A bone that is new in Edit Mode has no pose yet.
            continue
        state.pose_record = table.read(pose_bone, name)
        pose = to_array(pose_bone.matrix @ bone.matrix_local.inverted_safe())
        if not np.isfinite(pose).all():
            raise UserError(f"the pose of bone '{name}' is not finite")
        is_posed = np.abs(pose - np.eye(4)).max() > _REST_TOLERANCE * max(1, bone.head_local.length)
        if with_pose and is_posed and inventory.add(Aspect.POSE, obj.name):
            state.pose = to_json_lists(pose.astype(np.float32).ravel())
    for collection in armature.collections_all:
        inventory.add(Aspect.BONE_SETTINGS, obj.name, f"bone collection {collection.name}")
    return states


def apply_bone_settings(
    obj: bpy.types.Object, states: dict[str, BoneState], untouched: Set[str], table: DatablockTable
) -> None:
    """Gives the bones their settings, except for the `untouched` settings of their poses."""
    for name, state in states.items():
        if pose_bone := pose_bones(obj).get(name):
            table.write(present(pose_bone.bone), state.record, name)
            table.write(pose_bone, state.pose_record, name, untouched)


def apply_pose(obj: bpy.types.Object, states: dict[str, BoneState], scale: float, losses: Losses) -> None:
    """Poses the bones. `scale` is what the importer has multiplied lengths by."""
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
