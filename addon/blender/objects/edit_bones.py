"""Reads where bones are at rest, and builds bones from that. Bones can be added only in Edit Mode."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import bpy

from ...scene.records import Record
from ...storage.names import shortened
from ..edit_mode import editing
from ..rna.values import stored_value

# These are the settings of the record that `read_rest` returns, and the one that `add_bones` also takes.
REST_SETTINGS = frozenset({"head", "tail", "roll", "parent", "use_connect"})
# Blender takes time that grows with the square of the count to build bones.
MAX_BONES = 2**13
# The square of a bone's length must fit a float.
_MAX_COORDINATE = 1e18
# A roll that is worked out from a matrix has this much noise.
_ROLL_NOISE = 1e-6


@contextmanager
def editing_bones(armature: bpy.types.Armature) -> Iterator[bpy.types.ArmatureEditBones]:
    """Yields the armature's edit bones. After the block, every object that uses it has the new bones."""
    # With X-Axis Mirror, moving one bone would move its counterpart.
    use_mirror_x, armature.use_mirror_x = armature.use_mirror_x, False
    with editing(armature):
        yield armature.edit_bones
    armature.use_mirror_x = use_mirror_x


def read_rest(bone: bpy.types.Bone) -> Record:
    """Returns a record with the bone's name, its parent's name, and its place in the armature's space."""
    record = Record(name=bone.name)
    record.settings = {"head": stored_value(bone.head_local), "tail": stored_value(bone.tail_local)}
    # Only an edit bone tells its roll.
    bone_type: Any = bpy.types.Bone
    axis = (bone.tail_local - bone.head_local).normalized()
    _, roll = bone_type.AxisRollFromMatrix(bone.matrix_local.to_3x3(), axis=axis)
    if abs(roll) > _ROLL_NOISE:
        record.settings["roll"] = stored_value(roll)
    if bone.parent:
        record.settings["parent"] = bone.parent.name
    return record


def can_build(records: Sequence[Record]) -> bool:
    """Tells whether each record has a name of its own, and a place that a bone can have."""
    bone_names = {record.name for record in records} - {""}
    return len(bone_names) == len(records) <= MAX_BONES and all(map(_has_place, records))


def add_bones(edit_bones: bpy.types.ArmatureEditBones, records: Sequence[Record], scale: float = 1.0) -> None:
    """Adds a bone for each record, after its parent. `can_build` must accept the records."""
    by_name = {bone.name: bone for bone in edit_bones}
    for record in records:
        bone = edit_bones.new(shortened(record.name))
        bone.head = [value * scale for value in record.array("head")]
        bone.tail = [value * scale for value in record.array("tail")]
        bone.roll = record.settings.get("roll", 0)
        bone.parent = by_name.get(record.text("parent"))
        bone.use_connect = record.settings.get("use_connect") is True
        by_name[record.name] = bone


def are_coordinates(values: list[Any], count: int) -> bool:
    """Tells whether a list from a file has this many numbers, of a size that Blender can work with."""
    are_numbers = all(isinstance(value, int | float) and abs(value) < _MAX_COORDINATE for value in values)
    return are_numbers and len(values) == count


def _has_place(record: Record) -> bool:
    head, tail, roll = record.array("head"), record.array("tail"), record.settings.get("roll", 0)
    return are_coordinates(head, 3) and are_coordinates([*tail, roll], 4) and head != tail
