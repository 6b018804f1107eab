"""Handles the settings of cameras and lights. Formats hold the main ones, and their importers create them."""

import bpy

from ...scene.aspects import Aspect
from ..rna.handlers import DatablockHandler, names, register
from ..temporary import Scratch


@register
class CameraHandler(DatablockHandler[bpy.types.Camera]):
    rna_type = "Camera"
    is_held_by_formats = True
    aspect = Aspect.CAMERAS
    stores_changes_only = True
    skipped = DatablockHandler.skipped | names("type angle angle_x angle_y")
    # A custom camera runs a shader, and no file may bring code.
    warn_only = names("custom_mode custom_shader custom_bytecode custom_bytecode_hash")

    def new_sample(self, struct: bpy.types.Camera, scratch: Scratch) -> bpy.types.Camera:
        return scratch.add(bpy.data.cameras.new(""))


@register
class LightHandler(DatablockHandler[bpy.types.Light]):
    rna_type = "Light"
    is_held_by_formats = True
    aspect = Aspect.LIGHTS
    stores_changes_only = True
    skipped = DatablockHandler.skipped | names(
        "type color energy exposure use_temperature temperature node_tree use_nodes"
    )
    # These change how bright the light is, which the format's own light has already decided.
    warn_only = names("normalize shape size size_y spread")

    def new_sample(self, struct: bpy.types.Light, scratch: Scratch) -> bpy.types.Light:
        return scratch.add(bpy.data.lights.new("", struct.type))
