"""Gives occurrences their ids in the datablock table, so that records can link to objects."""

from collections.abc import Mapping
from functools import partial

import bpy

from ....scene.aspects import Inventory
from ...access import present
from ...rna.table_builder import FindObject, TableBuilder, TableEntry
from .occurrences import Occurrence, Role


class ObjectIds:
    """Owns the table of a scene. An object has several occurrences, so a link depends on where it starts."""

    def __init__(self, occurrences: list[Occurrence], inventory: Inventory) -> None:
        self._in_scene = {item.obj: item for item in occurrences if item.role is Role.OBJECT}
        self.table = TableBuilder(partial(self._find, self._in_scene), inventory)

    def of(self, occurrence: Occurrence) -> int:
        if occurrence.state.id is None:
            occurrence.state.id = self.table.add_object()
        return occurrence.state.id

    def finder(self, occurrence: Occurrence) -> FindObject:
        """Returns what resolves an occurrence's links. In an instance, they go to the copies beside it."""
        return partial(self._find, occurrence.scope)

    def add_data(self, occurrence: Occurrence, is_finished: bool = False) -> TableEntry:
        """Returns the entry for the data of an occurrence's object, which must have a handler.

        A finished mesh has its own entry, since it is another datablock than its cage.
        """
        data = present(occurrence.obj.data)
        if occurrence.obj.type == "MESH":
            return present(self.table.add(data, "finished" if is_finished else None))
        # Other data can link to objects, so each instance has its own.
        instancer = occurrence.instancer if occurrence.role is Role.MEMBER else None
        entry = present(self.table.add(data, instancer, self.finder(occurrence) if instancer else None))
        if instancer:  # With the source, the instancer returns and its copies are not used.
            entry.record.source = None
        return entry

    def _find(self, scope: Mapping[bpy.types.Object, Occurrence], obj: bpy.types.Object) -> int | None:
        return self.of(scope[obj]) if obj in scope else None
