"""Finds the datablocks that play an action, and the actions that nothing plays."""

from collections.abc import Iterator
from typing import Any

import bpy

from .slots import players_of


def with_parts(block: bpy.types.ID) -> list[bpy.types.ID]:
    """Returns a datablock, its shape keys and its embedded node tree. Each has its own animation data."""
    parts = (getattr(block, "shape_keys", None), getattr(block, "node_tree", None))
    return [block, *(part for part in parts if part)]


def all_datablocks() -> Iterator[bpy.types.ID]:
    """Yields every datablock of the open file, except the embedded ones."""
    for prop in bpy.data.bl_rna.properties:
        if prop.type == "COLLECTION" and prop.identifier != "all_ids":
            yield from getattr(bpy.data, prop.identifier)


def played_actions(block: bpy.types.ID) -> list[bpy.types.Action]:
    """Returns the active action of a datablock, and the actions of its NLA strips."""
    animation = getattr(block, "animation_data", None)
    if animation is None:
        return []
    actions = [animation.action_tweak_storage, *(player.action for player in players_of(animation))]
    return [action for action in actions if action]


def users_of_slot(action: bpy.types.Action, slot: Any) -> list[bpy.types.ID]:
    """Returns the datablocks that play a slot. In a release without slots, `slot` is None."""
    if hasattr(slot, "users"):
        return list(slot.users())
    users = sorted(bpy.data.user_map(subset=[action])[action], key=lambda block: block.name)
    return [part for block in users for part in with_parts(block) if action in played_actions(part)]


def unused_actions() -> list[bpy.types.Action]:
    """Returns the actions that Blender would save although nothing plays them, except Action constraints."""
    kept = [action for action in bpy.data.actions if action.users]
    if not kept:
        return []
    parts = (part for block in all_datablocks() if block.users for part in with_parts(block))
    played = {action for part in parts for action in played_actions(part)}
    return [action for action in kept if action not in played]
