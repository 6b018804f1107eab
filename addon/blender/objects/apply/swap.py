"""Gives an imported object other data, without moving it or losing its animation."""

from typing import Any

import bpy
import numpy as np

from ....scene.transforms import relative
from ..placement import local_matrix, to_array, to_matrix
from ..visibility import revealed

_PLACEMENT = (
    *("parent", "parent_type", "parent_bone", "matrix_parent_inverse", "rotation_mode"),
    *("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale"),
)
_STRIP = ("action_slot", "action_frame_start", "action_frame_end", "extrapolation", "blend_type", "mute")


def with_data(obj: bpy.types.Object, data: Any) -> bpy.types.Object:
    """No object can change its type, so the result may be a new one that has taken its place."""
    if obj.type == "MESH" and isinstance(data, bpy.types.Mesh):
        obj.data = data
        return obj
    name, new = obj.name, bpy.data.objects.new("", data)
    for setting in _PLACEMENT:
        setattr(new, setting, getattr(obj, setting))
    for key in obj.keys():  # noqa: SIM118
        new[key] = obj[key]
    copy_animation(obj, new)
    for collection in obj.users_collection:
        collection.objects.link(new)
        collection.objects.unlink(obj)
    obj.user_remap(new)
    bpy.data.objects.remove(obj)
    new.name = name
    return new


def copy_animation(source: Any, target: Any) -> None:
    """As much of it as an importer makes: an action, and tracks of strips."""
    if not (source and target and source.animation_data) or target.animation_data:
        return
    old, new = source.animation_data, target.animation_data_create()
    new.action = old.action
    if old.action and hasattr(old, "action_slot"):
        new.action_slot = old.action_slot
    for track in old.nla_tracks:
        copy = new.nla_tracks.new()
        for strip in track.strips:
            made = copy.strips.new(strip.name, int(strip.frame_start), strip.action)
            for setting in (each for each in _STRIP if hasattr(strip, each)):
                setattr(made, setting, getattr(strip, setting))
        copy.name, copy.mute, copy.lock = track.name, track.mute, track.lock


def keep_children_in_place(curves: list[bpy.types.Object]) -> None:
    """A curve carries its children along its path, but the file has them where that had put them."""
    children = [child for each in curves if getattr(each.data, "use_path", False) for child in each.children]
    if not children:
        return
    with revealed([*curves, *children]):
        for child in children:
            on_path = to_array(child.matrix_world) @ np.linalg.pinv(local_matrix(child))
            back = relative(on_path, to_array(child.parent.matrix_world))
            child.matrix_parent_inverse = to_matrix(back @ to_array(child.matrix_parent_inverse))
