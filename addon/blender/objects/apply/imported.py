"""An object that an importer has made, and the options by which it gets its state."""

from dataclasses import dataclass

import bpy

from ....scene.state import ObjectState


@dataclass(frozen=True)
class ApplyOptions:
    restore_collections: bool = False
    restore_modifiers: bool = True
    # What the importer has multiplied lengths by.
    scale: float = 1.0


@dataclass(eq=False)
class Imported:
    obj: bpy.types.Object
    name: str
    state: ObjectState
    # Then the importer's own transform and rotation mode must stay, for it and its bones.
    is_animated: bool = False
