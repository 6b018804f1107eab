"""Finds and assigns the part of an action that something plays. Blender has had slots since 4.4.

A *player* is the animation data of a datablock, an NLA strip or an Action constraint.
"""

from collections.abc import Iterator
from typing import Any

import bpy

from ....scene.records import Record
from ...rna.reader import RecordReader
from ...rna.writer import RecordWriter

HAS_SLOTS = bpy.app.version >= (4, 4)
# `read_action` and `write_action` stand in for these properties of a player.
ACTION_MEMBERS = frozenset(
    {"action", "action_slot", "action_slot_handle", "last_slot_identifier", "action_suitable_slots"}
)


def channelbag(action: Any, slot: Any) -> Any:
    """Returns what holds the `fcurves` and `groups` of a slot, or None. Without slots, the action does."""
    if not HAS_SLOTS:
        return action
    if slot is None or not (action.layers and action.layers[0].strips):
        return None
    return action.layers[0].strips[0].channelbag(slot)


def action_curves(action: Any) -> list[bpy.types.FCurve]:
    """Returns the F-curves of all the slots of an action."""
    bags = [channelbag(action, slot) for slot in action.slots] if HAS_SLOTS else [action]
    return [curve for bag in bags if bag for curve in bag.fcurves]


def played_curves(player: Any) -> list[bpy.types.FCurve]:
    """Returns the F-curves that a player plays."""
    bag = channelbag(player.action, getattr(player, "action_slot", None)) if player.action else None
    return list(bag.fcurves) if bag else []


def players_of(animation: bpy.types.AnimData) -> Iterator[Any]:
    """Yields the animation data itself, and all its strips, also those inside meta strips."""
    yield animation
    strips = [strip for track in animation.nla_tracks for strip in track.strips]
    for strip in strips:  # The list grows as it is walked.
        strips += strip.strips
        yield strip


def read_action(action: Any, slot_handle: int, record: Record, reader: RecordReader) -> None:
    """Stores a link to an action, and the index of the slot with a handle, if the action has that slot."""
    if action is None:
        return
    reader.read_value(record, "action", action)
    handles = [slot.handle for slot in action.slots] if HAS_SLOTS else []
    if slot_handle in handles:
        record.settings["slot"] = handles.index(slot_handle)
    elif not HAS_SLOTS and action.fcurves:
        record.settings["slot"] = 0


def read_played_action(player: Any, record: Record, reader: RecordReader) -> None:
    read_action(player.action, getattr(player, "action_slot_handle", 0), record, reader)


def linked_action(record: Record, writer: RecordWriter) -> bpy.types.Action | None:
    """Returns the action for a player's record. Without slots, each slot has become an action."""
    action = writer.linked(record, "action", bpy.types.Action)
    if action is None or HAS_SLOTS:
        return action
    slot = record.integer("slot")
    if slot is None:
        return None if action_curves(action) else action
    part = writer.parts.get((action, slot)) if slot else action
    return part if isinstance(part, bpy.types.Action) else None


def write_action(player: Any, record: Record, writer: RecordWriter) -> None:
    """Gives a player the action and the slot of its record."""
    if "action" not in record.links:
        return
    action: Any = linked_action(record, writer)
    slot = record.integer("slot")
    try:
        player.action = action
        if HAS_SLOTS and action:
            slots: dict[int | None, Any] = dict(enumerate(action.slots))
            player.action_slot = slots[slot] if "slot" in record.settings else None
    except (TypeError, RuntimeError, AttributeError, KeyError):
        writer.refuse("action")
        return
    if action is None or player.action != action:
        writer.refuse("action")


def without_action(record: Record) -> Record:
    """Returns a player's record without what `write_action` sets."""
    rest = record.without({"slot"})
    rest.links = {name: index for name, index in record.links.items() if name != "action"}
    return rest
