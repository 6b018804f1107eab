"""Handles the settings of a bone at rest, and what it has in common with a posed bone."""

from typing import Any

import bpy
import numpy as np

from ...scene.aspects import Aspect
from ...scene.records import Record
from ..access import narrow
from ..rna.handlers import Handler, StructT, names, register
from ..rna.reader import RecordReader
from ..rna.values import assign, stored_value
from ..rna.writer import RecordWriter

# These are the lengths of a new bone's envelope.
ENVELOPE_LENGTHS = {"envelope_distance": 0.25, "head_radius": 0.1, "tail_radius": 0.05}
# A bone has these at rest, and its pose adds to them.
BENDY_SHAPE = names(
    "bbone_rollin bbone_rollout bbone_curveinx bbone_curveinz bbone_curveoutx bbone_curveoutz bbone_easein "
    "bbone_easeout bbone_scalein bbone_scaleout"
)
_CUSTOM_COLOR = ("normal", "select", "active", "show_colored_constraints")


class AnyBoneHandler(Handler[StructT]):
    """Adds a bone's custom colours to its source, and its pointers to other bones, as their names."""

    warning = Aspect.BONE_SETTINGS
    has_custom_properties = True
    stores_changes_only = True
    bone_pointers: tuple[str, ...] = ()

    def sibling(self, bone: StructT, name: str) -> StructT | None:
        """Returns the bone of this name in the same armature or pose."""
        raise NotImplementedError

    def read(self, struct: Any, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        if reader.keeps_source:
            return
        for name in self.bone_pointers:
            if getattr(struct, name):
                reader.omit(name)
        if struct.color.is_custom:
            reader.omit("color.custom")

    def read_source(self, struct: Any, source: Record, reader: RecordReader) -> None:
        super().read_source(struct, source, reader)
        for name in self.bone_pointers:
            if other := getattr(struct, name):
                source.settings[name] = other.name
        if struct.color.is_custom:
            colors = {name: stored_value(getattr(struct.color.custom, name)) for name in _CUSTOM_COLOR}
            source.structs["custom_color"] = Record(settings=colors)

    def write_source(self, struct: Any, source: Record, writer: RecordWriter) -> None:
        for name in self.bone_pointers:
            if name not in source.settings:
                continue
            if other := self.sibling(struct, source.text(name)):
                setattr(struct, name, other)
            else:
                writer.refuse(name)
        if colors := source.structs.get("custom_color"):
            for name in _CUSTOM_COLOR:
                if not assign(struct.color.custom, name, colors.settings.get(name)):
                    writer.refuse(f"color.custom.{name}")
        super().write_source(struct, source, writer)


@register
class BoneHandler(AnyBoneHandler[bpy.types.Bone]):
    rna_type = "Bone"
    bone_pointers = ("bbone_custom_handle_start", "bbone_custom_handle_end")
    skipped = names(
        "name parent children collections select_head select_tail head tail head_local tail_local matrix "
        "matrix_local bbone_x bbone_z"
    ).union(bone_pointers)
    stored_only = names(
        "use_deform hide hide_select show_wire color envelope_weight use_envelope_multiply"
    ).union(ENVELOPE_LENGTHS)
    source_members = BENDY_SHAPE | names(
        "display_type use_inherit_rotation inherit_scale use_local_location use_relative_parent "
        "use_cyclic_offset bbone_segments bbone_mapping_mode bbone_x bbone_z use_endroll_as_inroll "
        "use_scale_easing bbone_handle_type_start bbone_handle_use_scale_start bbone_handle_use_ease_start "
        "bbone_handle_type_end bbone_handle_use_scale_end bbone_handle_use_ease_end"
    )
    true_defaults = {
        **{name: float(np.float32(value)) for name, value in ENVELOPE_LENGTHS.items()},
        "envelope_weight": 1.0,
        "bbone_x": float(np.float32(0.1)),
        "bbone_z": float(np.float32(0.1)),
        "bbone_segments": 1,
        "display_type": "ARMATURE_DEFINED",
        "use_deform": True,
        "use_inherit_rotation": True,
        "use_local_location": True,
        "use_cyclic_offset": True,
    }

    def sibling(self, bone: bpy.types.Bone, name: str) -> bpy.types.Bone | None:
        return narrow(bone.id_data, bpy.types.Armature).bones.get(name)


@register
class BoneColorHandler(Handler[bpy.types.BoneColor]):
    rna_type = "BoneColor"
    skipped = names("custom")
