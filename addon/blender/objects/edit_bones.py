"""Enters Edit Mode on an armature, which is the only way to add or move its bones."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy

from ..access import active_scene, active_view_layer, armature_of, present


@contextmanager
def editing_bones(obj: bpy.types.Object) -> Iterator[bpy.types.ArmatureEditBones]:
    """Yields the armature's edit bones, and returns to Object Mode after the block."""
    # An armature can be edited only where it is visible, and its own collection may be hidden.
    scene_objects = present(active_scene().collection).objects
    is_linked = obj.name in scene_objects
    if not is_linked:
        scene_objects.link(obj)
    active_view_layer().objects.active = obj
    bpy.ops.object.mode_set(mode="EDIT")
    yield armature_of(obj).edit_bones
    bpy.ops.object.mode_set(mode="OBJECT")
    if not is_linked:
        scene_objects.unlink(obj)
