"""Defines what a format's importer hands over, so that its objects can be given their state."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Protocol

import bpy

from ....mesh.arrays import Array
from ....scene.records import Datablock
from ....scene.state import ObjectState


@dataclass(frozen=True)
class ApplyOptions:
    """The user's choices, as far as they concern every format."""

    restore_collections: bool = False
    restore_modifiers: bool = True
    restore_source: bool = True
    restore_scene: bool = False
    test_modifiers: bool = True
    # The importer has multiplied all lengths by this.
    scale: float = 1.0
    # The importer has left objects at the size that they had, and they must still be scaled by this.
    root_scale: float = 1.0

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "ApplyOptions":
        """Takes the options from an operator's keywords. Blender's own importer has none of them."""
        names = [option.name for option in fields(cls) if not option.name.endswith("scale")]
        return cls(**{name: keywords[name] for name in names if name in keywords})


class Repeat(NamedTuple):
    """A further copy like an imported one, which has no object yet. Its matrix is relative to that one."""

    name: str
    matrix: Array


@dataclass(eq=False)
class Imported:
    """An object that an importer has made, with the name and the state that the file gives it."""

    obj: bpy.types.Object
    name: str
    state: ObjectState
    # The importer's animation needs the transform and rotation mode that it gave the object and its bones.
    is_animated: bool = False
    # The format or its importer has added this empty, only to place other objects.
    is_helper: bool = False
    repeats: list[Repeat] = field(default_factory=list)

    @property
    def has_source(self) -> bool:
        return self.state.record.source is not None

    @property
    def untouched_settings(self) -> frozenset[str]:
        return frozenset({"rotation_mode"} if self.is_animated and not self.has_source else ())


class MaterialSource(Protocol):
    """Finds the materials that an importer makes for the entries of the datablock table."""

    def materials_for(self, entry: Datablock, create: bool) -> list[bpy.types.Material]:
        """Returns the materials that exist for an entry. With `create`, makes any that is missing."""
        ...

    def remove_leftovers(self, restored: Set[bpy.types.ID]) -> None:
        """Removes the images and groups of the node trees that the source has replaced."""
        ...
