"""Reads any Blender struct into a record. This is one half of the codec, and writer.py is the other."""

from collections.abc import Callable, Iterable, Set
from typing import Any, NamedTuple

import bpy

from ...scene.aspects import Aspect
from ...scene.losses import LossKind
from ...scene.records import Record
from .custom_properties import PROPERTY_LINKS, custom_keys, linking_keys, read_custom_property
from .defaults import Defaults, changed_add_on_settings, defaults_of
from .handlers import handler_of
from .members import layout_of, members_of
from .values import Struct, is_finite, rna_properties, stored_value

# Returns the index of a datablock in the table, or None if the file cannot hold it.
Link = Callable[[bpy.types.ID], int | None]
# These are Polykeep's own export options, and the glTF add-on's bookkeeping.
_EXPORT_OPTION_PREFIXES = ("polykeep_", "gltf")


class Omission(NamedTuple):
    """Something that a record lacks, with the warning that should name it."""

    warning: LossKind
    what: str


class RecordReader:
    """Reads structs into records, and lists in `omissions` all that it has to leave out."""

    def __init__(self, link: Link, kept: Set[Aspect] = frozenset({Aspect.SETTINGS})) -> None:
        """`kept` says what the format can hold."""
        self.omissions: list[Omission] = []
        self.kept = kept
        self._link = link
        self._warning: LossKind | None = None
        self._prefix = ""

    @property
    def keeps_source(self) -> bool:
        return Aspect.SOURCE in self.kept

    def read(self, struct: Struct, prefix: str = "") -> Record:
        """Returns the record of a struct. `prefix` goes before the name of anything that is left out."""
        handler, record = handler_of(struct), Record()
        outer_warning, outer_prefix = self._warning, self._prefix
        # The outermost struct decides on the warning, since that is the one that the user knows.
        self._warning = outer_warning or handler.warning_for(self.keeps_source)
        self._prefix += prefix
        handler.read(struct, record, self)
        if self.keeps_source and handler.source_members:
            record.source = Record()
            handler.read_source(struct, record.source, self)
        self._warning, self._prefix = outer_warning, outer_prefix
        return record

    def read_list(self, items: Iterable[Struct]) -> list[Record]:
        records = []
        for item in items:
            handler = handler_of(item)
            if handler.can_list(item):
                records.append(self.read(item))
            else:
                self.omit(getattr(item, "name", ""), handler.warning)
        return records

    def read_properties(self, struct: Struct, record: Record) -> None:
        """Walks the struct's RNA properties. This is all that the default handler does."""
        handler, defaults = handler_of(struct), defaults_of(struct)
        self._read_members(struct, record, defaults, "")
        if not handler.has_custom_properties:
            return
        if defaults:
            for path in changed_add_on_settings(struct):
                is_ignored = path.startswith(_EXPORT_OPTION_PREFIXES) or path in handler.skipped
                if not (is_ignored or self._is_in_source(struct, path)):
                    self.omit(path)
        in_source = linking_keys(struct) if self.keeps_source else []
        for key in custom_keys(struct):
            if key in in_source:
                continue
            if self.can_keep(Aspect.CUSTOM_PROPERTIES, key) and not read_custom_property(struct, key, record):
                self.omit(f"custom property {key}", Aspect.OTHER_SETTINGS)

    def read_source_properties(self, struct: Struct, source: Record) -> None:
        """Walks the `source_members` of the struct's handler."""
        members, defaults = layout_of(struct).source, defaults_of(struct)
        if defaults:
            changes = defaults.source_settings.changes(struct)
            source.settings |= {name: stored_value(value) for name, value in changes.items()}
        else:
            self._read_all_settings(struct, source, members.settings)
        for name in members.links:
            self.read_value(source, name, getattr(struct, name))
        for name in members.structs:
            if (nested := getattr(struct, name)) is not None:
                source.structs[name] = self.read(nested, f"{name}.")
        for name in members.lists:
            source.lists[name] = self.read_list(getattr(struct, name))
        for key in linking_keys(struct):
            links = source.structs.setdefault(PROPERTY_LINKS, Record())
            self.read_value(links, key, struct[key], f"custom property {key}")

    def read_value(self, record: Record, name: str, value: Any, label: str = "") -> None:
        """Adds one setting or link to the record. If it must be left out, `label` or `name` names it."""
        if value is None:
            return
        if not isinstance(value, bpy.types.bpy_struct):
            record.settings[name] = stored_value(value)
        elif not isinstance(value, bpy.types.ID):
            self.omit(label or name)
        elif (index := self._link(value)) is None:
            self.omit(f"{label or name} '{value.name}'")
        else:
            record.links[name] = index

    def read_links(self, blocks: Iterable[bpy.types.ID | None], name: str) -> list[Record]:
        """Returns a list of datablocks, such as material slots, as records that each have one link."""
        records = []
        for block in blocks:
            records.append(record := Record())
            self.read_value(record, name, block)
        return records

    def omit(self, what: str, warning: LossKind | None = None) -> None:
        """Notes that the record lacks something."""
        warning = warning or self._warning or Aspect.OTHER_SETTINGS
        self.omissions.append(Omission(warning, self._prefix + what))

    def can_keep(self, aspect: Aspect, what: str) -> bool:
        """Tells whether the format holds an aspect. If it does not, this notes the omission."""
        if aspect not in self.kept:
            self.omit(what, aspect)
        return aspect in self.kept

    def _read_members(self, struct: Struct, record: Record, defaults: Defaults | None, path: str) -> None:
        members = members_of(struct)
        if defaults:
            self._read_changed_settings(struct, record, defaults, path)
        else:
            self._read_all_settings(struct, record, members.settings)
        for name in members.links:
            value = getattr(struct, name)
            if value is None or self._is_in_source(struct, name):
                continue
            if self.can_keep(Aspect.SETTINGS, path + name):
                self.read_value(record, name, value, path + name)
        for name in members.structs:
            nested = getattr(struct, name)
            if nested is None:
                continue
            if defaults is None:
                record.structs[name] = self.read(nested, f"{name}.")
            elif name in defaults.structs:
                self._read_members(nested, changes := Record(), defaults.structs[name], f"{path}{name}.")
                if changes.settings or changes.links or changes.structs or changes.lists:
                    record.structs[name] = changes
        for name in members.lists:
            record.lists[name] = self.read_list(getattr(struct, name))

    def _read_all_settings(self, struct: Struct, record: Record, names: list[str]) -> None:
        for name in names:
            value = getattr(struct, name)
            # An old file can hold a choice that no longer exists, which reads as an empty string.
            if value != "" or rna_properties(struct)[name].type != "ENUM":
                record.settings[name] = stored_value(value)

    def _read_changed_settings(self, struct: Struct, record: Record, defaults: Defaults, path: str) -> None:
        for name, value in defaults.settings.changes(struct).items():
            if not is_finite(value):
                self.omit(path + name)
            elif self.can_keep(Aspect.SETTINGS, path + name):
                record.settings[name] = stored_value(value)
        for name in defaults.unstored_changes(struct):
            if not self._is_in_source(struct, name):
                self.omit(path + name)

    def _is_in_source(self, struct: Struct, path: str) -> bool:
        return self.keeps_source and path.partition(".")[0] in handler_of(struct).source_members
