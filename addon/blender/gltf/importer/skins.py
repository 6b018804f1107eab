"""Puts a restored mesh into the rest pose of its armature.

glTF holds a skinned mesh in world space and ignores its node's transform. Where the whole skeleton
agrees on how to get from there to the rest pose, the object takes that as its transform and the mesh
stays as the artist left it. Otherwise the vertices have to move.
"""

from dataclasses import replace

import bpy
import numpy as np

from ....mesh import Mesh
from ....mesh.arrays import Array
from ....mesh.geometry import transform_points
from ....scene.transforms import matrices_close
from ....storage.errors import UserError
from ...access import present
from ...mesh.bulk import read_layer, set_array
from ..stock.importer import JointNames

# The bone to which the stock exporter gives the vertices that have none.
_NEUTRAL_BONE = "neutral_bone"


def with_bone_names(model: Mesh, joint_names: JointNames) -> Mesh:
    """Returns a mesh whose vertex groups follow the bones that the importer had to rename.

    That happens, for example, when two skeletons become one armature.
    """
    if [group.name for group in model.vertex_groups] == [bone for _, bone in joint_names]:
        # Groups that were read from the file's joints have the bones' names already.
        return model
    renamed = {in_file: bone for in_file, bone in joint_names if in_file != bone}
    return replace(
        model,
        vertex_groups=[
            replace(group, name=renamed.get(group.name, group.name)) for group in model.vertex_groups
        ],
        shape_keys=[
            replace(key, vertex_group=renamed.get(key.vertex_group, key.vertex_group))
            for key in model.shape_keys
        ],
    )


def is_rigid(joint_matrices: Array) -> bool:
    """Tells whether all joints move the mesh in the same way."""
    return matrices_close(joint_matrices, joint_matrices[0])


def move_vertices(mesh: bpy.types.Mesh, model: Mesh, bones: list[str], joint_matrices: Array) -> None:
    """Moves the vertices and the shape keys by the weighted blend of their joints' matrices."""
    by_bone = dict(zip(bones, joint_matrices, strict=True))
    matrices = np.zeros((len(model.positions), 4, 4))
    totals = np.zeros(len(model.positions))
    for group in model.vertex_groups:
        if group.name in by_bone:
            matrices[group.vertices] += group.weights[:, None, None] * by_bone[group.name]
            totals[group.vertices] += group.weights
    unweighted = totals <= 0
    matrices[unweighted] = by_bone.get(_NEUTRAL_BONE, joint_matrices[0])
    totals[unweighted] = 1
    matrices /= totals[:, None, None]

    set_array(mesh.vertices, "co", transform_points(model.positions, matrices))
    for index, key in enumerate(model.shape_keys):
        key_block = present(mesh.shape_keys).key_blocks[index]
        set_array(key_block.points, "co", transform_points(key.positions, matrices))
    mesh.update()


def require_finite(mesh: bpy.types.Mesh) -> None:
    """Raises UserError if a skinned mesh is not finite. Finite matrices can overflow when multiplied."""
    if mesh.vertices and not np.isfinite(read_layer(mesh, "position", "vector", np.float32, 3)).all():
        raise UserError(f"the skin of mesh '{mesh.name}' moves it beyond the numbers that Blender can hold")
