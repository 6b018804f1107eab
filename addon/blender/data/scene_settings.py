"""Handles the structs that hold a scene's units, markers, view layer and render settings."""

from typing import Any

import bpy
import numpy as np

from ...scene.records import Record
from ...storage.names import shortened
from ..rna.handlers import Handler, names, register
from ..rna.members import members_of
from ..rna.reader import RecordReader
from ..rna.values import assign, declared_default, rna_properties, stored_value
from ..rna.writer import RecordWriter

# From Blender 5, each of these file formats is a choice only under its own media type.
_MEDIA_TYPES = {"FFMPEG": "VIDEO", "OPEN_EXR_MULTILAYER": "MULTI_LAYER_IMAGE"}
_COLOR_SPACE = "linear_colorspace_settings"


@register
class UnitSettingsHandler(Handler[bpy.types.UnitSettings]):
    rna_type = "UnitSettings"
    skipped = names("scale_length")  # `SceneState` has it.

    def read(self, struct: bpy.types.UnitSettings, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        # An old file can hold a unit that its system lacks. Every system has this one.
        for name in ("length_unit", "mass_unit", "time_unit", "temperature_unit"):
            record.settings.setdefault(name, "ADAPTIVE")


@register
class RenderSettingsHandler(Handler[bpy.types.RenderSettings]):
    rna_type = "RenderSettings"
    skipped = names("ffmpeg image_settings filepath bake")
    skipped_prefixes = (*Handler.skipped_prefixes, "bake_", "use_bake_")  # These are the options of a tool.
    # The name of a view goes into the paths of rendered files.
    warn_only = names("views stereo_views")
    source_members = names("image_settings ffmpeg")
    true_defaults = {
        "simplify_child_particles_render": 1.0,
        "simplify_subdivision_render": 6,
        "use_stamp_memory": False,
    }


@register
class ImageFormatHandler(Handler[bpy.types.ImageFormatSettings]):
    rna_type = "ImageFormatSettings"
    skipped = names("media_type linear_colorspace_settings")

    def read(self, struct: bpy.types.ImageFormatSettings, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        if struct.color_management == "OVERRIDE" and struct.has_linear_colorspace:
            record.structs[_COLOR_SPACE] = reader.read(getattr(struct, _COLOR_SPACE))

    def write(self, struct: bpy.types.ImageFormatSettings, record: Record, writer: RecordWriter) -> None:
        if "media_type" in rna_properties(struct):
            assign(struct, "media_type", _MEDIA_TYPES.get(record.text("file_format"), "IMAGE"))
        else:  # Blender 4 always interleaves.
            record = record.without({"use_exr_interleave"})
        super().write(struct, record, writer)
        if _COLOR_SPACE in record.structs:
            writer.write(getattr(struct, _COLOR_SPACE), record.structs[_COLOR_SPACE], f"{_COLOR_SPACE}.")


@register
class ViewSettingsHandler(Handler[bpy.types.ColorManagedViewSettings]):
    rna_type = "ColorManagedViewSettings"
    skipped = names("curve_mapping white_balance_whitepoint")
    source_members = names("curve_mapping")

    def read(self, struct: bpy.types.ColorManagedViewSettings, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        # Blender 4 leaves these at 0 in some places, which no script can set.
        if not struct.white_balance_temperature:
            del record.settings["white_balance_temperature"], record.settings["white_balance_tint"]


@register
class EeveeSettingsHandler(Handler[bpy.types.SceneEEVEE]):
    rna_type = "SceneEEVEE"
    true_defaults = {
        "clamp_volume_indirect": float(np.float32(1e-8)),
        "use_fast_gi": True,
        "use_shadows": True,
        "use_volume_custom_range": True,
    }


@register
class CyclesSettingsHandler(Handler[Any]):
    """Cycles is an add-on to Blender's API, but its settings are part of how a scene renders."""

    rna_type = "CyclesRenderSettings"
    belongs_to_add_on = True
    skipped = names("name")

    def read(self, struct: Any, record: Record, reader: RecordReader) -> None:
        """Reads only what was ever set. Reading the denoiser, for one, would start every GPU driver."""
        for name in _set_members(struct):
            reader.read_value(record, name, getattr(struct, name))
        for name, value in list(record.settings.items()):
            # A choice that this computer does not offer reads as an empty string.
            if value in ("", stored_value(declared_default(rna_properties(struct)[name]))):
                del record.settings[name]

    def write(self, struct: Any, record: Record, writer: RecordWriter) -> None:
        for name in _set_members(struct):
            if name not in record.settings:
                struct.property_unset(name)
        super().write(struct, record, writer)


@register
class CyclesCurvesHandler(CyclesSettingsHandler):
    rna_type = "CyclesCurveRenderSettings"


@register
class CyclesLayerHandler(CyclesSettingsHandler):
    rna_type = "CyclesRenderLayerSettings"


@register
class ViewLayerHandler(Handler[bpy.types.ViewLayer]):
    """Its collections are stored with the scene's, and its objects with their nodes."""

    rna_type = "ViewLayer"
    skipped = names("name layer_collection objects depsgraph freestyle_settings")
    source_members = names("cycles")


@register
class AovHandler(Handler[bpy.types.AOV]):
    rna_type = "AOV"
    skipped = names("is_valid")

    def resize(self, items: Any, records: list[Record]) -> None:
        while len(items):
            items.remove(items[0])
        for _ in records:
            items.add()


@register
class LightGroupHandler(Handler[bpy.types.Lightgroup]):
    rna_type = "Lightgroup"

    def resize(self, items: Any, records: list[Record]) -> None:
        while len(items) and hasattr(items, "remove"):  # Blender 4.3 cannot remove a group.
            items.remove(items[0])
        for record in records:
            if (name := shortened(record.text("name"))) not in items:
                items.add(name=name)

    def write(self, struct: bpy.types.Lightgroup, record: Record, writer: RecordWriter) -> None:
        """A group has its name already. Renaming it would take along the objects that have the old name."""


def _set_members(struct: Any) -> list[str]:
    members = members_of(struct)
    return [name for name in (*members.settings, *members.links) if struct.is_property_set(name)]
