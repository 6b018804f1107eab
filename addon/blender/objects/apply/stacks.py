"""Gives imported objects their settings and their modifier stacks."""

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
    """Builds the stack of one object. It holds back its warnings, since the object may be built again."""

    def __init__(self, imported: Imported, table: DatablockTable) -> None:
        """Call this before the object's data is swapped, while it has the importer's Armature modifier."""
        self._imported = imported
        self._table = table
        skins = (item for item in imported.obj.modifiers if isinstance(item, bpy.types.ArmatureModifier))
        self._rig = next((skin.object for skin in skins), None)
        self._stack: list[tuple[bpy.types.Modifier, Record]] = []
        self._missing: list[str] = []
        self._writers: dict[bpy.types.Modifier | None, RecordWriter] = {}

    def build(self, records: list[Record], with_settings: bool) -> None:
        """Replaces the stack with one that is switched off in the viewport, so that nothing runs yet."""
        obj, state = self._imported.obj, self._imported.state
        if state.skin() or self._stack:
            obj.modifiers.clear()
        self._stack, self._missing, self._writers = [], [], {}
        if with_settings:
            writer = self._writers[None] = self._table.writer()
            writer.write_except(obj, replace(state.record, source=None), self._imported.untouched_settings)
        for record in records:
            if modifier := new_modifier(obj, record):
                self._stack.append((modifier, record))
            else:
                self._missing.append(record.name)
        for modifier, record in self._stack:
            self._write(modifier, record)

    def write_source(self) -> None:
        """Restores the object's constraints and animation, which can refer to its modifiers."""
        if None in self._writers:
            self._writers[None].write_source(self._imported.obj, self._imported.state.record)

    def switch_on(self) -> None:
        switch_on(self._stack)

    def retry_refused(self) -> None:
        """Writes refused settings again. Some choices, such as layer names, exist only once stacks run."""
        for modifier, record in self._stack:
            if modifier.type == "DATA_TRANSFER" and self._writers[modifier].refused:
                self._write(modifier, record)

    def report(self, losses: Losses) -> None:
        name = self._imported.obj.name
        for modifier_name in self._missing:
            losses.add(BlenderLoss.UNRESTORED_MODIFIERS, name, modifier_name)
        for writer in self._writers.values():
            self._table.report(writer, name)

    def _write(self, modifier: bpy.types.Modifier, record: Record) -> None:
        writer = self._writers[modifier] = self._table.writer()
        if (
            record is self._imported.state.skin()
            and self._rig
            and isinstance(modifier, bpy.types.ArmatureModifier)
        ):
            # The importer may have joined several skeletons, so its own armature is the one to follow.
            modifier.object = self._rig
            record = Record(settings=record.settings)
        writer.write(modifier, record, f"{modifier.name}: ")
