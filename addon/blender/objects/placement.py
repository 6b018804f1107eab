"""Gives an object any transform relative to its parent, and changes its parent without moving it."""

import bpy
import numpy as np
from mathutils import Matrix

from ...mesh.arrays import Array
from ...scene.losses import Losses
from ...scene.transforms import Trs, matrices_close, relative, split_transform, translation
from ..access import ancestors, present
from ..losses import BlenderLoss

_IDENTITY = np.eye(4)
_CHANNELS = ("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale")


def to_array(matrix: Matrix) -> Array:
    """Converts a 4 x 4 matrix, several times as quickly as numpy does by itself."""
    return np.array(matrix[0][:] + matrix[1][:] + matrix[2][:] + matrix[3][:]).reshape(4, 4)


def to_matrix(array: Array) -> Matrix:
    return Matrix(array.tolist())


def stored_matrix(numbers: list[float], scale: float) -> Array:
    """Returns a matrix from a file's 16 numbers, with its translation multiplied by `scale`."""
    matrix = np.reshape(numbers, (4, 4)).astype(float)
    matrix[:3, 3] *= scale
    return matrix


def local_matrix(obj: bpy.types.Object) -> Array:
    """Returns the object's own transform relative to its parent, before any constraints."""
    return to_array(obj.matrix_parent_inverse @ obj.matrix_basis if obj.parent else obj.matrix_basis)


def place_object(
    obj: bpy.types.Object, matrix: Array, losses: Losses, parent_inverse: Array | None = None
) -> None:
    """Sets the object's transform relative to its parent. `parent_inverse` is kept if that leaves no shear.

    Only a parent inverse can hold a shear, so a sheared object without a parent is put under a new empty.
    """
    if obj.parent and parent_inverse is not None:
        *shear, basis = split_transform(relative(parent_inverse, matrix))
        if not shear and matrices_close(parent_inverse @ basis.matrix, matrix):
            _set_transform(obj, parent_inverse, basis)
            return
    *shear, basis = split_transform(matrix)
    if shear and not obj.parent:
        losses.add(BlenderLoss.SHEAR_HOLDERS, obj.name)
        empty = obj.parent = bpy.data.objects.new(f"{obj.name} Shear", None)
        for collection in obj.users_collection:
            collection.objects.link(empty)
        _set_transform(empty, _IDENTITY, shear.pop())
    _set_transform(obj, shear[0].matrix if shear else _IDENTITY, basis)


def _set_transform(obj: bpy.types.Object, parent_inverse: Array, basis: Trs) -> None:
    old_scale = list(obj.scale[:])
    obj.matrix_parent_inverse = to_matrix(parent_inverse)
    # Through the matrix, the rotation reaches whichever mode the object has. A zero scale would lose it.
    obj.matrix_basis = to_matrix(basis.rotation).to_4x4()
    obj.location = basis.translation.tolist()
    obj.scale = basis.scale.tolist()
    if min(old_scale) < 0:
        set_scale_signs(obj, old_scale)


def set_scale_signs(obj: bpy.types.Object, signs: list[float]) -> None:
    """Gives the object's scale these signs, if half a turn can make up for that.

    A matrix does not say which axis was mirrored, but a curve's bevel depends on that.
    """
    scale, location = np.array(obj.scale[:]), obj.location.copy()
    flips = np.where(np.multiply(signs, scale) < 0, -1.0, 1.0)
    if (flips < 0).sum() == 2 and scale.all():
        obj.matrix_basis = to_matrix(to_array(obj.matrix_basis)[:3, :3] / scale * flips).to_4x4()
        obj.location, obj.scale = location, (scale * flips).tolist()


def store_world_matrix(obj: bpy.types.Object) -> None:
    """Gives an object its world matrix without evaluating the scene. Constraints and bones do not count."""
    world = local_matrix(obj)
    for ancestor in ancestors(obj):
        world = local_matrix(ancestor) @ world
    channels = {name: getattr(obj, name)[:] for name in _CHANNELS}
    obj.matrix_world = to_matrix(world)
    for name, value in channels.items():
        setattr(obj, name, value)


def parent_frame(parent: bpy.types.Object | None, bone: str) -> Array:
    """Returns where a child of an evaluated object would be, if it had no transform of its own."""
    if parent is None:
        return _IDENTITY
    frame = to_array(parent.matrix_world)
    pose_bone = parent.pose.bones.get(bone) if bone and parent.pose else None
    if pose_bone is None:
        return frame
    return frame @ to_array(pose_bone.matrix) @ head_to_tail(pose_bone)


def head_to_tail(pose_bone: bpy.types.PoseBone) -> Array:
    """Returns the translation along a bone. Blender hangs a bone's children from its tail."""
    return translation(np.array([0, present(pose_bone.bone).length, 0]))


def set_parent(
    obj: bpy.types.Object, parent: bpy.types.Object | None, bone: str, inverse: Array, losses: Losses
) -> None:
    """Changes the object's parent. `inverse` is the matrix that makes up for the change.

    If there is a new parent, the object's own transform and its animation stay as they are.
    """
    obj.parent = parent
    obj.parent_bone = bone if parent and parent.pose else ""
    obj.parent_type = "BONE" if obj.parent_bone else "OBJECT"
    if parent:
        obj.matrix_parent_inverse = to_matrix(inverse)
    else:
        place_object(obj, inverse @ to_array(obj.matrix_basis), losses)
