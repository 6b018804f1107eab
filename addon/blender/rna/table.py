"""Restores the datablock table of an import: it first creates all datablocks, and then links them."""

from collections.abc import Iterable, Set

import bpy

from ...mesh import MeshError
from ...scene.losses import Losses
from ...scene.records import Datablock, Record
from ...storage.json_tree import FormatError
from ..losses import BlenderLoss
from .handlers import handler_for_kind, handler_of
from .values import Struct
from .writer import Parts, RecordWriter

_MAX_FRAME_SCALE = 2**15


class DatablockTable:
    """Maps the ids in a file to the datablocks that the import has made.

    Call `bind` for what the format's importer has made, `create` for the rest, and then `fill`.
    """

    def __init__(self, records: list[Datablock], losses: Losses, frame_scale: float = 1.0) -> None:
        """`frame_scale` is the open scene's frame rate divided by the file's."""
        self.records = records
        # A damaged file can claim any frame rate.
        self._frame_scale = frame_scale if 1 / _MAX_FRAME_SCALE <= frame_scale <= _MAX_FRAME_SCALE else 1.0
        self._parts: Parts = {}
        # This says why a datablock could not be created, by its id.
        self.errors: dict[int, str] = {}
        # These are the ids of the node groups, materials, lights and worlds that lack a node.
        self.incomplete: set[int] = set()
        self._losses = losses
        # An importer can make several datablocks for one entry, such as a material with and without colours.
        self._blocks: dict[int, list[bpy.types.ID]] = {}
        self._created: set[bpy.types.ID] = set()
        # These are the user's own datablocks that took the place of equal ones.
        self._reused: set[bpy.types.ID] = set()
        self._adopted: set[bpy.types.ID] = set()
        self._filled: set[tuple[int, bpy.types.ID]] = set()

    def record(self, index: int | None) -> Datablock | None:
        return self.records[index] if index is not None and 0 <= index < len(self.records) else None

    def resolve(self, index: int | None) -> bpy.types.ID | None:
        """Returns the datablock with an id, or None if there is none."""
        blocks = None if index is None else self._blocks.get(index)
        return blocks[0] if blocks else None

    def bind(self, index: int | None, block: bpy.types.ID) -> None:
        """Notes that an importer has made the datablock for an entry. A block of another kind is ignored."""
        record = self.record(index)
        # Version 1 did not store the kind of an object's data.
        if index is None or record is None or record.kind not in ("", handler_of(block).rna_type):
            return
        blocks = self._blocks.setdefault(index, [])
        if block not in blocks:
            blocks.append(block)

    def rebind(self, index: int | None, block: bpy.types.ID) -> None:
        """Puts a datablock in the place of one that was removed."""
        if index in self._blocks:
            self._blocks[index] = [block]

    def adopt(self, index: int, block: bpy.types.ID) -> None:
        """Takes a new datablock that has all of its record already, except for the source."""
        self._blocks[index] = [block]
        self._created.add(block)
        self._adopted.add(block)

    def reachable(self, roots: Iterable[int]) -> list[int]:
        """Returns these ids and, recursively, the ids that they link to. Each comes after its links."""
        ordered: list[int] = []
        seen: set[int] = set()
        stack = [(-1, iter(roots))]
        while stack:
            index = next(stack[-1][1], None)
            if index is None:
                ordered.append(stack.pop()[0])
            elif index not in seen and (record := self.record(index)):
                seen.add(index)
                stack.append((index, record.all_links()))
        return ordered[:-1]

    def create(self, indices: Iterable[int]) -> None:
        """Creates the datablocks for these ids, unless they exist."""
        for index in indices:
            record = self.records[index]
            handler = handler_for_kind(record.kind)
            if handler is None or index in self._blocks or index in self.errors:
                continue
            try:
                block = handler.create(record, self._losses)
            except (FormatError, MeshError) as error:
                self.errors[index] = str(error)
                continue
            if block is not None:
                self._blocks[index] = [block]
                self._created.add(block)

    def links_of_bound(self) -> list[int]:
        """Returns the ids that the importer's own datablocks link to."""
        return [link for index in self._blocks for link in self.records[index].all_links()]

    def fill(self) -> None:
        """Gives each datablock its settings and links.

        A datablock is filled after those that it links to, since a group node takes its group's sockets.
        """
        for index in self.reachable(list(self._blocks)):
            record = self.records[index]
            if record.kind == "Object":
                continue
            for block in self._blocks.get(index, ()):
                if (index, block) not in self._filled:
                    self._fill(index, block)

    def _fill(self, index: int, block: bpy.types.ID) -> None:
        record = self.records[index]
        name = record.name or block.name
        if block in self._adopted:
            writer = self.writer()
            writer.write_source(block, record)
            self.report(writer, name)
        else:
            writer = self.write(block, record, name)
        for node_type in writer.missing_nodes:
            self._losses.add(BlenderLoss.MISSING_NODES, name, node_type)
            self.incomplete.add(index)
        handler = handler_for_kind(record.kind)
        if handler and block in self._created and (equal := handler.find_equal(block, record, self._created)):
            self._created.remove(block)
            bpy.data.batch_remove([block])
            block = self._blocks[index][0] = equal
            self._reused.add(equal)
        self._filled.add((index, block))

    def writer(self) -> RecordWriter:
        """Returns a writer whose links come from this table. Pass it to `report` afterwards."""
        writer = RecordWriter(self.resolve, self._frame_scale, self._parts)
        writer.incomplete = self.incomplete
        return writer

    def report(self, writer: RecordWriter, owner: str) -> None:
        """Warns of all that Blender has refused. `owner` is the name that the user knows it by."""
        for what in writer.refused:
            self._losses.add(BlenderLoss.REFUSED_SETTINGS, owner, what)
        for warning in writer.warnings:
            self._losses.add(warning, owner)

    def write(
        self, struct: Struct, record: Record, owner: str, untouched: Set[str] = frozenset()
    ) -> RecordWriter:
        """Fills one struct from its record, except for the `untouched` settings."""
        writer = self.writer()
        writer.write_except(struct, record, untouched)
        self.report(writer, owner)
        return writer

    def remove(self, blocks: Set[bpy.types.ID]) -> None:
        """Removes datablocks from Blender and from the table."""
        if not blocks:
            return
        for bound in self._blocks.values():
            bound[:] = [block for block in bound if block not in blocks]
        self._created -= blocks
        self._adopted -= blocks
        self._filled = {(index, block) for index, block in self._filled if block not in blocks}
        bpy.data.batch_remove(list(blocks))

    def remove_unused(self) -> None:
        """Removes the datablocks that this table has created, and that nothing uses in the end."""
        while unused := {block for block in self._created if not block.users}:
            self.remove(unused)

    def wanted_names(self) -> list[tuple[bpy.types.ID, str]]:
        """Returns each imported datablock with the name that it had on export."""
        wanted = []
        for index, blocks in sorted(self._blocks.items()):
            record = self.records[index]
            for block in blocks:
                if record.name and block not in self._reused:
                    wanted.append((block, record.name))
                key = record.source.structs.get("key") if record.source else None
                if key and key.name and (shape_keys := getattr(block, "shape_keys", None)):
                    wanted.append((shape_keys, key.name))
        return wanted

    def blocks(self) -> list[bpy.types.ID]:
        """Returns all the imported datablocks."""
        return [block for blocks in self._blocks.values() for block in blocks if block not in self._reused]
