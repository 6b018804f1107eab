"""Writes a record into a Blender struct. This is one half of the codec, and reader.py is the other.

A record comes from a file, so it can hold anything. Only the properties that `members_of` lists are set.
"""

from collections.abc import Callable, Iterator, Set
from contextlib import contextmanager
from itertools import dropwhile
from typing import Any, TypeVar

import bpy

from ...scene.losses import LossKind
from ...scene.records import Record
from .custom_properties import PROPERTY_LINKS, link_custom_property, write_custom_properties
from .defaults import Baseline, Defaults, defaults_of
from .handlers import handler_of, handler_of_type
from .members import Members, layout_of, members_of
from .values import Struct, assign, has_value, rna_properties

# Returns the datablock at an index of the table, or None if it could not be restored.
Resolve = Callable[[int], bpy.types.ID | None]
# Where one entry of the table became several datablocks, this has the others, by the first and a number.
Parts = dict[tuple[bpy.types.ID, int], bpy.types.ID]
_IdT = TypeVar("_IdT", bound=bpy.types.ID)
# Blender takes time that grows with the square of the length to fill a list.
_MAX_LIST_LENGTH = 2**10
# These flags are on by default, and a release that lacks one of them draws the same without it.
_ON_BY_DEFAULT = frozenset({"show_modifier_manage_panel", "use_mipmap"})


