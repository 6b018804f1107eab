"""Handles the targets of driver variables.

Shape keys, embedded node trees and the scene have no entry in the datablock table. For those, the setting
`part` says how to reach the target from the linked datablock, or without one.
"""

from typing import Any

import bpy

from ....scene.records import Record
from ...access import active_scene, present, shape_keys_of
from ...rna.handlers import Handler, names, register
from ...rna.reader import RecordReader
from ...rna.values import assign
from ...rna.writer import RecordWriter
from .paths import read_path, restored_path, usual_path
from .users import all_datablocks


@register
class TargetHandler(Handler[bpy.types.DriverTarget]):
    rna_type = "DriverTarget"
    stores_changes_only = True
    skipped = names("id id_type data_path")

    def read(self, struct: bpy.types.DriverTarget, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        block = struct.id
        record.type = struct.id_type
        if struct.data_path:
            read_path(struct.data_path, [block] if block else [], record, reader)
        if block is None:
            return
        owner, part = _way_to(block, present(struct.id_data))
        reader.read_value(record, "id", owner, "driver target")
        if part:
            record.settings["part"] = part

    def write(self, struct: Any, record: Record, writer: RecordWriter) -> None:
        super().write(struct, Record(settings=record.settings), writer)
        assign(struct, "id_type", record.type)  # Only some types of variable have a choice.
        if "id" in record.links or "part" in record.settings:
            block = _target_of(record, struct.id_data, writer)
            try:
                struct.id = block
            except (TypeError, RuntimeError):
                block = None
            if block is None:
                writer.refuse("driver target")
        path = usual_path(struct.id, restored_path(record, writer))
        if not assign(struct, "data_path", path) or (record.name and not path):
            writer.refuse("driver target")


def _way_to(block: bpy.types.ID, driven: bpy.types.ID) -> tuple[bpy.types.ID | None, str]:
    """Returns the datablock to link to, and the part that leads from there to the target."""
    if block == driven:
        return None, "self"
    if block == active_scene():
        return None, "scene"
    if isinstance(block, bpy.types.Key):
        # An object comes along with whatever links to it, and a mesh does not.
        for objects in (active_scene().objects, bpy.data.objects):
            if obj := next((obj for obj in objects if shape_keys_of(obj) == block), None):
                return obj, "shape_keys"
    elif block.is_embedded_data:
        for owner in all_datablocks():
            if getattr(owner, "node_tree", None) == block:
                return owner, "node_tree"
    return block, ""


def _target_of(record: Record, driven: bpy.types.ID, writer: RecordWriter) -> bpy.types.ID | None:
    owner, part = writer.linked(record, "id", bpy.types.ID), record.text("part")
    if part == "self":
        return driven
    if part == "scene":
        return active_scene()
    if part == "shape_keys":
        return shape_keys_of(owner) if isinstance(owner, bpy.types.Object) else None
    if part == "node_tree":
        return getattr(owner, "node_tree", None)
    return owner
