"""Handles the splines of curves, and the patches of NURBS surfaces, which are splines with several rows."""

from typing import Any

import bpy

from ...scene.records import Record
from ...storage.json_tree import FormatError
from ..edit_mode import editing
from ..mesh.bulk import get_array
from ..rna.columns import check_columns, read_columns, write_columns
from ..rna.handlers import Handler, names, register
from ..rna.reader import RecordReader
from ..rna.writer import RecordWriter

_POINT = ("co", "tilt", "radius", "weight_softbody")
_BEZIER_POINT = ("handle_left_type", "handle_right_type", "handle_left", "handle_right", *_POINT)
_ROW_SETTINGS = names("order_v resolution_v use_cyclic_v use_endpoint_v use_bezier_v")
# Each row of a surface takes one call of an operator, which passes over all points.
_MAX_ROWS = 2**10
_MAX_ROWS_TIMES_POINTS = 2**24


@register
class SplineHandler(Handler[bpy.types.Spline]):
    """The struct `points` has the points row by row. The setting `rows` is there if it is more than 1."""

    rna_type = "Spline"
    skipped = names("type points bezier_points")

    def read(self, struct: bpy.types.Spline, record: Record, reader: RecordReader) -> None:
        record.type = struct.type
        super().read(struct, record, reader)
        points, columns = _points(struct)
        if get_array(points, "hide", bool).any():
            columns += ("hide",)
        record.structs["points"] = read_columns(points, columns)
        if struct.type != "NURBS":
            del record.settings["order_u"]
        if struct.point_count_v > 1:
            record.settings["rows"] = struct.point_count_v
        else:
            record.settings = record.without(_ROW_SETTINGS).settings

    def write(self, struct: bpy.types.Spline, record: Record, writer: RecordWriter) -> None:
        """Some settings move the handles, so the points come last."""
        super().write(struct, record, writer)
        points, columns = _points(struct)
        if "hide" in record.structs["points"].settings:
            columns += ("hide",)
        write_columns(points, record.structs["points"], columns, writer)


def can_add_rows(sizes: list[tuple[int, int]]) -> bool:
    """Tells whether splines can be built that have these numbers of columns and rows."""
    patches = [(columns, rows) for columns, rows in sizes if rows > 1]
    if not patches:
        return True
    most_rows = max(rows for _, rows in patches)
    work = most_rows * sum(columns * rows for columns, rows in sizes)
    has_columns = all(columns > 1 for columns, _ in patches)
    return has_columns and most_rows <= _MAX_ROWS and work <= _MAX_ROWS_TIMES_POINTS


def check_splines(records: list[Record], is_surface: bool) -> None:
    """Raises a FormatError unless `add_splines` can build these splines, and each has all its points."""
    for record in records:
        columns, rows = _size(record)
        is_allowed = record.type == "NURBS" if rows > 1 else record.type in ("POLY", "BEZIER", "NURBS")
        if not (is_allowed and columns) or (rows > 1 and not is_surface):
            raise FormatError("one of its splines is damaged")
        if record.type == "BEZIER":
            check_columns(bpy.types.BezierSplinePoint, record.structs["points"], _BEZIER_POINT, columns)
        else:
            check_columns(bpy.types.SplinePoint, record.structs["points"], _POINT, columns * rows)
    if not can_add_rows([_size(record) for record in records]):
        raise FormatError("its surface has too many rows")


def add_splines(curve: bpy.types.Curve, records: list[Record]) -> None:
    """Gives a new curve a spline of the right size for each record."""
    sizes = [_size(record) for record in records]
    for record, (columns, _) in zip(records, sizes, strict=True):
        spline_type: Any = record.type
        _points(curve.splines.new(spline_type))[0].add(columns - 1)  # A new spline has one point.
    if any(rows > 1 for _, rows in sizes):
        _add_rows(curve, [rows for _, rows in sizes])


def _add_rows(surface: bpy.types.Curve, row_counts: list[int]) -> None:
    """Extrudes each patch until it has its rows. No function adds a row."""
    for spline in surface.splines:  # Blender evaluates the surface after each step.
        spline.resolution_u = spline.resolution_v = 1
    with editing(surface), bpy.context.temp_override(edit_object=bpy.context.object):
        patches = list(zip(surface.splines, row_counts, strict=True))
        for patch, _ in patches:
            patch.points.foreach_set("select", [True] * len(patch.points))
        for rows_so_far in range(1, max(row_counts)):
            for patch, rows in patches:
                if rows == rows_so_far:
                    patch.points.foreach_set("select", [False] * len(patch.points))
            bpy.ops.curve.extrude()


def _points(spline: bpy.types.Spline) -> tuple[Any, tuple[str, ...]]:
    """Returns the points of a spline, and the names of the properties that they have."""
    if spline.type == "BEZIER":
        return spline.bezier_points, _BEZIER_POINT
    return spline.points, _POINT


def _size(spline: Record) -> tuple[int, int]:
    """Returns the numbers of columns and rows that a spline's record claims."""
    rows = max(spline.integer("rows") or 1, 1)
    return len(spline.structs.get("points", Record()).array("tilt")) // rows, rows
