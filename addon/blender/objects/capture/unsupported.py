"""Tells the inventory of all that Blender's data holds, and that is neither a plain setting nor a shape."""

from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np

from ....scene.aspects import Aspect, Inventory
from ...access import has_variants
from ...cad.storage import CAD_PROPERTY
from ...materials.shaders import shader_tree
from ...rna.custom_properties import custom_keys
from ..geometry import CONVERTED_TYPES

_STORED_TYPES = ("MESH", "EMPTY", "ARMATURE", "CAMERA", "LIGHT")
_MOTION = (
    *("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale"),
    *("delta_location", "delta_rotation_euler", "delta_rotation_quaternion", "delta_scale"),
)
_LOOKS = (bpy.types.Material, bpy.types.ShaderNodeTree, bpy.types.Light, bpy.types.Camera)
_DEFAULT_SKY, _DEFAULT_NODES = 0.05, 2


def note_object(obj: bpy.types.Object, keeps_shape: bool, inventory: Inventory) -> None:
    name, data = obj.name, obj.data
    keys = getattr(data, "shape_keys", None)
    for block in (obj, data, keys):
        note_animation(block, name, inventory)
    for holder in (obj, *(obj.pose.bones if obj.pose else ())):
        for constraint in holder.constraints:
            inventory.add(
                Aspect.CONSTRAINTS, name if holder == obj else f"{name}: {holder.name}", constraint.name
            )
    if obj.rigid_body or obj.rigid_body_constraint or (obj.field and obj.field.type != "NONE"):
        inventory.add(Aspect.PHYSICS, name)
    if obj.type not in _STORED_TYPES and not keeps_shape:
        inventory.add(Aspect.CURVES if obj.type in CONVERTED_TYPES else Aspect.OTHER_OBJECTS, name)
    elif obj.type == "EMPTY" and data:
        inventory.add(Aspect.OTHER_SETTINGS, name, f"image {data.name}")
    elif obj.type == "LIGHT" and (tree := shader_tree(data)) and len(tree.nodes) > _DEFAULT_NODES:
        inventory.add(Aspect.OTHER_SETTINGS, name, "light nodes")
    elif obj.type == "MESH":
        if data.get(CAD_PROPERTY):
            inventory.add(Aspect.CAD_SURFACES, name)
        if has_variants(data):
            inventory.add(Aspect.MATERIAL_VARIANTS, name)
    for block in filter(None, (keys, data if obj.type in CONVERTED_TYPES or keeps_shape else None)):
        for key in custom_keys(block):
            inventory.add(Aspect.OTHER_SETTINGS, name, f"custom property {key}")


def note_scene(scene: bpy.types.Scene, inventory: Inventory) -> None:
    note_animation(scene, scene.name, inventory)
    for other in (each for each in bpy.data.scenes if each != scene and each.objects):
        inventory.add(Aspect.OTHER_SCENES, other.name)
    editor = scene.sequence_editor
    for what, is_held in (
        ("world", scene.world and not _is_default_world(scene.world)),
        ("compositor", bpy.app.version < (5, 0) and scene.use_nodes),
        ("sequencer", editor and (editor.strips if hasattr(editor, "strips") else editor.sequences)),
    ):
        if is_held:
            inventory.add(Aspect.SCENE_SETTINGS, scene.name, what)


def _is_default_world(world: bpy.types.World) -> bool:
    tree = shader_tree(world)
    color, strength = world.color[:], 1.0
    if tree:
        background: Any = next((node for node in tree.nodes if node.type == "BACKGROUND"), None)
        if background is None or len(tree.nodes) > _DEFAULT_NODES:
            return False
        color, strength = background.inputs[0].default_value[:3], background.inputs[1].default_value
    return strength == 1 and np.allclose(color, _DEFAULT_SKY, atol=1e-3)


def note_animation(block: bpy.types.ID | None, name: str, inventory: Inventory) -> None:
    animation = getattr(block, "animation_data", None)
    if not animation:
        return
    is_keys = isinstance(block, bpy.types.Key)
    for driver in animation.drivers:
        inventory.add(
            Aspect.DRIVERS,
            block.user.name if is_keys else name,
            "shape keys" if is_keys else driver.data_path,
        )
    users = [animation, *(strip for track in animation.nla_tracks for strip in track.strips)]
    for path in {curve.data_path for user in users for curve in _curves(user)}:
        holder, _, setting = path.rpartition(".")
        moves = isinstance(block, bpy.types.Object) and (not holder or holder.startswith("pose.bones["))
        if (moves and setting in _MOTION) or (is_keys and setting == "value"):
            inventory.add(Aspect.ANIMATION, name)
        else:
            inventory.add(
                Aspect.ANIMATED_LOOKS if isinstance(block, _LOOKS) else Aspect.ANIMATED_SETTINGS, name, path
            )


def _curves(user: Any) -> Iterator[bpy.types.FCurve]:
    """Of animation data or an NLA strip. From 4.4, an action has curves for each of its slots."""
    action, slot = user.action, getattr(user, "action_slot", None)
    if action and bpy.app.version < (4, 4):
        yield from action.fcurves
    for layer in action.layers if action and slot else ():
        for bag in filter(None, (strip.channelbag(slot) for strip in layer.strips)):
            yield from bag.fcurves
