"""Stores the shape keys of curves, surfaces and lattices. Those of a mesh are part of its geometry."""

from typing import Any

import bpy
import numpy as np

from ...mesh.model import SLIDER_LIMIT
from ...scene.records import Record
from ...storage.packing import to_json_lists
from ..losses import BlenderLoss
from ..rna.columns import parse_column, read_columns, write_columns
from ..rna.handlers import Handler, names, register
from ..rna.reader import RecordReader
from ..rna.values import assign
from ..rna.writer import RecordWriter
from ..temporary import Scratch

_KEY_SETTINGS = ("use_relative", "eval_time")
_HANDLES = ("handle_left", "handle_right")
# Blender puts each new absolute key this many frames after the one before.
_FRAMES_APART = 10
_MAX_KEYS = 2**10


@register
class ShapeKeyHandler(Handler[bpy.types.ShapeKey]):
    """The struct `points` has all points. Its arrays for handles have only the Bezier points."""

    rna_type = "ShapeKey"
    skipped = names("name relative_key data points")

    def read(self, struct: bpy.types.ShapeKey, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        record.name = struct.name
        points = record.structs["points"] = read_columns(struct.data, _columns(struct))
        if with_handles := _bezier_points(struct):
            for name in _HANDLES:
                handles = np.array([getattr(point, name) for point in with_handles], np.float32)
                points.settings[name] = to_json_lists(handles.ravel())

    def write(self, struct: bpy.types.ShapeKey, record: Record, writer: RecordWriter) -> None:
        # Each end of the range is clamped by the other, and the value by both.
        struct.slider_min, struct.slider_max = -SLIDER_LIMIT, SLIDER_LIMIT
        super().write(struct, record, writer)
        points = record.structs.get("points", Record())
        write_columns(struct.data, points, _columns(struct), writer)
        if with_handles := _bezier_points(struct):
            _write_handles(with_handles, points, writer)


def read_point_keys(owner: Any, record: Record, reader: RecordReader) -> None:
    """Adds the struct `shape_keys` to the record of a curve or a lattice that has any."""
    keys = owner.shape_keys
    if keys is None:
        return
    blocks = list(keys.key_blocks)
    stored = record.structs["shape_keys"] = Record(lists={"key_blocks": reader.read_list(blocks)})
    for name in _KEY_SETTINGS:
        reader.read_value(stored, name, getattr(keys, name))
    for block, item in zip(blocks, stored.lists["key_blocks"], strict=True):
        item.settings["relative_to"] = blocks.index(block.relative_key) if block.relative_key else 0
    even_frames = _FRAMES_APART * np.arange(len(blocks))
    if not (keys.use_relative or np.allclose([block.frame for block in blocks], even_frames)):
        reader.omit("shape keys", BlenderLoss.SHAPE_KEY_TIMING)


def write_point_keys(owner: Any, record: Record, writer: RecordWriter) -> None:
    """Restores what `read_point_keys` has stored. The owner must have its points by now."""
    stored = record.structs.get("shape_keys")
    if stored is None:
        return
    items = stored.lists.get("key_blocks", [])
    with Scratch() as scratch:
        obj = scratch.add(bpy.data.objects.new("", owner))
        blocks = []
        for item in items[:_MAX_KEYS]:
            blocks.append(block := obj.shape_key_add(from_mix=False))
            assign(block, "name", item.name)
            writer.write(block, item, f"{block.name}: ")
            # Each key takes memory for all points, which a file must pay for by having them.
            if len(item.structs.get("points", Record()).array("co")) != 3 * len(block.data):
                break
    if len(blocks) < max(len(items), 1):
        writer.refuse("shape keys")
    for block, item in zip(blocks, items, strict=False):
        index = item.integer("relative_to") or 0
        block.relative_key = blocks[index if 0 <= index < len(blocks) else 0]
    for name in _KEY_SETTINGS:
        if blocks and not assign(owner.shape_keys, name, stored.settings.get(name)):
            writer.refuse(f"shape_keys.{name}")


def _columns(block: Any) -> tuple[str, ...]:
    return ("co",) if isinstance(block.id_data.user, bpy.types.Lattice) else ("co", "tilt", "radius")


def _bezier_points(block: Any) -> list[Any]:
    """A key can mix points with handles and points without, so its handles have no bulk access."""
    if isinstance(block.id_data.user, bpy.types.Lattice):
        return []
    return [point for point in block.data if isinstance(point, bpy.types.ShapeKeyBezierPoint)]


def _write_handles(points: list[Any], record: Record, writer: RecordWriter) -> None:
    for name in _HANDLES:
        column = parse_column(points[0], name, record, len(points))
        if column is None:
            writer.refuse(name)
            continue
        for point, handle in zip(points, column.reshape(-1, 3).tolist(), strict=True):
            setattr(point, name, handle)
