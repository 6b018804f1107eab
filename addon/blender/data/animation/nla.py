"""Stores NLA tracks and their strips. A script can add only the strips that play an action."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import bpy

from ....scene.records import Record
from ...rna.handlers import Handler, names, register
from ...rna.reader import RecordReader
from ...rna.values import assign
from ...rna.writer import RecordWriter
from .curves import read_curves, write_curves
from .losses import AnimationLoss
from .slots import ACTION_MEMBERS, linked_action, read_played_action, without_action, write_action
from .timing import is_number, scaled

# Blender compares each new track or strip with all the others.
_MAX_STRIPS = 2**12
_FRAMES = names(
    "frame_start_raw frame_end_raw action_frame_start action_frame_end blend_in blend_out strip_time"
)
# Each of these moves the end of a strip, or is limited by one before it.
_SET_IN_ORDER = (
    *("action_frame_start", "action_frame_end", "action_frame_start", "scale", "repeat"),
    *("frame_start_raw", "frame_end_raw"),
)
# A strip gets the F-curve for one of these settings when the flag for it is switched on.
_CURVE_FLAGS = {"influence": "use_animated_influence", "strip_time": "use_animated_time"}


@register
class TrackHandler(Handler[bpy.types.NlaTrack]):
    rna_type = "NlaTrack"
    skipped = names("strips is_solo")


@register
class StripHandler(Handler[bpy.types.NlaStrip]):
    rna_type = "NlaStrip"
    skipped = ACTION_MEMBERS | names(
        "frame_start frame_end frame_start_ui frame_end_ui fcurves modifiers strips"
    )

    def read(self, struct: bpy.types.NlaStrip, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        for name, flag in _CURVE_FLAGS.items():
            if not getattr(struct, flag):  # Blender then works the value out at each frame.
                del record.settings[name]
        read_played_action(struct, record, reader)
        read_curves(struct.fcurves, [], record, reader)
        if struct.modifiers:
            reader.omit(f"modifiers of {struct.name}", AnimationLoss.NLA_PARTS)


def read_tracks(animation: bpy.types.AnimData, reader: RecordReader) -> list[Record]:
    records = []
    for track in animation.nla_tracks:
        records.append(record := reader.read(track))
        if track.is_solo:
            record.settings["is_solo"] = True
        record.lists["strips"] = list(_read_strips(track.strips, False, reader))
    return records


def _read_strips(strips: Iterable[Any], is_muted: bool, reader: RecordReader) -> Iterator[Record]:
    """Yields the strips that play an action. Those inside a meta strip take its place."""
    for strip in strips:
        if strip.type == "CLIP" and strip.action:
            record = reader.read(strip)
            record.settings["mute"] |= is_muted
            yield record
        elif strip.type == "META":
            reader.omit(f"grouping by {strip.name}", AnimationLoss.NLA_PARTS)
            yield from _read_strips(strip.strips, is_muted or strip.mute, reader)
        else:
            reader.omit(f"{strip.type.lower()} strip {strip.name}", AnimationLoss.NLA_PARTS)


def write_tracks(animation: bpy.types.AnimData, records: list[Record], writer: RecordWriter) -> None:
    if len(records) + sum(len(record.lists.get("strips", ())) for record in records) > _MAX_STRIPS:
        writer.refuse("NLA tracks")
        return
    strips = []
    for record in records:
        track = animation.nla_tracks.new()
        writer.write(track, record.without({"is_solo"}))
        if record.settings.get("is_solo") is True:
            track.is_solo = True
        for stored in record.lists.get("strips", ()):
            stored = scaled(stored, _FRAMES, writer.frame_scale)
            if strip := _add_strip(track, stored, writer):
                strips.append((strip, stored))
            else:
                writer.refuse(f"strip {stored.text('name')}")
    # Automatic blending depends on the strips of other tracks, so all of them are in place by now.
    for strip, stored in strips:
        with writer.inside(f"{strip.name}: "):
            _fill_strip(strip, stored, writer)


def _add_strip(track: Any, record: Record, writer: RecordWriter) -> bpy.types.NlaStrip | None:
    """Adds a strip behind the others, where there is room for it, and then moves it to its place."""
    start = math.ceil(track.strips[-1].frame_end) + 1 if track.strips else 0
    try:
        strip = track.strips.new(record.text("name"), start, linked_action(record, writer))
    except (TypeError, ValueError, OverflowError, RuntimeError):
        return None
    write_action(strip, record, writer)
    for name in _SET_IN_ORDER:
        assign(strip, name, record.settings.get(name))
    return strip


def _fill_strip(strip: Any, record: Record, writer: RecordWriter) -> None:
    def new_curve(_: Record, path: str, index: int) -> bpy.types.FCurve | None:
        if path not in _CURVE_FLAGS:
            return None
        setattr(strip, _CURVE_FLAGS[path], True)
        return strip.fcurves.find(path, index=index)

    write_curves(record, new_curve, writer)
    for name in _SET_IN_ORDER:
        if not _is_close(getattr(strip, name), record.settings.get(name)):
            writer.refuse(name)
    writer.write(strip, without_action(record).without(set(_SET_IN_ORDER)))


def _is_close(value: float, wanted: Any) -> bool:
    return is_number(wanted) and math.isclose(value, wanted, rel_tol=1e-5, abs_tol=1e-5)
