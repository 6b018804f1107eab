"""Handles curves, surfaces and text, as the editable data that they are."""

from typing import Any

import bpy

from ...scene.aspects import Aspect
from ...scene.losses import Losses, LossKind
from ...scene.records import Record
from ..losses import BlenderLoss
from ..rna.handlers import DatablockHandler, IdT, names, register
from ..rna.reader import RecordReader
from ..rna.writer import RecordWriter
from .animation.shape_keys import read_key_source, write_key_source
from .material_slots import read_material_slots, write_material_slots
from .point_keys import read_point_keys, write_point_keys
from .splines import add_splines, can_add_rows, check_splines
from .text import check_text, read_letters, write_letters

_AUTOMATIC_TEXTURE_SPACE = ("texspace_location", "texspace_size")


class KeyedPointsHandler(DatablockHandler[IdT]):
    """The base of the handlers of curves and lattices, whose points can have shape keys."""

    def warning_for(self, keeps_source: bool) -> LossKind:
        """Without the source, such data is stored for the sake of modifiers."""
        return Aspect.OTHER_SETTINGS if keeps_source else BlenderLoss.MODIFIER_DATA

    def read_source(self, struct: IdT, source: Record, reader: RecordReader) -> None:
        super().read_source(struct, source, reader)
        read_key_source(struct, source, reader)

    def write_source(self, struct: IdT, source: Record, writer: RecordWriter) -> None:
        super().write_source(struct, source, writer)
        write_key_source(struct, source, writer)


@register
class CurveHandler(KeyedPointsHandler[bpy.types.Curve]):
    """The record's type is CURVE, SURFACE or FONT."""

    rna_type = "Curve"
    skipped = DatablockHandler.skipped | names("shape_keys materials splines edit_format body_format")

    def can_store(self, block: bpy.types.Curve) -> bool:
        return can_add_rows([(spline.point_count_u, spline.point_count_v) for spline in block.splines])

    def read(self, struct: bpy.types.Curve, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        drop_automatic_texture_space(record)
        read_material_slots(struct, record, reader)
        if isinstance(struct, bpy.types.TextCurve):
            record.type = "FONT"
            read_letters(struct, record)
            return
        record.type = "SURFACE" if isinstance(struct, bpy.types.SurfaceCurve) else "CURVE"
        record.lists["splines"] = reader.read_list(struct.splines)
        read_point_keys(struct, record, reader)

    def create(self, record: Record, losses: Losses) -> bpy.types.Curve | None:
        curve_type: Any = record.type
        if curve_type == "FONT":
            check_text(record)
            return bpy.data.curves.new(record.name, curve_type)
        if curve_type not in ("CURVE", "SURFACE"):
            return None
        splines = record.lists.get("splines", [])
        check_splines(splines, is_surface=curve_type == "SURFACE")
        curve: bpy.types.Curve = bpy.data.curves.new(record.name, curve_type)
        add_splines(curve, splines)
        return curve

    def write(self, struct: bpy.types.Curve, record: Record, writer: RecordWriter) -> None:
        write_material_slots(struct, record, writer)
        super().write(struct, record, writer)
        if isinstance(struct, bpy.types.TextCurve):
            write_letters(struct, record, writer)
            return
        # The curve's own resolution overwrites that of each spline, so the splines come after it.
        for spline, spline_record in zip(struct.splines, record.lists.get("splines", ()), strict=False):
            writer.write(spline, spline_record)
        write_point_keys(struct, record, writer)


def drop_automatic_texture_space(record: Record) -> None:
    """Removes from a record the texture space that Blender works out by itself."""
    if record.settings["use_auto_texspace"]:
        for name in _AUTOMATIC_TEXTURE_SPACE:
            del record.settings[name]
