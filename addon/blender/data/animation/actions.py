"""Handles actions. A record always has slots, whether or not the release that wrote it had them."""

from contextlib import suppress
from typing import Any

import bpy

from ....scene.aspects import Aspect
from ....scene.losses import Losses
from ....scene.records import Record
from ...rna.handlers import DatablockHandler, Handler, names, register
from ...rna.reader import RecordReader
from ...rna.values import assign, stored_value
from ...rna.writer import RecordWriter
from .curves import MAX_CURVES, read_curves, write_curves
from .losses import AnimationLoss
from .slots import HAS_SLOTS, channelbag
from .timing import scaled
from .users import users_of_slot

_GROUP_COLORS = ("normal", "select", "active")
# An action that was never played has no type. The start of its first data path then tells the type.
_TYPES_BY_PATH = {"key_blocks": "KEY", "nodes": "NODETREE"}


@register
class ActionHandler(DatablockHandler[bpy.types.Action]):
    rna_type = "Action"
    aspect = Aspect.SOURCE
    skipped = DatablockHandler.skipped | names(
        "asset_data slots layers fcurves groups pose_markers frame_range id_root"
    )

    def read_contents(self, block: Any, record: Record, reader: RecordReader) -> None:
        if HAS_SLOTS:
            record.lists["slots"] = [_read_slot(block, slot, reader) for slot in block.slots]
        elif block.fcurves:
            record.lists["slots"] = [_read_slot(block, None, reader)]
        record.lists["pose_markers"] = [
            Record(name=marker.name, settings={"frame": marker.frame}) for marker in block.pose_markers
        ]

    def create(self, record: Record, losses: Losses) -> bpy.types.Action:
        if not HAS_SLOTS and len(record.lists.get("slots", ())) > 1:
            losses.add(AnimationLoss.SPLIT_ACTIONS, record.name)
        action = bpy.data.actions.new(record.name)
        action.use_fake_user = False
        return action

    def write(self, struct: bpy.types.Action, record: Record, writer: RecordWriter) -> None:
        self._write_settings(struct, record, writer)
        slots = record.lists.get("slots", [])
        if len(slots) > MAX_CURVES:
            writer.refuse("slots")
        for index, slot in enumerate(slots[:MAX_CURVES]):
            if HAS_SLOTS:
                _fill_slot(_add_slot(struct, slot, writer), slot, writer)
                continue
            part = struct
            if index:
                part = writer.parts[struct, index] = bpy.data.actions.new(f"{record.name} {slot.name}")
                part.use_fake_user = True
                self._write_settings(part, record, writer)
            _fill_slot(part, slot, writer)

    def _write_settings(self, action: bpy.types.Action, record: Record, writer: RecordWriter) -> None:
        super().write(action, scaled(record, ("frame_start", "frame_end"), writer.frame_scale), writer)
        for stored in record.lists.get("pose_markers", ()):
            frame = scaled(stored, ["frame"], writer.frame_scale, as_integers=True).settings.get("frame")
            marker = action.pose_markers.new("")
            if not (assign(marker, "name", stored.name) and assign(marker, "frame", frame)):
                writer.refuse(f"marker {stored.name}")


@register
class ActionGroupHandler(Handler[bpy.types.ActionGroup]):
    rna_type = "ActionGroup"
    stores_changes_only = True
    skipped = names("name channels colors")

    def read(self, struct: bpy.types.ActionGroup, record: Record, reader: RecordReader) -> None:
        record.name = struct.name
        super().read(struct, record, reader)
        if struct.is_custom_color_set:
            colors = {name: stored_value(getattr(struct.colors, name)) for name in _GROUP_COLORS}
            record.structs["colors"] = Record(settings=colors)

    def write(self, struct: Any, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record, writer)
        for name, color in record.structs.get("colors", Record()).settings.items():
            if not (name in _GROUP_COLORS and assign(struct.colors, name, color)):
                writer.refuse("colors")


def _read_slot(action: Any, slot: Any, reader: RecordReader) -> Record:
    record = Record(type=slot.target_id_type, name=slot.name_display) if slot else Record(name=action.name)
    bag = channelbag(action, slot)
    if bag is None:
        return record
    has_sockets = any(curve.data_path.startswith(("modifiers", "node")) for curve in bag.fcurves)
    owners = users_of_slot(action, slot) if has_sockets or slot is None else []
    if slot is None and owners:
        record.type = owners[0].id_type
    record.lists["groups"] = reader.read_list(bag.groups)
    indices = {group: index for index, group in enumerate(bag.groups)}
    for curve, item in zip(bag.fcurves, read_curves(bag.fcurves, owners, record, reader), strict=True):
        if curve.group in indices:
            item.settings["group"] = indices[curve.group]
    return record


def _add_slot(action: Any, record: Record, writer: RecordWriter) -> Any:
    """Adds a slot and returns its channelbag. That never fails, since players know a slot by its index."""
    id_type = record.type
    if id_type in ("", "UNSPECIFIED"):
        first_path = next((curve.name for curve in record.lists.get("curves", ())), "")
        id_type = _TYPES_BY_PATH.get(first_path.partition("[")[0], "OBJECT")
    try:
        slot = action.slots.new(id_type, record.name or "Slot")
    except (TypeError, ValueError, RuntimeError):
        writer.refuse(f"slot {record.name}")
        slot = action.slots.new("OBJECT", "Slot")
    if not action.layers:
        action.layers.new("Layer").strips.new(type="KEYFRAME")
    return action.layers[0].strips[0].channelbag(slot, ensure=True)


def _fill_slot(bag: Any, record: Record, writer: RecordWriter) -> None:
    groups: dict[int | None, bpy.types.ActionGroup] = {}
    for index, stored in enumerate(record.lists.get("groups", [])[:MAX_CURVES]):
        with suppress(ValueError):  # The name is not valid text.
            groups[index] = bag.groups.new(stored.name)
            writer.write(groups[index], stored, f"{stored.name}: ")

    def new_curve(item: Record, path: str, index: int) -> bpy.types.FCurve:
        curve = bag.fcurves.new(path, index=index)
        if group := groups.get(item.integer("group")):
            curve.group = group
        elif "group" in item.settings:
            writer.refuse(f"{path}: group")
        return curve

    write_curves(record, new_curve, writer)
