"""Builds the datablock table of an export. Each datablock is stored once, and is linked by its index."""

from collections import deque
from collections.abc import Callable, Hashable, Set
from dataclasses import dataclass
from functools import partial
from typing import Any

import bpy

from ...scene.aspects import Inventory
from ...scene.losses import LossKind
from ...scene.records import Datablock, Record
from .handlers import DatablockHandler, datablock_handler
from .reader import RecordReader
from .values import Struct

# Returns the id of an object, or None if the object is not in the file.
FindObject = Callable[[bpy.types.Object], int | None]


@dataclass(eq=False)
class TableEntry:
    """A datablock and its entry in the table."""

    index: int
    block: bpy.types.ID
    record: Datablock
    handler: DatablockHandler[Any]
    find_object: FindObject
    # If this is not set, the entry has only the settings of a datablock that the format holds.
    is_linked: bool = False


class TableBuilder:
    """Collects the datablocks that an export needs, by identity. Two of them may have the same name."""

    def __init__(self, find_object: FindObject, inventory: Inventory) -> None:
        self.records: list[Datablock] = []
        # A link to one of these datablocks goes to its substitute.
        self.substitutes: dict[bpy.types.ID, bpy.types.ID] = {}
        # These warnings do not apply to what is being added.
        self.ignored_warnings: Set[LossKind] = frozenset()
        self._entries: dict[Hashable, TableEntry] = {}
        self._find_object = find_object
        self._inventory = inventory
        # Datablocks are read from a queue, so that deeply nested node groups need no deep recursion.
        self._queue: deque[Callable[[], None]] = deque()
        self._is_reading = False

    @property
    def entries(self) -> list[TableEntry]:
        return list(self._entries.values())

    def add_object(self) -> int:
        """Returns a new id for an object."""
        self.records.append(Datablock(kind="Object"))
        return len(self.records) - 1

    def add(
        self, block: bpy.types.ID, variant: Hashable = None, find_object: FindObject | None = None
    ) -> TableEntry | None:
        """Stores the settings of a datablock. Returns None if no handler can.

        A datablock gets a further entry for each `variant`. For example, each instance of a collection has
        its own copy of a curve, and `find_object` then finds the bevel object in that instance.
        """
        key = (block, variant)
        if key not in self._entries:
            handler = datablock_handler(block)
            if handler is None:
                return None
            record = Datablock(kind=handler.rna_type, name=block.name)
            entry = TableEntry(len(self.records), block, record, handler, find_object or self._find_object)
            self._entries[key] = entry
            self.records.append(record)
            self._run(partial(self._read_settings, entry))
        return self._entries[key]

    def link(self, block: bpy.types.ID, find_object: FindObject | None = None) -> int | None:
        """Stores all that is needed to restore a datablock, and returns its id."""
        if isinstance(block, bpy.types.Object):
            return (find_object or self._find_object)(block)
        handler = datablock_handler(block)
        if handler is None or handler.aspect_of(block) not in self._inventory.kept:
            return None
        entry = self.add(self.substitutes.get(block, block))
        return None if entry is None else self.add_contents(entry)

    def add_contents(self, entry: TableEntry) -> int:
        """Completes an entry, so that an import can create its datablock. Returns its id."""
        if not entry.is_linked:
            entry.is_linked = True
            self._run(partial(self._read_contents, entry))
        return entry.index

    def reader(self, find_object: FindObject | None = None) -> RecordReader:
        """Returns a reader whose links go into this table. Pass it to `report` afterwards."""
        return RecordReader(partial(self.link, find_object=find_object), self._inventory.kept)

    def report(self, reader: RecordReader, owner: str) -> None:
        """Warns of all that a reader has left out. `owner` is the name that the user knows it by."""
        for warning, what in reader.omissions:
            if warning not in self.ignored_warnings:
                self._inventory.losses.add(warning, owner, what)

    def read(
        self, struct: Struct, owner: str, find_object: FindObject | None = None, prefix: str = ""
    ) -> Record:
        """Returns the record of a struct that has no entry of its own, such as a modifier or a bone."""
        reader = self.reader(find_object)
        record = reader.read(struct, prefix)
        self.report(reader, owner)
        return record

    def _read_settings(self, entry: TableEntry) -> None:
        record = self.read(entry.block, entry.block.name, entry.find_object)
        vars(entry.record).update(vars(record), name=entry.block.name)

    def _read_contents(self, entry: TableEntry) -> None:
        reader = self.reader(entry.find_object)
        entry.handler.read_contents(entry.block, entry.record, reader)
        self.report(reader, entry.block.name)

    def _run(self, step: Callable[[], None]) -> None:
        self._queue.append(step)
        if self._is_reading:
            return
        self._is_reading = True
        while self._queue:
            self._queue.popleft()()
        self._is_reading = False
