"""Defines the records in which Blender's data is stored. Types and settings have Blender's own names."""

from collections.abc import Iterator, Set
from dataclasses import dataclass, field, replace
from typing import Any


@dataclass
class Record:
    """The stored form of one Blender struct, such as an object, a modifier, a node or a colour ramp."""

    # Blender needs these two to create the struct, for example "SUBSURF" and "Subdivision".
    type: str = ""
    name: str = ""
    # These are flags, numbers, choices, text and arrays.
    settings: dict[str, Any] = field(default_factory=dict)
    # These point to datablocks, by their indices in the datablock table.
    links: dict[str, int] = field(default_factory=dict)
    structs: "dict[str, Record]" = field(default_factory=dict)
    lists: "dict[str, list[Record]]" = field(default_factory=dict)
    # These are the custom properties, and the range, description and so on of those that have any.
    properties: dict[str, Any] = field(default_factory=dict)
    property_options: dict[str, dict[str, Any]] = field(default_factory=dict)
    # This is bulk data, such as the bytes of an image file.
    data: bytes = b""
    # This has what only Keep Editable stores of the struct, such as its animation or its constraints.
    source: "Record | None" = None

    def integer(self, name: str) -> int | None:
        """Returns a setting if it is a whole number. A damaged file can hold anything in its place."""
        value = self.settings.get(name)
        if isinstance(value, float) and value.is_integer():
            return int(value)
        return value if type(value) is int else None

    def text(self, name: str) -> str:
        """Returns a setting if it is text, and otherwise an empty string."""
        value = self.settings.get(name)
        return value if isinstance(value, str) else ""

    def array(self, name: str) -> list[Any]:
        """Returns a setting if it is an array, and otherwise an empty list."""
        value = self.settings.get(name)
        return value if isinstance(value, list) else []

    def without(self, names: Set[str]) -> "Record":
        """Returns a copy that lacks the named settings."""
        settings = {name: value for name, value in self.settings.items() if name not in names}
        return replace(self, settings=settings)

    def changes_from(self, base: "Record") -> "Record":
        """Returns the settings, structs and lists that differ from those of another record, and all links."""
        changes = Record(links=self.links)
        changes.settings = {
            key: value for key, value in self.settings.items() if base.settings.get(key) != value
        }
        changes.lists = {key: items for key, items in self.lists.items() if base.lists.get(key) != items}
        for key, struct in self.structs.items():
            if (nested := struct.changes_from(base.structs.get(key, Record()))) != Record():
                changes.structs[key] = nested
        if self.source and (source := self.source.changes_from(base.source or Record())) != Record():
            changes.source = source
        return changes

    def with_changes(self, changes: "Record") -> "Record":
        """Reverses `changes_from`."""
        merged = Record(
            settings=self.settings | changes.settings, links=changes.links, lists=self.lists | changes.lists
        )
        for key in self.structs | changes.structs:
            merged.structs[key] = self.structs.get(key, Record()).with_changes(
                changes.structs.get(key, Record())
            )
        if self.source or changes.source:
            merged.source = (self.source or Record()).with_changes(changes.source or Record())
        return merged

    def all_links(self) -> Iterator[int]:
        """Yields the links of this record and of every record inside it."""
        yield from self.links.values()
        for struct in self.structs.values():
            yield from struct.all_links()
        for items in self.lists.values():
            for item in items:
                yield from item.all_links()
        if self.source:
            yield from self.source.all_links()


@dataclass
class Datablock(Record):
    """An entry of the datablock table. An object's entry is empty, because its node holds its record."""

    # This is the RNA type whose handler restores the datablock, for example "Texture".
    kind: str = ""
    # A material is drawn by the format. This is its index in the format's list of such materials.
    material: int | None = None
