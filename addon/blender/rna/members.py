"""Sorts the RNA properties of a type by how they are stored."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import bpy

from .handlers import Handler, handler_of
from .values import SETTING_TYPES, Struct, is_setting, rna_name, rna_properties

# Apart from `rna_type`, these hold the state of an editor in every type that has them.
_ALWAYS_SKIPPED = frozenset({"rna_type", "select", "is_active"})


@dataclass(frozen=True)
class Members:
    """The names of a type's properties, sorted as in a `Record`."""

    settings: list[str] = field(default_factory=list)
    links: list[str] = field(default_factory=list)
    structs: list[str] = field(default_factory=list)
    lists: list[str] = field(default_factory=list)
    # No file may set a path, so only `warn_only` has any.
    paths: list[str] = field(default_factory=list)


class Layout(NamedTuple):
    """All the properties of a type that are not skipped."""

    stored: Members
    warn_only: Members
    # These can also be among the others, which apply if the source is not kept.
    source: Members


_layouts: dict[tuple[Handler[Any], str, str], Layout] = {}


def type_key(struct: Struct) -> tuple[Handler[Any], str, str]:
    """Returns a key that is equal for the structs that have the same properties and defaults."""
    handler = handler_of(struct)
    variant = handler.variant(struct)
    # The user can switch the Cycles add-on off, which takes its settings away.
    if "cycles" in handler.source_members and "cycles" not in rna_properties(struct):
        variant += " without Cycles"
    return handler, rna_name(struct), variant


def layout_of(struct: Struct) -> Layout:
    key = type_key(struct)
    if key not in _layouts:
        _layouts[key] = _sort_properties(struct, handler_of(struct))
    return _layouts[key]


def members_of(struct: Struct) -> Members:
    """Returns the properties that a file stores, which are also the only ones that it may set."""
    return layout_of(struct).stored


def _sort_properties(struct: Struct, handler: Handler[Any]) -> Layout:
    layout = Layout(Members(), Members(), Members())
    skipped = _ALWAYS_SKIPPED | handler.skipped_in(struct)
    for prop in rna_properties(struct):
        name = prop.identifier
        if name in handler.source_members:
            _add_source_member(layout.source, prop)
        if name in skipped or name.startswith(handler.skipped_prefixes):
            continue
        if _is_from_add_on(struct, prop) and not handler.belongs_to_add_on:
            continue
        is_stored = name not in handler.warn_only and (
            handler.stored_only is None or name in handler.stored_only
        )
        members = layout.stored if is_stored else layout.warn_only
        if is_setting(prop):
            members.settings.append(name)
        elif prop.type in SETTING_TYPES:
            if not prop.is_readonly:
                layout.warn_only.paths.append(name)
        elif prop.type == "COLLECTION":
            (layout.warn_only if handler.stores_changes_only else members).lists.append(name)
        elif not prop.is_readonly:
            members.links.append(name)
        elif _points_to_datablock(prop):
            layout.warn_only.links.append(name)
        else:
            members.structs.append(name)
    return layout


def _add_source_member(members: Members, prop: bpy.types.Property) -> None:
    if is_setting(prop):
        members.settings.append(prop.identifier)
    elif prop.type == "COLLECTION":
        members.lists.append(prop.identifier)
    elif prop.type == "POINTER":
        # A read-only pointer to a datablock, such as a material's node tree, is a part of its owner.
        is_link = _points_to_datablock(prop) and not prop.is_readonly
        (members.links if is_link else members.structs).append(prop.identifier)


def _is_from_add_on(struct: Struct, prop: bpy.types.Property) -> bool:
    """Blender's own nodes also register properties as it runs, but only Python's appear in the class."""
    return prop.is_runtime and any(prop.identifier in vars(base) for base in type(struct).__mro__)


def _points_to_datablock(prop: Any) -> bool:
    rna = prop.fixed_type
    while rna is not None and rna.identifier != "ID":
        rna = rna.base
    return rna is not None
