"""Handles the constraints of objects and of pose bones."""

from typing import Any

from ...scene.aspects import Aspect
from ...scene.records import Record
from ..rna.handlers import Handler, names, register
from ..rna.reader import RecordReader
from ..rna.values import assign
from ..rna.writer import RecordWriter
from .animation.slots import ACTION_MEMBERS, read_played_action, without_action, write_action
from .animation.timing import scaled

# The first would bring code to run, and the second plays back a file.
UNSTORED_TYPES = names("PYTHON TRANSFORM_CACHE")


@register
class ConstraintHandler(Handler[Any]):
    """Links are set before settings, so a new target cannot reset a rest length or an inverse matrix."""

    rna_type = "Constraint"
    warning = Aspect.CONSTRAINTS
    # `enabled` is the opposite of `mute`. Spline IK works out its `joint_bindings` from the bones.
    skipped = names("name active enabled joint_bindings")

    def can_list(self, struct: Any) -> bool:
        return struct.type not in UNSTORED_TYPES and struct.type != ""

    def read(self, struct: Any, record: Record, reader: RecordReader) -> None:
        record.type, record.name = struct.type, struct.name
        super().read(struct, record, reader)

    def write(self, struct: Any, record: Record, writer: RecordWriter) -> None:
        with writer.inside(f"{struct.name}: "):
            self._write_members(struct, record, writer)

    def _write_members(self, struct: Any, record: Record, writer: RecordWriter) -> None:
        writer.write_properties(struct, record)

    def resize(self, items: Any, records: list[Record]) -> list[Record]:
        for constraint in reversed(list(items)):
            items.remove(constraint)
        created = []
        for record in records:
            if record.type in UNSTORED_TYPES:
                continue
            try:
                constraint = items.new(record.type)
            except (TypeError, ValueError, RuntimeError):
                continue
            if constraint is not None:
                assign(constraint, "name", record.name)
                created.append(record)
        return created


@register
class CopyRotationHandler(ConstraintHandler):
    rna_type = "CopyRotationConstraint"
    skipped = ConstraintHandler.skipped | names("use_offset")  # This is an old way to set `mix_mode`.


@register
class ActionConstraintHandler(ConstraintHandler):
    rna_type = "ActionConstraint"
    skipped = ConstraintHandler.skipped | ACTION_MEMBERS

    def read(self, struct: Any, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        read_played_action(struct, record, reader)

    def _write_members(self, struct: Any, record: Record, writer: RecordWriter) -> None:
        write_action(struct, record, writer)
        record = scaled(record, ("frame_start", "frame_end"), writer.frame_scale, as_integers=True)
        writer.write_properties(struct, without_action(record))