class RecordWriter:
    """Writes records into structs, and lists what this Blender does not take."""

    def __init__(self, resolve: Resolve, frame_scale: float = 1.0, parts: Parts | None = None) -> None:
        """Frame numbers are multiplied by `frame_scale`, which keeps their timing at another frame rate."""
        self.frame_scale = frame_scale
        self.parts = {} if parts is None else parts
        self.refused: list[str] = []
        # These are the types of the nodes that could not be created.
        self.missing_nodes: list[str] = []
        # These warnings are about the whole datablock that is being written.
        self.warnings: list[LossKind] = []
        # These are the ids of the datablocks that lack a node.
        self.incomplete: Set[int] = frozenset()
        self.resolve = resolve
        self._prefix = ""
        self._untouched: Set[str] = frozenset()

    def write(self, struct: Struct, record: Record, prefix: str = "") -> None:
        """Fills a struct from its record. `prefix` goes before the name of anything that is refused."""
        with self.inside(prefix):
            handler_of(struct).write(struct, record, self)
            self.write_source(struct, record)

    def write_source(self, struct: Struct, record: Record) -> None:
        """Restores only the source of a record, if it has one."""
        handler = handler_of(struct)
        if record.source is not None and handler.source_members:
            handler.write_source(struct, record.source, self)

    def write_except(self, struct: Struct, record: Record, untouched: Set[str]) -> None:
        """Fills a struct from its record, but leaves the named settings as they are."""
        self._untouched = untouched
        self.write(struct, record)
        self._untouched = frozenset()

    @contextmanager
    def inside(self, prefix: str) -> Iterator[None]:
        """Puts a prefix before the name of anything that is refused in the block."""
        outer = self._prefix
        self._prefix += prefix
        try:
            yield
        finally:
            self._prefix = outer

    def refuse(self, what: str) -> None:
        self.refused.append(self._prefix + what)

    def write_properties(self, struct: Struct, record: Record) -> None:
        """Walks the struct's RNA properties. This is all that the default handler does."""
        self._write_members(struct, record, defaults_of(struct))
        if record.properties and handler_of(struct).has_custom_properties:
            for key in write_custom_properties(struct, record):
                self.refuse(f"custom property {key}")

    def write_source_properties(self, struct: Struct, source: Record) -> None:
        """Walks the `source_members` of the struct's handler."""
        members, defaults = layout_of(struct).source, defaults_of(struct)
        self._write_links(struct, source, members)
        self._write_settings(struct, source.settings, members, defaults.source_settings if defaults else None)
        for name in members.structs:
            if name in source.structs:
                self._write_struct(struct, name, source.structs[name])
        self._write_lists(struct, source, members)
        for key, index in source.structs.get(PROPERTY_LINKS, Record()).links.items():
            if not link_custom_property(struct, key, self.resolve(index)):
                self.refuse(f"custom property {key}")

    def write_list(self, items: Any, records: list[Record], item_type: Any) -> bool:
        """Resizes a list and fills its items. Returns whether it could be given the right length."""
        created = None
        if len(records) <= _MAX_LIST_LENGTH:
            created = handler_of_type(item_type).resize(items, records)
        if created is not None:
            created_ids = set(map(id, created))
            for record in records:
                if id(record) not in created_ids:
                    self.refuse(record.name or record.type)
            records = created
        # Items are looked up one by one, because Blender moves some of them as they are written.
        for index, record in enumerate(records[: len(items)]):
            self.write(items[index], record)
        return len(items) == len(records)

    def link(self, struct: Struct, name: str, index: int) -> bool:
        """Points a property to a datablock of the table. Returns whether Blender took it."""
        block = self.resolve(index)
        try:
            setattr(struct, name, block)
        except (TypeError, ValueError, RuntimeError, AttributeError):
            return False
        return block is not None and getattr(struct, name) == block

    def linked(self, record: Record, name: str, expected: type[_IdT]) -> _IdT | None:
        """Returns the datablock that a record links to, if it is of the expected type."""
        block = self.resolve(record.links[name]) if name in record.links else None
        return block if isinstance(block, expected) else None

    def _write_members(self, struct: Struct, record: Record, defaults: Defaults | None) -> None:
        members = members_of(struct)
        # Links come first, because a new link resets some settings.
        self._write_links(struct, record, members)
        self._write_settings(struct, record.settings, members, defaults.settings if defaults else None)
        for name in members.structs:
            if defaults and name in defaults.structs:
                with self.inside(f"{name}."):
                    changes = record.structs.get(name) or Record()
                    self._write_members(getattr(struct, name), changes, defaults.structs[name])
            elif name in record.structs:
                self._write_struct(struct, name, record.structs[name])
        self._write_lists(struct, record, members)

    def _write_links(self, struct: Struct, record: Record, members: Members) -> None:
        for name, index in record.links.items():
            if not (name in members.links and self.link(struct, name, index)):
                self.refuse(name)

    def _write_struct(self, owner: Struct, name: str, record: Record) -> None:
        nested = getattr(owner, name)
        if nested is None:
            nested = handler_of_type(_item_type(owner, name)).create_in(owner)
        if nested is not None:
            self.write(nested, record, f"{name}.")

    def _write_lists(self, struct: Struct, record: Record, members: Members) -> None:
        for name in members.lists:
            if name not in record.lists:
                continue
            if not self.write_list(getattr(struct, name), record.lists[name], _item_type(struct, name)):
                self.refuse(name)

    def _write_settings(
        self, struct: Struct, settings: dict[str, Any], members: Members, defaults: Baseline | None
    ) -> None:
        wanted = {}
        if defaults:
            # An importer may have changed a setting that the record leaves at its default.
            wanted = {name: defaults.values[name] for name in defaults.changes(struct)}
        for name, value in settings.items():
            if name in members.settings:
                wanted[name] = value
            # A feature of another release matters only if it is switched on.
            elif value is True and name not in _ON_BY_DEFAULT:
                self.refuse(name)
        wanted = {name: value for name, value in wanted.items() if name not in self._untouched}
        from_first_change = list(dropwhile(lambda name: has_value(struct, name, wanted[name]), wanted))
        if not from_first_change:
            return
        # The range or the choices of one setting can depend on a later one, so this takes two passes.
        for name in from_first_change:
            assign(struct, name, wanted[name])
        for name, value in wanted.items():
            if not assign(struct, name, value):
                self.refuse(name)


def _item_type(struct: Struct, name: str) -> bpy.types.Struct:
    """Returns the RNA type that a pointer points to, or that a list holds."""
    prop: Any = rna_properties(struct)[name]
    return prop.fixed_type
