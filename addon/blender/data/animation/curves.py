"""Handles F-curves, whether they belong to an action, to an NLA strip or to the drivers of a datablock."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import bpy

from ....scene.records import Record
from ...rna.handlers import Handler, names, register
from ...rna.reader import RecordReader
from ...rna.values import assign, stored_value
from ...rna.writer import RecordWriter
from .keys import KeyPacker, PackedKeys
from .paths import read_path, restored_path

# Blender searches all curves whenever it adds one, so the time grows with the square of their number.
MAX_CURVES = 2**14
_MAX_ARRAY_INDEX = 2**16
# Makes an F-curve for a record, from its data path and its array index. It may return None.
NewCurve = Callable[[Record, str, int], bpy.types.FCurve | None]


@register
class FCurveHandler(Handler[bpy.types.FCurve]):
    """Handles the settings of an F-curve. `read_curves` adds its path, its keys and its modifiers."""

    rna_type = "FCurve"
    stores_changes_only = True
    skipped = names(
        "data_path array_index driver group color is_valid keyframe_points sampled_points modifiers"
    )
    true_defaults = {"auto_smoothing": "CONT_ACCEL"}

    def read(self, struct: bpy.types.FCurve, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        if struct.color_mode == "CUSTOM":
            record.settings["color"] = stored_value(struct.color)

    def write(self, struct: bpy.types.FCurve, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record.without({"is_sampled"}), writer)
        if "color" in record.settings and not assign(struct, "color", record.settings["color"]):
            writer.refuse("color")


def read_curves(
    curves: Iterable[bpy.types.FCurve], owners: Sequence[bpy.types.ID], record: Record, reader: RecordReader
) -> list[Record]:
    """Adds F-curves to a record, and returns their records. Their data paths start at the `owners`."""
    packer, records = KeyPacker(), []
    for curve in curves:
        records.append(item := reader.read(curve))
        read_path(curve.data_path, owners, item, reader)
        if curve.array_index:
            item.settings["array_index"] = curve.array_index
        if curve.modifiers:
            item.lists["modifiers"] = reader.read_list(curve.modifiers)
        packer.add(curve, item)
    packer.finish(record)
    if records:
        record.lists["curves"] = records
    return records


def write_curves(record: Record, new_curve: NewCurve, writer: RecordWriter) -> None:
    """Restores the F-curves of a record. One that is damaged is named, and the others return."""
    records = record.lists.get("curves", [])
    if len(records) > MAX_CURVES:
        writer.refuse("F-curves")
    keys = PackedKeys(record)
    for item in records[:MAX_CURVES]:
        path = restored_path(item, writer)
        index = item.integer("array_index") if "array_index" in item.settings else 0
        curve = None
        if path and index is not None and 0 <= index < _MAX_ARRAY_INDEX:
            try:
                curve = new_curve(item, path, index)
            except (RuntimeError, ValueError):  # The curve exists already, or its path is not valid text.
                curve = None
        if curve is None:
            writer.refuse(f"F-curve {path}".strip())
            continue
        with writer.inside(f"{path}: "):
            _fill_curve(curve, item, keys, writer)


def _fill_curve(curve: Any, record: Record, keys: PackedKeys, writer: RecordWriter) -> None:
    """Keys come last, since settings and modifiers move their handles. Samples would include modifiers."""
    curve.keyframe_points.clear()
    writer.write(curve, record)
    is_sampled = record.settings.get("is_sampled") is True
    if not is_sampled:
        _write_modifiers(curve, record, writer)
    value_scale = writer.frame_scale if curve.data_path == "strip_time" else 1.0
    if not keys.fill(curve, record, writer.frame_scale, value_scale):
        writer.refuse("keys")
    if is_sampled:
        _write_modifiers(curve, record, writer)


def _write_modifiers(curve: bpy.types.FCurve, record: Record, writer: RecordWriter) -> None:
    if not writer.write_list(curve.modifiers, record.lists.get("modifiers", []), bpy.types.FModifier.bl_rna):
        writer.refuse("modifiers")
