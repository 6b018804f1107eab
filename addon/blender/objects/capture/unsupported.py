"""Warns of the data that no handler stores, such as constraints, physics and animation."""

from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np

from ....scene.aspects import Aspect, Inventory
from ...access import has_variants, present, shape_keys_of
from ...cad.storage import CAD_PROPERTY
from ...materials.shaders import shader_tree
from ...rna.custom_properties import custom_keys
from ..geometry import CONVERTED_TYPES

# Formats have their own way to hold objects of these types.
_NATIVE_TYPES = ("MESH", "EMPTY", "ARMATURE", "CAMERA", "LIGHT")
_TRANSFORM_CHANNELS = (
    *("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale"),
    *("delta_location", "delta_rotation_euler", "delta_rotation_quaternion", "delta_scale"),
)
# glTF can animate these through KHR_animation_pointer.
_POINTER_TYPES = (bpy.types.Material, bpy.types.ShaderNodeTree, bpy.types.Light, bpy.types.Camera)
# A new world or light has one shader node and one output node.
_DEFAULT_NODE_COUNT = 2
_DEFAULT_SKY_GREY = 0.05


def warn_of_object(obj: bpy.types.Object, keeps_data: bool, inventory: Inventory) -> None:
    """Tells the inventory what an object holds beyond its settings, shape and modifiers."""
    name, keys = obj.name, shape_keys_of(obj)
    for block in (obj, obj.data, keys):
        warn_of_animation(block, name, inventory)
    if not inventory.keeps_source:
        _warn_of_constraints(obj, inventory)
    if obj.rigid_body or obj.rigid_body_constraint or (obj.field and obj.field.type != "NONE"):
        inventory.add(Aspect.PHYSICS, name)
    if keys:
        _warn_of_custom_properties(keys, name, inventory)
    if not keeps_data:
        _warn_of_data(obj, inventory)


def _warn_of_constraints(obj: bpy.types.Object, inventory: Inventory) -> None:
    for constraint in obj.constraints:
        inventory.add(Aspect.CONSTRAINTS, obj.name, constraint.name)
    if obj.pose:
        for bone in obj.pose.bones:
            for constraint in bone.constraints:
                inventory.add(Aspect.CONSTRAINTS, f"{obj.name}: {bone.name}", constraint.name)


def _warn_of_data(obj: bpy.types.Object, inventory: Inventory) -> None:
    name, data = obj.name, obj.data
    if obj.type in CONVERTED_TYPES:
        inventory.add(Aspect.CURVES, name)
        _warn_of_custom_properties(present(data), name, inventory)
    elif obj.type not in _NATIVE_TYPES:
        inventory.add(Aspect.OTHER_OBJECTS, name)
    elif obj.type == "EMPTY" and data and not inventory.keeps_source:
        inventory.add(Aspect.OTHER_SETTINGS, name, f"image {data.name}")
    elif obj.type == "LIGHT" and not inventory.keeps_source:
        tree = shader_tree(data)
        if tree and len(tree.nodes) > _DEFAULT_NODE_COUNT:
            inventory.add(Aspect.OTHER_SETTINGS, name, "light nodes")
    elif isinstance(data, bpy.types.Mesh):
        if data.get(CAD_PROPERTY):
            inventory.add(Aspect.CAD_SURFACES, name)
        if has_variants(data):
            inventory.add(Aspect.MATERIAL_VARIANTS, name)


def _warn_of_custom_properties(block: bpy.types.ID, name: str, inventory: Inventory) -> None:
    for key in custom_keys(block):
        inventory.add(Aspect.OTHER_SETTINGS, name, f"custom property {key}")


def warn_of_scene(scene: bpy.types.Scene, inventory: Inventory) -> None:
    """Tells the inventory what a scene holds beyond its settings and objects."""
    warn_of_animation(scene, scene.name, inventory)
    for other in bpy.data.scenes:
        if other != scene and other.objects:
            inventory.add(Aspect.OTHER_SCENES, other.name)
    if scene.world and not inventory.keeps_source and not _is_default_world(scene.world):
        inventory.add(Aspect.SCENE_SETTINGS, scene.name, "world")
    if bpy.app.version < (5, 0) and scene.use_nodes:
        inventory.add(Aspect.SCENE_SETTINGS, scene.name, "compositor")
    editor: Any = scene.sequence_editor
    if editor and (editor.strips if hasattr(editor, "strips") else editor.sequences):
        inventory.add(Aspect.SCENE_SETTINGS, scene.name, "sequencer")


def _is_default_world(world: bpy.types.World) -> bool:
    tree = shader_tree(world)
    if tree is None:
        return np.allclose(world.color[:], _DEFAULT_SKY_GREY, atol=1e-3)
    background: Any = next((node for node in tree.nodes if node.type == "BACKGROUND"), None)
    if background is None or len(tree.nodes) > _DEFAULT_NODE_COUNT:
        return False
    color, strength = background.inputs[0].default_value[:3], background.inputs[1].default_value
    return strength == 1 and np.allclose(color, _DEFAULT_SKY_GREY, atol=1e-3)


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
    action_users = [animation, *(strip for track in animation.nla_tracks for strip in track.strips)]
    for path in {curve.data_path for user in action_users for curve in _fcurves(user)}:
        if _is_sampled(block, path):
            inventory.add(Aspect.ANIMATION, name)
        elif isinstance(block, _POINTER_TYPES):
            inventory.add(Aspect.ANIMATED_LOOKS, name, path)
        else:
            inventory.add(Aspect.ANIMATED_SETTINGS, name, path)


def _is_sampled(block: bpy.types.ID, path: str) -> bool:
    """Tells whether a data path is one that core glTF animates: a transform, or a shape key's value."""
    struct_path, _, setting = path.rpartition(".")
    if isinstance(block, bpy.types.Key):
        return setting == "value"
    is_object_or_bone = not struct_path or struct_path.startswith("pose.bones[")
    return isinstance(block, bpy.types.Object) and is_object_or_bone and setting in _TRANSFORM_CHANNELS


def _fcurves(user: Any) -> Iterator[bpy.types.FCurve]:
    """Yields the F-curves that animation data or an NLA strip plays. From 4.4, its slot chooses them."""
    if user.action is None:
        return
    if bpy.app.version < (4, 4):
        yield from user.action.fcurves
    elif user.action_slot:
        for layer in user.action.layers:
            for strip in layer.strips:
                if channelbag := strip.channelbag(user.action_slot):
                    yield from channelbag.fcurves
