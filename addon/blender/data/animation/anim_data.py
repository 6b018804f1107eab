"""Handles the animation data of any datablock: its active action, its NLA tracks and its drivers."""

from collections.abc import Iterable
from typing import Any

import bpy

from ....scene.records import Record
from ...rna.handlers import Handler, names, register
from ...rna.reader import RecordReader
from ...rna.writer import RecordWriter
from .drivers import needs_python, read_drivers, write_drivers
from .losses import AnimationLoss
from .nla import read_tracks, write_tracks
from .paths import resolved, usual_path
from .slots import (
    ACTION_MEMBERS,
    played_curves,
    players_of,
    read_action,
    read_played_action,
    without_action,
    write_action,
)
from .users import with_parts


@register
class AnimDataHandler(Handler[bpy.types.AnimData]):
    rna_type = "AnimData"
    skipped = ACTION_MEMBERS | names(
        "nla_tracks drivers use_tweak_mode action_tweak_storage action_slot_handle_tweak_storage"
    )

    def create_in(self, owner: Any) -> bpy.types.AnimData | None:
        return owner.animation_data_create()

    def read(self, struct: Any, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        if struct.use_tweak_mode:
            # The tweaked strip's action is active for now, and the real one is put aside.
            handle = getattr(struct, "action_slot_handle_tweak_storage", 0)
            read_action(struct.action_tweak_storage, handle, record, reader)
            reader.omit("use_tweak_mode", AnimationLoss.TWEAK_MODE)
        else:
            read_played_action(struct, record, reader)
        if struct.nla_tracks:
            record.lists["nla_tracks"] = read_tracks(struct, reader)
        if struct.drivers:
            record.structs["drivers"] = read_drivers(struct, reader)

    def write(self, struct: Any, record: Record, writer: RecordWriter) -> None:
        write_tracks(struct, record.lists.get("nla_tracks", []), writer)
        write_action(struct, record, writer)
        super().write(struct, without_action(record), writer)
        owner = struct.id_data
        for player in players_of(struct):
            for curve in played_curves(player):
                _adapt_to_owner(curve, owner)
        if "drivers" in record.structs:
            write_drivers(struct, record.structs["drivers"], writer)
            for curve in struct.drivers:
                curve.data_path = usual_path(owner, curve.data_path)


def _adapt_to_owner(curve: bpy.types.FCurve, owner: bpy.types.ID) -> None:
    path = usual_path(owner, curve.data_path)
    if path != curve.data_path:
        curve.data_path = path
    # Blender rounds the curve of a whole number or a flag, once it has seen what the curve animates.
    if isinstance(resolved(owner, path), int | str):
        curve.update_autoflags(owner)


def revive_drivers(blocks: Iterable[bpy.types.ID]) -> None:
    """Switches on the drivers that Blender gave up on when it ran them before their targets existed."""
    for block in blocks:
        for part in with_parts(block):
            animation = getattr(part, "animation_data", None)
            for curve in animation.drivers if animation else ():
                if not ((curve.is_valid and curve.driver.is_valid) or needs_python(curve.driver)):
                    curve.is_valid = curve.driver.is_valid = True
                    part.update_tag()
