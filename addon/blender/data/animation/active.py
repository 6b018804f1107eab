"""Makes the right action active among those that the glTF importer has made from samples."""

from typing import Any

import bpy


def active_action_name(block: bpy.types.ID | None) -> str:
    animation = getattr(block, "animation_data", None)
    return animation.action.name if animation and animation.action else ""


def activate_action(block: bpy.types.ID | None, name: str) -> None:
    """The importer puts each animation on a track of its name, and activates only the file's first."""
    animation: Any = getattr(block, "animation_data", None)
    track = animation.nla_tracks.get(name) if animation and name else None
    if not (track and track.strips):
        return
    strip = track.strips[0]
    animation.action = strip.action
    if hasattr(strip, "action_slot"):
        animation.action_slot = strip.action_slot
