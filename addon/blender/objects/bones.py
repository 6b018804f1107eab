"""Captures and applies what an armature has beyond its bones' places at rest."""

import bpy
import numpy as np

from ...mesh.arrays import Array
from ...scene.aspects import Aspect, Inventory
from ...scene.losses import Losses
from ...scene.state import BoneState
from ...scene.transforms import relative, split_transform
from ...storage.errors import UserError
from ...storage.packing import inline
from ..losses import BlenderLoss
from ..rna.details import apply_details, capture_details
from .placement import to_array, to_matrix

_AT_REST = 1e-5


def capture_bones(obj: bpy.types.Object, with_pose: bool, inventory: Inventory) -> dict[str, BoneState]:
    """`with_pose` unless the file's own bones are posed."""
    states, armature = {}, obj.data
    assert isinstance(armature, bpy.types.Armature)
    for bone in armature.bones:
        name = f"{obj.name}: {bone.name}"
        state = states[bone.name] = BoneState(bone.length, details=capture_details(bone, name, inventory))
        if bone.use_connect:
            inventory.add(Aspect.BONE_SETTINGS, name, "use_connect")
        if posed := obj.pose.bones.get(bone.name):  # A bone that is new in Edit Mode has no pose yet.
            state.pose_details = capture_details(posed, name, inventory)
            pose = to_array(posed.matrix @ bone.matrix_local.inverted_safe())
            if not np.isfinite(pose).all():
                raise UserError(f"the pose of bone '{name}' is not finite")
            is_posed = np.abs(pose - np.eye(4)).max() > _AT_REST * max(1, bone.head_local.length)
            if with_pose and is_posed and inventory.add(Aspect.POSE, obj.name):
                state.pose = inline(pose.astype(np.float32).ravel())
    for collection in armature.collections_all:
        inventory.add(Aspect.BONE_SETTINGS, obj.name, f"bone collection {collection.name}")
    return states


def apply_bones(
    obj: bpy.types.Object, states: dict[str, BoneState], scale: float, untouched: set[str], losses: Losses
) -> None:
    """`scale` is what the importer has multiplied lengths by."""
    poses: dict[str, Array] = {}
    for name, state in states.items():
        if posed := obj.pose.bones.get(name):
            apply_details(posed.bone, state.details, losses)
            apply_details(posed, state.pose_details, losses, untouched)
            if state.pose:
                poses[name] = np.reshape(state.pose, (4, 4)).astype(float)
                poses[name][:3, 3] *= scale
    for posed in obj.pose.bones if poses else ():
        rest, identity = to_array(posed.bone.matrix_local), np.eye(4)
        above = poses.get(posed.parent.name, identity) if posed.parent else identity
        basis = relative(above @ rest, poses.get(posed.name, identity) @ rest)
        posed.matrix_basis = to_matrix(basis)
        if len(split_transform(basis)) > 1:
            losses.add(BlenderLoss.SHEARED_POSE, obj.name, posed.name)
