"""Handles colour ramps, falloff curves and bevel profiles, which modifiers, textures and nodes have."""

from typing import Any

import bpy

from ...scene.records import Record
from ..rna.handlers import Handler, names, register
from ..rna.writer import RecordWriter

_MAX_RAMP_STOPS = 32
_MIN_CURVE_POINTS = 2


@register
class RampStopHandler(Handler[bpy.types.ColorRampElement]):
    rna_type = "ColorRampElement"

    def resize(self, items: Any, records: list[Record]) -> None:
        while len(items) > max(len(records), 1):
            items.remove(items[1])
        while len(items) < min(len(records), _MAX_RAMP_STOPS):
            items.new(1)
        # Blender sorts the stops as they move. If all start at the far end, none passes another.
        for stop in reversed(items):
            stop.position = 1


@register
class CurveMappingHandler(Handler[bpy.types.CurveMapping]):
    rna_type = "CurveMapping"

    def write(self, struct: bpy.types.CurveMapping, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record, writer)
        struct.update()


@register
class CurveMapPointHandler(Handler[bpy.types.CurveMapPoint]):
    rna_type = "CurveMapPoint"

    def resize(self, items: Any, records: list[Record]) -> None:
        _remove_inner_points(items, len(records))
        for _ in range(len(records) - len(items)):
            items.new(0.5, 0.5)


@register
class ProfileHandler(Handler[bpy.types.CurveProfile]):
    rna_type = "CurveProfile"
    skipped = names("segments")

    def write(self, struct: bpy.types.CurveProfile, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record, writer)
        struct.update()


@register
class ProfilePointHandler(Handler[bpy.types.CurveProfilePoint]):
    rna_type = "CurveProfilePoint"

    def resize(self, items: Any, records: list[Record]) -> None:
        _remove_inner_points(items, len(records))
        for _ in range(len(records) - len(items)):
            items.add(0.5, 0.5)


def _remove_inner_points(points: Any, count: int) -> None:
    """Blender never lets the two end points be removed."""
    while len(points) > max(count, _MIN_CURVE_POINTS):
        points.remove(points[1])
