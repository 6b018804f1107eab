"""Keeps the bones that a modifier needs, although an export option leaves them out of the skeleton.

glTF's Deformation Bones Only drops every bone that does not deform, and a Hook can point to any of them.
"""

import bpy
import numpy as np

from ...mesh.arrays import Array
from ...scene.losses import Losses
from ...scene.records import Datablock, Record
from ...scene.state import BoneState
from ...scene.transforms import relative
from ..access import armature_of, pose_bones, present
from ..data.modifiers import ARMATURE
from ..losses import BlenderLoss
from ..rna.values import stored_value
from .capture.occurrences import Occurrence
from .edit_bones import add_bones, are_coordinates, can_build, editing_bones, read_rest
from .placement import stored_matrix, to_array, to_matrix


def store_droppable_bones(occurrences: list[Occurrence], datablocks: list[Datablock]) -> None:
    """Fills in `rest` for the bones that do not deform, in each armature that a modifier or a node uses."""
    rigs = [item for item in occurrences if item.state.bones and item.state.id is not None]
    if not rigs:
        return
    users = [record for item in occurrences for record in item.state.modifiers if record.type != ARMATURE]
    users += [record for record in datablocks if record.kind == "GeometryNodeTree"]
    used_ids = {index for record in users for index in record.all_links()}
    for rig in rigs:
        if rig.state.id not in used_ids:
            continue
        for pose_bone in pose_bones(rig.obj):
            if not present(pose_bone.bone).use_deform:
                rig.state.bones[pose_bone.name].rest = _read_posed_rest(pose_bone)


def _read_posed_rest(pose_bone: bpy.types.PoseBone) -> Record:
    """Returns the bone's place at rest, and its posed `matrix` in the armature's space."""
    matrix = stored_value(to_array(pose_bone.matrix).ravel().tolist())
    return Record(settings=read_rest(present(pose_bone.bone)).settings | {"matrix": matrix})


def add_dropped_bones(
    obj: bpy.types.Object, states: dict[str, BoneState], scale: float, losses: Losses
) -> None:
    """Adds and poses the stored bones that the armature lacks. The importer's bones keep their parents."""
    armature = armature_of(obj)
    records = [
        Record(name=name, settings=state.rest.settings)
        for name, state in states.items()
        if state.rest and name not in armature.bones
    ]
    if records and can_build(records):
        with editing_bones(armature) as edit_bones:
            add_bones(edit_bones, records, scale)
    for record in records:
        pose_bone, matrix = pose_bones(obj).get(record.name), record.array("matrix")
        if pose_bone and are_coordinates(matrix, 16):
            basis = relative(_unposed_matrix(pose_bone), stored_matrix(matrix, scale))
            pose_bone.matrix_basis = to_matrix(basis)
        else:
            losses.add(BlenderLoss.REFUSED_SETTINGS, obj.name, f"bone {record.name}")


def _unposed_matrix(pose_bone: bpy.types.PoseBone) -> Array:
    """Returns where the poses of its ancestors put a bone. It needs no evaluation of the scene."""
    matrix = present(pose_bone.bone).matrix_local
    for ancestor in pose_bone.parent_recursive:
        rest = present(ancestor.bone).matrix_local
        matrix = rest @ ancestor.matrix_basis @ rest.inverted_safe() @ matrix
    return np.nan_to_num(to_array(matrix))
