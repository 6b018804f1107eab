"""Gives an imported object its settings, its modifier stack and its source."""

from collections.abc import Iterable
from dataclasses import replace

import bpy

from ....scene.losses import Losses
from ....scene.records import Record
from ...data.modifiers import new_modifier, switch_on
from ...losses import BlenderLoss
from ...rna.table import DatablockTable
from ...rna.writer import RecordWriter
from .imported import Imported


class StackBuilder:
    """Builds one object's stack in steps, so that nothing runs before every object is complete."""

    def __init__(self, imported: Imported, table: DatablockTable, losses: Losses) -> None:
        """Call this before the object's data is swapped, while it has the importer's Armature modifier."""
        self._imported = imported
        self._table = table
        self._losses = losses
        skins = (item for item in imported.obj.modifiers if isinstance(item, bpy.types.ArmatureModifier))
        self._rig = next((skin.object for skin in skins), None)
        self._stack: list[tuple[bpy.types.Modifier, Record]] = []
        self._writers: dict[bpy.types.Modifier, RecordWriter] = {}

    def write_settings(self) -> None:
        obj, record = self._imported.obj, self._imported.state.record
        self._table.write(obj, replace(record, source=None), obj.name, self._imported.untouched_settings)

    def build(self, records: list[Record]) -> None:
        """Adds the modifiers, switched off in the viewport."""
        obj = self._imported.obj
        if self._imported.state.skin():
            obj.modifiers.clear()
        for record in records:
            if modifier := new_modifier(obj, record):
                self._stack.append((modifier, record))
            else:
                self._losses.add(BlenderLoss.UNRESTORED_MODIFIERS, obj.name, record.name)
        for modifier, record in self._stack:
            self._write(modifier, record)

    def write_source(self) -> None:
        """Restores the object's transform, constraints and animation, which can refer to its modifiers."""
        writer = self._table.writer()
        writer.write_source(self._imported.obj, self._imported.state.record)
        self._table.report(writer, self._imported.obj.name)

    def switch_on(self) -> None:
        switch_on(self._stack)

    def finish(self, may_run: bool) -> None:
        """Reports what was refused, after a retry of layer names that exist only once stacks run."""
        for modifier, record in self._stack:
            if may_run and modifier.type == "DATA_TRANSFER" and self._writers[modifier].refused:
                self._write(modifier, record)
            self._table.report(self._writers[modifier], self._imported.obj.name)

    def _write(self, modifier: bpy.types.Modifier, record: Record) -> None:
        writer = self._writers[modifier] = self._table.writer()
        is_skin = record is self._imported.state.skin()
        if is_skin and self._rig and isinstance(modifier, bpy.types.ArmatureModifier):
            # The importer may have joined several skeletons, so its own armature is the one to follow.
            modifier.object = self._rig
            record = Record(settings=record.settings)
        writer.write(modifier, record, f"{modifier.name}: ")


def fitting_curves(objects: Iterable[bpy.types.Object]) -> list[bpy.types.Object]:
    """Returns the curves that the objects' Array modifiers are fitted to."""
    arrays = (item for obj in objects for item in obj.modifiers if isinstance(item, bpy.types.ArrayModifier))
    return [array.curve for array in arrays if array.curve and array.fit_type == "FIT_CURVE"]
