"""Handles curves and text, as the editable data that they are."""

from typing import Any

import bpy

from ...scene.losses import Losses
from ...scene.records import Record
from ..losses import BlenderLoss
from ..rna.columns import read_columns, write_columns
from ..rna.handlers import DatablockHandler, Handler, names, register
from ..rna.reader import RecordReader
from ..rna.writer import RecordWriter
from .material_slots import read_material_slots, write_material_slots

_POINT = ("co", "tilt", "radius", "weight_softbody")
_BEZIER_POINT = ("handle_left_type", "handle_right_type", "handle_left", "handle_right", *_POINT)


@register
class CurveHandler(DatablockHandler[bpy.types.Curve]):
    rna_type = "Curve"
    warning = BlenderLoss.MODIFIER_DATA
    skipped = DatablockHandler.skipped | names("asset_data shape_keys materials splines edit_format")

    def can_store(self, block: bpy.types.Curve) -> bool:
        """No script can give a NURBS surface its rows of points."""
        return not isinstance(block, bpy.types.SurfaceCurve)

    def read(self, struct: bpy.types.Curve, record: Record, reader: RecordReader) -> None:
        is_text = isinstance(struct, bpy.types.TextCurve)
        record.type = "FONT" if is_text else "CURVE"
        super().read(struct, record, reader)
        if struct.shape_keys:
            reader.omit("shape keys")
        if struct.use_auto_texspace:
            del record.settings["texspace_location"], record.settings["texspace_size"]
        read_material_slots(struct, record, reader)
        if not is_text:
            record.lists["splines"] = reader.read_list(struct.splines)

    def create(self, record: Record, losses: Losses) -> bpy.types.Curve | None:
        if record.type == "CURVE":
            return bpy.data.curves.new(record.name, "CURVE")
        return bpy.data.curves.new(record.name, "FONT") if record.type == "FONT" else None

    def write(self, struct: bpy.types.Curve, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record, writer)
        write_material_slots(struct, record, writer)
        if record.type == "FONT":
            return
        for spline in record.lists.get("splines", ()):
            spline_type: Any = spline.type
            if spline_type in ("POLY", "BEZIER", "NURBS") and _point_count(spline):
                writer.write(struct.splines.new(spline_type), spline)
            else:
                writer.refuse("splines")


@register
class SplineHandler(Handler[bpy.types.Spline]):
    rna_type = "Spline"
    skipped = names("type points bezier_points order_v resolution_v use_cyclic_v use_endpoint_v use_bezier_v")

    def read(self, struct: bpy.types.Spline, record: Record, reader: RecordReader) -> None:
        record.type = struct.type
        super().read(struct, record, reader)
        record.structs["points"] = read_columns(*_points(struct))
        if struct.type != "NURBS":
            del record.settings["order_u"]

    def write(self, struct: bpy.types.Spline, record: Record, writer: RecordWriter) -> None:
        """The points must exist before the order is set, and a new spline already has one."""
        _points(struct)[0].add(_point_count(record) - 1)
        super().write(struct, record, writer)
        points, columns = _points(struct)
        write_columns(points, record.structs["points"], columns, writer)


def _points(spline: bpy.types.Spline) -> tuple[Any, tuple[str, ...]]:
    """Returns the points of a spline, and the names of the properties that they have."""
    if spline.type == "BEZIER":
        return spline.bezier_points, _BEZIER_POINT
    return spline.points, _POINT


def _point_count(spline: Record) -> int:
    return len(spline.structs.get("points", Record()).array("tilt"))
