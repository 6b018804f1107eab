"""Handles F-curve modifiers, and keeps their timing at another frame rate."""

from dataclasses import replace
from typing import Any

from ....scene.records import Record
from ...rna.columns import read_columns, write_columns
from ...rna.handlers import Handler, names, register
from ...rna.reader import RecordReader
from ...rna.values import assign
from ...rna.writer import RecordWriter
from .timing import is_number, scaled

# These settings are measured in frames, in every type that has them.
_FRAMES = names("frame_start frame_end blend_in blend_out scale offset min_x max_x frame_step frame_offset")
# Blender's Python API cannot hold more coefficients than this.
_MAX_COEFFICIENTS = 32
_ENVELOPE_POINT = ("frame", "min", "max")
# Blender copies all the points whenever it adds one.
_MAX_ENVELOPE_POINTS = 2**12


@register
class CurveModifierHandler(Handler[Any]):
    rna_type = "FModifier"
    skipped = names("name active")

    def read(self, struct: Any, record: Record, reader: RecordReader) -> None:
        record.type, record.name = struct.type, struct.name
        super().read(struct, record, reader)

    def write(self, struct: Any, record: Record, writer: RecordWriter) -> None:
        assign(struct, "name", record.name)
        record = scaled(record, _FRAMES, writer.frame_scale)
        record = scaled(record, ["filter_width"], writer.frame_scale, as_integers=True)
        super().write(struct, scaled(record, ["phase_multiplier"], 1 / writer.frame_scale), writer)

    def resize(self, items: Any, records: list[Record]) -> list[Record]:
        for modifier in reversed(list(items)):
            items.remove(modifier)
        created = []
        for record in records:
            try:
                modifier = items.new(record.type)
            except (TypeError, ValueError, RuntimeError):
                continue
            if modifier is not None:
                created.append(record)
        return created


@register
class NoiseHandler(CurveModifierHandler):
    rna_type = "FModifierNoise"

    def write(self, struct: Any, record: Record, writer: RecordWriter) -> None:
        """Blender 4.4 changed the noise. What an older release made is now called legacy noise."""
        settings = {"use_legacy_noise": True} | record.settings
        if not hasattr(struct, "use_legacy_noise") and settings.pop("use_legacy_noise") is not True:
            writer.refuse("the pattern of its noise")
        super().write(struct, replace(record, settings=settings), writer)


@register
class GeneratorHandler(CurveModifierHandler):
    rna_type = "FModifierGenerator"
    # The first two decide how many coefficients there are.
    _SET_IN_ORDER = ("mode", "poly_order", "coefficients")

    def write(self, struct: Any, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record.without(set(self._SET_IN_ORDER)), writer)
        coefficients = record.array("coefficients")
        is_expanded = record.text("mode") == "POLYNOMIAL"
        order = len(coefficients) - 1 if is_expanded else len(coefficients) // 2
        if len(coefficients) > _MAX_COEFFICIENTS or not all(map(is_number, coefficients)):
            writer.refuse("coefficients")
            return
        # A factorised polynomial has pairs of a slope and a constant.
        powers = [index if is_expanded else 1 - index % 2 for index in range(len(coefficients))]
        coefficients = [
            value / writer.frame_scale**power for value, power in zip(coefficients, powers, strict=True)
        ]
        for name, value in zip(self._SET_IN_ORDER, (record.text("mode"), order, coefficients), strict=True):
            if not assign(struct, name, value):
                writer.refuse(name)


@register
class EnvelopeHandler(CurveModifierHandler):
    """The points are set as whole arrays. Setting a single one can crash Blender."""

    rna_type = "FModifierEnvelope"
    skipped = CurveModifierHandler.skipped | names("control_points")

    def read(self, struct: Any, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        record.structs["control_points"] = read_columns(struct.control_points, _ENVELOPE_POINT)

    def write(self, struct: Any, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record, writer)
        points = record.structs.get("control_points", Record())
        frames = points.array("frame")
        if len(frames) > _MAX_ENVELOPE_POINTS or not all(map(is_number, frames)):
            writer.refuse("control_points")
            return
        for index in range(len(frames)):
            struct.control_points.add(index)
        settings = points.settings | {"frame": [frame * writer.frame_scale for frame in frames]}
        write_columns(struct.control_points, Record(settings=settings), _ENVELOPE_POINT, writer)
