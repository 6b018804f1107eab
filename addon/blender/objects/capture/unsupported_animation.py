"""Warns of what happens to animation and drivers if the source is not kept."""

from collections.abc import Set
from typing import Any

import bpy
import numpy as np

from ....scene.aspects import Aspect, Inventory
from ...access import present
from ...data.animation.losses import AnimationLoss
from ...data.animation.slots import played_curves, players_of
from ...data.animation.users import unused_actions
from ...mesh.bulk import get_array
from ...rna.values import rna_properties

_TRANSFORM_CHANNELS = (
    *("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale"),
    *("delta_location", "delta_rotation_euler", "delta_rotation_quaternion", "delta_scale"),
)
# glTF can animate these through KHR_animation_pointer.
_POINTER_TYPES = (bpy.types.Material, bpy.types.ShaderNodeTree, bpy.types.Light, bpy.types.Camera)


def warn_of_animation(block: bpy.types.ID | None, name: str, inventory: Inventory) -> None:
    """Tells the inventory of a datablock's drivers, and of each kind of property that its actions animate."""
    animation = getattr(block, "animation_data", None)
    if block is None or not animation or inventory.keeps_source:
        return
    for driver in animation.drivers:
        if isinstance(block, bpy.types.Key):
            inventory.add(Aspect.DRIVERS, present(block.user).name, "shape keys")
        else:
            inventory.add(Aspect.DRIVERS, name, driver.data_path)
    curves = _curves_of(block)
    paths = {curve.data_path for curve in curves}
    exported = {path for path in paths if _add_path(block, path, name, inventory)}
    if not exported:
        return
    if any(curve.data_path in exported and not _is_plain(curve) for curve in curves):
        inventory.losses.add(AnimationLoss.SAMPLED_CURVES, name)
    if animation.use_nla and any(track.strips and not track.mute for track in animation.nla_tracks):
        inventory.losses.add(AnimationLoss.NLA_MIX, name)
    if isinstance(block, bpy.types.Object) and _changes_rotation_mode(block, exported):
        inventory.losses.add(AnimationLoss.ROTATION_MODES, name)


def warn_of_skin_motion(obj: bpy.types.Object, inventory: Inventory) -> None:
    """Warns if a skinned object moves by itself. glTF places such an object by its joints alone."""
    if inventory.keeps_source or Aspect.ANIMATION not in inventory.kept:
        return
    if any(curve.data_path in _TRANSFORM_CHANNELS for curve in _curves_of(obj)):
        inventory.losses.add(AnimationLoss.SKIN_MOTION, obj.name)


def warn_of_unused_actions(exported_names: Set[str], inventory: Inventory) -> None:
    """Names the actions that nothing plays, except those that the format has exported all the same."""
    if inventory.keeps_source:
        return
    for action in unused_actions():
        if action.name not in exported_names:
            inventory.losses.add(AnimationLoss.UNUSED_ACTIONS, action.name)


def _curves_of(block: Any) -> list[bpy.types.FCurve]:
    if not block.animation_data:
        return []
    return [curve for player in players_of(block.animation_data) for curve in played_curves(player)]


def _add_path(block: bpy.types.ID, path: str, name: str, inventory: Inventory) -> bool:
    """Tells the inventory of an animated property, and returns whether the format keeps its animation."""
    if _is_sampled(block, path):
        return inventory.add(Aspect.ANIMATION, name)
    if isinstance(block, _POINTER_TYPES):
        return inventory.add(Aspect.ANIMATED_LOOKS, name, path)
    return inventory.add(Aspect.ANIMATED_SETTINGS, name, path)


def _is_sampled(block: bpy.types.ID, path: str) -> bool:
    """Tells whether a data path is one that core glTF animates: a transform, or a shape key's value."""
    struct_path, _, setting = path.rpartition(".")
    if isinstance(block, bpy.types.Key):
        return setting == "value"
    is_object_or_bone = not struct_path or struct_path.startswith("pose.bones[")
    return isinstance(block, bpy.types.Object) and is_object_or_bone and setting in _TRANSFORM_CHANNELS


def _is_plain(curve: bpy.types.FCurve) -> bool:
    """Tells whether a curve has only what glTF's own keys have: straight lines and steps."""
    prop: Any = rna_properties(bpy.types.Keyframe)["interpolation"]
    plain = [prop.enum_items[name].value for name in ("CONSTANT", "LINEAR")]
    # The last key's interpolation has no effect.
    interpolations = get_array(curve.keyframe_points, "interpolation", np.int32)[:-1]
    return not curve.modifiers and bool(np.isin(interpolations, plain).all())


def _changes_rotation_mode(obj: bpy.types.Object, paths: Set[str]) -> bool:
    """Blender's importer animates rotations as quaternions, for an object and for all of a rig's bones."""
    if obj.rotation_mode != "QUATERNION" and not paths.isdisjoint(_TRANSFORM_CHANNELS):
        return True
    return obj.pose is not None and any(bone.rotation_mode != "QUATERNION" for bone in obj.pose.bones)
