"""Gives an imported object other data, without moving it or losing its animation."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import bpy
import numpy as np

from ....scene.transforms import relative
from ...access import present
from ...data.animation.slots import played_curves, players_of
from ...temporary import Scratch
from ..placement import local_matrix, set_scale_signs, to_array, to_matrix
from ..visibility import revealed
from .imported import Imported

_PLACEMENT = (
    *("parent", "parent_type", "parent_bone", "parent_vertices", "matrix_parent_inverse", "rotation_mode"),
    *("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale"),
    *("delta_location", "delta_rotation_euler", "delta_rotation_quaternion", "delta_scale"),
)
_STRIP_SETTINGS = (
    "action_slot",
    "action_frame_start",
    "action_frame_end",
    "extrapolation",
    "blend_type",
    "mute",
)


class DataSwap:
    """Gives objects other data. No object can change its type, so a new one may take its place.

    Blender searches the whole file to replace or remove one object, so this avoids both where it can.
    """

    def __init__(self, objects: list[bpy.types.Object]) -> None:
        self._objects = objects
        self._replaced = Scratch()

    def __enter__(self) -> "DataSwap":
        return self

    def __exit__(self, *_: object) -> None:
        self._replaced.clear()

    def with_data(self, obj: bpy.types.Object, data: bpy.types.ID | None) -> bpy.types.Object:
        """Returns the object with the data, or its replacement."""
        if obj.type == "MESH" and isinstance(data, bpy.types.Mesh):
            obj.data = data
            return obj
        name, collections, is_linked_to = obj.name, self._collections[obj], obj in self._linked_to
        replacement = new_object_like(obj, data)
        for collection in collections:
            collection.objects.link(replacement)
            collection.objects.unlink(obj)
        if is_linked_to:
            obj.user_remap(replacement)
        self._replaced.add(obj).name = f".polykeep {obj.session_uid}"
        replacement.name = name
        return replacement

    @cached_property
    def _collections(self) -> dict[bpy.types.Object, list[bpy.types.Collection]]:
        """Has the collections that each object is in."""
        found = defaultdict(list)
        for collection in (*bpy.data.collections, *(present(scene.collection) for scene in bpy.data.scenes)):
            for obj in collection.objects:
                found[obj].append(collection)
        return found

    @cached_property
    def _linked_to(self) -> set[bpy.types.ID]:
        """Has the objects that are a parent, a target or a scene's camera."""
        holders = (bpy.types.Collection, bpy.types.Scene)
        users = bpy.data.user_map(subset=self._objects)
        linked = {obj for obj in users if not all(isinstance(user, holders) for user in users[obj])}
        return linked | {scene.camera for scene in bpy.data.scenes if scene.camera}


def new_object_like(obj: bpy.types.Object, data: bpy.types.ID | None) -> bpy.types.Object:
    """Returns an object in no collection, with this data and with another's placement and animation."""
    created = bpy.data.objects.new("", data)
    for setting in _PLACEMENT:
        setattr(created, setting, getattr(obj, setting))
    for key in obj.keys():  # noqa: SIM118
        created[key] = obj[key]
    for constraint in obj.constraints:
        created.constraints.copy(constraint)
    copy_animation(obj, created)
    return created


def copy_animation(source: Any, target: Any) -> None:
    """Copies as much animation data as an importer makes: an action, and NLA tracks of strips."""
    if not (source and target and source.animation_data) or target.animation_data:
        return
    old, new = source.animation_data, target.animation_data_create()
    new.action = old.action
    if old.action and hasattr(old, "action_slot"):
        new.action_slot = old.action_slot
    for old_track in old.nla_tracks:
        track = new.nla_tracks.new()
        for old_strip in old_track.strips:
            strip = track.strips.new(old_strip.name, int(old_strip.frame_start), old_strip.action)
            for setting in _STRIP_SETTINGS:
                if hasattr(old_strip, setting):
                    setattr(strip, setting, getattr(old_strip, setting))
        track.name, track.mute, track.lock = old_track.name, old_track.mute, old_track.lock


def restore_scale_signs(objects: list[Imported]) -> None:
    """Mirrors each object on the axes that it was mirrored on, unless that would break its animation."""
    for imported in objects:
        obj, signs = imported.obj, imported.state.scale_signs
        if signs and not imported.has_source:
            players = players_of(obj.animation_data) if obj.animation_data else []
            if all(curve.data_path == "location" for player in players for curve in played_curves(player)):
                set_scale_signs(obj, signs)


def keep_children_in_place(children: list[bpy.types.Object]) -> None:
    """Undoes the shift that a restored path gives its children. The file has them on the path already."""
    children = [child for child in children if child.parent and getattr(child.parent.data, "use_path", False)]
    if not children:
        return
    with revealed([*children, *(present(child.parent) for child in children)]):
        for child in children:
            on_path = to_array(child.matrix_world) @ np.linalg.pinv(local_matrix(child))
            correction = relative(on_path, to_array(present(child.parent).matrix_world))
            child.matrix_parent_inverse = to_matrix(correction @ to_array(child.matrix_parent_inverse))
