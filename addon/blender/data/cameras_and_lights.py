"""Handles cameras and lights. Formats hold their main settings, and their importers create them.

A camera or a light that the format does not hold is a cage. The struct `contents` then has those settings.
"""

from typing import Any

import bpy

from ...scene.aspects import Aspect
from ...scene.losses import Losses
from ...scene.records import Record
from ..losses import BlenderLoss
from ..materials.shaders import DEFAULT_NODE_COUNT, shader_tree
from ..rna.handlers import DatablockHandler, Handler, names, register
from ..rna.reader import RecordReader
from ..rna.values import assign, rna_properties
from ..rna.writer import RecordWriter
from ..temporary import Scratch
from .shader_owners import ShaderOwnerHandler

# A custom camera runs a shader, and no file may bring code.
_CAMERA_TYPES = ("PERSP", "ORTHO", "PANO")
# Formats fold these into a light's colour and intensity.
_LIGHT_OUTPUT = names("color energy exposure use_temperature temperature")
# These change how bright the light is, which the format's own light has already decided.
_LIGHT_SHAPE = names("normalize shape size size_y spread")
_MAX_EXPOSURE = 32


@register
class CameraHandler(DatablockHandler[bpy.types.Camera]):
    rna_type = "Camera"
    is_held_by_formats = True
    aspect = Aspect.CAMERAS
    stores_changes_only = True
    skipped = DatablockHandler.skipped | names("type angle angle_x angle_y")
    warn_only = names("custom_mode custom_shader custom_bytecode custom_bytecode_hash")
    source_members = DatablockHandler.source_members | names("background_images")

    def new_sample(self, struct: bpy.types.Camera, scratch: Scratch) -> bpy.types.Camera:
        return scratch.add(bpy.data.cameras.new(""))

    def read_contents(self, block: bpy.types.Camera, record: Record, reader: RecordReader) -> None:
        record.structs["contents"] = Record(type=block.type)

    def create(self, record: Record, losses: Losses) -> bpy.types.Camera:
        camera = bpy.data.cameras.new(record.name)
        _set_camera_type(camera, record.structs.get("contents", Record()).type)
        return camera

    def read_source(self, struct: bpy.types.Camera, source: Record, reader: RecordReader) -> None:
        super().read_source(struct, source, reader)
        source.type = struct.type
        if struct.type not in _CAMERA_TYPES:
            reader.omit("custom lens")
        elif struct.type == "PANO":
            reader.omit("panorama", BlenderLoss.VIEWER_LOOKS)

    def write_source(self, struct: bpy.types.Camera, source: Record, writer: RecordWriter) -> None:
        _set_camera_type(struct, source.type)
        super().write_source(struct, source, writer)


@register
class BackgroundImageHandler(Handler[bpy.types.CameraBackgroundImage]):
    rna_type = "CameraBackgroundImage"
    skipped = names("image_user clip_user")  # These are for movies, which are not stored.


@register
class LightHandler(ShaderOwnerHandler[bpy.types.Light]):
    rna_type = "Light"
    is_held_by_formats = True
    aspect = Aspect.LIGHTS
    skipped = ShaderOwnerHandler.skipped | _LIGHT_OUTPUT | {"type"}
    warn_only = _LIGHT_SHAPE
    source_members = ShaderOwnerHandler.source_members | _LIGHT_OUTPUT | _LIGHT_SHAPE

    def new_sample(self, struct: bpy.types.Light, scratch: Scratch) -> bpy.types.Light:
        return scratch.add(bpy.data.lights.new("", struct.type))

    def read_contents(self, block: bpy.types.Light, record: Record, reader: RecordReader) -> None:
        contents = record.structs["contents"] = Record(type=block.type)
        for name in sorted(_LIGHT_OUTPUT | _LIGHT_SHAPE):
            reader.read_value(contents, name, getattr(block, name, None))

    def create(self, record: Record, losses: Losses) -> bpy.types.Light:
        contents = record.structs.get("contents", Record())
        light = _with_type(bpy.data.lights.new(record.name, "POINT"), contents.type)
        for name in (_LIGHT_OUTPUT | _LIGHT_SHAPE) & contents.settings.keys():
            if name in rna_properties(light) and not assign(light, name, contents.settings[name]):
                losses.add(BlenderLoss.REFUSED_SETTINGS, record.name, name)
        return light

    def read_source(self, struct: Any, source: Record, reader: RecordReader) -> None:
        super().read_source(struct, source, reader)
        source.type = struct.type
        tree = shader_tree(struct)
        for what, differs in (
            ("area light", struct.type == "AREA"),
            ("negative power", struct.energy < 0),
            ("light nodes", tree and len(tree.nodes) > DEFAULT_NODE_COUNT),
        ):
            if differs:
                reader.omit(what, BlenderLoss.VIEWER_LOOKS)

    def write(self, struct: bpy.types.Light, record: Record, writer: RecordWriter) -> None:
        super().write(_with_type(struct, record.source.type) if record.source else struct, record, writer)

    def write_source(self, struct: bpy.types.Light, source: Record, writer: RecordWriter) -> None:
        light = _with_type(struct, source.type)
        super().write_source(light, source, writer)
        # Blender 4.3 lacks this setting, but power does the same.
        exposure = source.settings.get("exposure")
        if "exposure" not in rna_properties(light) and isinstance(exposure, int | float):
            light.energy *= 2 ** min(exposure, _MAX_EXPOSURE)


def _set_camera_type(camera: bpy.types.Camera, camera_type: str) -> None:
    if camera_type in _CAMERA_TYPES:
        assign(camera, "type", camera_type)


def _with_type(light: Any, light_type: str) -> Any:
    """Sets a light's type. Each type has its own class, so this returns the light anew."""
    assign(light, "type", light_type)
    return light.type_recast()
