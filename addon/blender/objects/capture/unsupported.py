"""Warns of the data that no handler stores, such as constraints, physics and animation."""

from typing import Any

import bpy
import numpy as np

from ....scene.aspects import Aspect, Inventory
from ...access import has_variants, present, shape_keys_of
from ...cad.storage import CAD_PROPERTY
from ...data.animation.losses import AnimationLoss
from ...data.animation.users import played_actions
from ...materials.shaders import DEFAULT_NODE_COUNT, shader_tree
from ...rna.custom_properties import custom_keys
from ..geometry import CONVERTED_TYPES
from .unsupported_animation import warn_of_animation, warn_of_unused_actions

# Formats have their own way to hold objects of these types.
_NATIVE_TYPES = ("MESH", "EMPTY", "ARMATURE", "CAMERA", "LIGHT")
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
    if keys and not inventory.keeps_source:
        _warn_of_custom_properties(keys, name, inventory)
        # Formats animate the shape keys of meshes only.
        if obj.type != "MESH" and played_actions(keys) and Aspect.ANIMATION in inventory.kept:
            inventory.add(Aspect.ANIMATED_SETTINGS, name, "shape keys")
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
        if tree and len(tree.nodes) > DEFAULT_NODE_COUNT:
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
    if Aspect.ANIMATION not in inventory.kept:  # A format with animation may export some of them.
        warn_of_unused_actions(set(), inventory)
    for text in bpy.data.texts:
        inventory.losses.add(AnimationLoss.TEXT_BLOCKS, text.name)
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
    if background is None or len(tree.nodes) > DEFAULT_NODE_COUNT:
        return False
    color, strength = background.inputs[0].default_value[:3], background.inputs[1].default_value
    return strength == 1 and np.allclose(color, _DEFAULT_SKY_GREY, atol=1e-3)
