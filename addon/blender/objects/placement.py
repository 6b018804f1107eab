"""Gives an object any transform relative to its parent, and changes its parent without moving it."""

import bpy
import numpy as np
from mathutils import Matrix

from ...mesh.arrays import Array
from ...scene.losses import Losses
from ...scene.transforms import Trs, matrices_close, relative, split_transform, translation
from ..losses import BlenderLoss

_IDENTITY = np.eye(4)


def to_array(matrix: Matrix) -> Array:
    return np.array([matrix[row][:] for row in range(4)])


def to_matrix(array: Array) -> Matrix:
    return Matrix(array.tolist())


def local_matrix(obj: bpy.types.Object) -> Array:
    return to_array(obj.matrix_parent_inverse @ obj.matrix_basis if obj.parent else obj.matrix_basis)


def place_object(
    obj: bpy.types.Object, matrix: Array, losses: Losses, parent_inverse: Array | None = None
) -> None:
    """`parent_inverse` is used if it leaves no shear."""
    if obj.parent and parent_inverse is not None:
        *outer, basis = split_transform(relative(parent_inverse, matrix))
        if not outer and matrices_close(parent_inverse @ basis.matrix, matrix):
            _set_transform(obj, parent_inverse, basis)
            return
    *outer, basis = split_transform(matrix)
    if outer and not obj.parent:
        losses.add(BlenderLoss.SHEAR_HOLDERS, obj.name)
        obj.parent = bpy.data.objects.new(f"{obj.name} Shear", None)
        for collection in obj.users_collection:
            collection.objects.link(obj.parent)
        _set_transform(obj.parent, _IDENTITY, outer.pop())
    _set_transform(obj, outer[0].matrix if outer else _IDENTITY, basis)


def _set_transform(obj: bpy.types.Object, parent_inverse: Array, basis: Trs) -> None:
    obj.matrix_parent_inverse = to_matrix(parent_inverse)
    # Through the matrix, the rotation reaches whichever mode the object has. A zero scale would lose it.
    obj.matrix_basis = to_matrix(basis.rotation).to_4x4()
    obj.location, obj.scale = basis.translation.tolist(), basis.scale.tolist()


def parent_frame(parent: bpy.types.Object | None, bone: str) -> Array:
    """Where a child of an evaluated object would be, if it had no transform of its own."""
    if parent is None:
        return _IDENTITY
    frame = to_array(parent.matrix_world)
    if bone and parent.pose and (posed := parent.pose.bones.get(bone)):
        return frame @ to_array(posed.matrix) @ translation(np.array([0, posed.bone.length, 0]))
    return frame


def set_parent(
    obj: bpy.types.Object, parent: bpy.types.Object | None, bone: str, inverse: Array, losses: Losses
) -> None:
    """`inverse` makes up for the change.

    Under a parent, the object's own transform and its animation stay.
    """
    obj.parent, bone = parent, bone if parent and parent.pose else ""
    obj.parent_type, obj.parent_bone = "BONE" if bone else "OBJECT", bone
    if parent:
        obj.matrix_parent_inverse = to_matrix(inverse)
    else:
        place_object(obj, inverse @ to_array(obj.matrix_basis), losses)
