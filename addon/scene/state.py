"""What Blender knows of objects beyond their shapes and places.

Every format stores these records as they are, so a new field needs only its capture and its apply.
"""

from dataclasses import dataclass, field
from enum import Enum
from typing import Annotated, Any

from .stacks import Cage, Library, Modifier

# Four rows of four numbers, end to end.
Matrix = Annotated[list[float], 16]
# In `ObjectState.collections` and `CollectionState.parents`, the scene's own collection.
SCENE_COLLECTION = -1


class Hidden(Enum):
    """The ways in which Blender hides an object. None of them hides its children."""

    RENDER = "render"
    VIEWPORT = "viewport"
    VIEW_LAYER = "viewLayer"


# Neither rendered nor in the view layer, as in an excluded collection.
UNSEEN = frozenset({Hidden.RENDER, Hidden.VIEW_LAYER})


@dataclass
class Details:
    """The settings and custom properties of an object, a mesh, a material, a bone or the like."""

    # Those that differ from Blender's defaults, by their data paths.
    settings: dict[str, Any] = field(default_factory=dict)
    properties: dict[str, Any] = field(default_factory=dict)
    # The range, description and so on of each property that has any.
    property_options: dict[str, dict[str, Any]] = field(default_factory=dict)


@dataclass
class BoneState:
    length: float = 0.0
    # What takes the bone from rest to its pose, in the armature's space.
    pose: Matrix | None = None
    details: Details = field(default_factory=Details)
    pose_details: Details = field(default_factory=Details)


@dataclass
class Parent:
    id: int | None = None
    bone: str = ""


@dataclass
class ObjectState:
    # By which others in its scene refer to it.
    id: int | None = None
    # Whether an instance made it. An object that has the same name in its own right keeps the name.
    is_copy: bool = False
    is_scene_camera: bool = False
    # Its true parent, where the format's rules for skins put it under another.
    parent: Parent | None = None
    parent_inverse: Matrix | None = None
    hidden: frozenset[Hidden] = frozenset()
    # Those of `hidden` that it has from its collections alone.
    hidden_by_collections: frozenset[Hidden] = frozenset()
    # Indices into `SceneState.collections`. With none, it is in the scene's own.
    collections: list[int] = field(default_factory=list)
    # Those that are still to be applied to what the file draws.
    modifiers: list[Modifier] = field(default_factory=list)
    cage: Cage | None = None
    # The `id` of the object whose Geometry Nodes make it. It goes once those are restored.
    made_by: int | None = None
    # It is in the file only because a modifier refers to it.
    is_unchosen: bool = False
    is_outside_scene: bool = False
    # Viewers are not to draw it, even if a render would.
    is_undrawn: bool = False
    details: Details = field(default_factory=Details)
    # The name of its camera, light or armature, if that is not its own.
    data_name: str = ""
    data: Details = field(default_factory=Details)
    bones: dict[str, BoneState] = field(default_factory=dict)


@dataclass
class CollectionState:
    name: str
    # Indices of earlier collections.
    parents: list[int] = field(default_factory=list)
    details: Details = field(default_factory=Details)
    # Whether the view layer excludes or hides it.
    layer: Details = field(default_factory=Details)


@dataclass
class MaterialState:
    details: Details = field(default_factory=Details)
    # Constant inputs of its Principled BSDF that the format has no place for, by their names.
    shader_inputs: dict[str, Any] = field(default_factory=dict)


@dataclass
class SceneState:
    collections: list[CollectionState] = field(default_factory=list)
    materials: dict[str, MaterialState] = field(default_factory=dict)
    details: Details = field(default_factory=Details)
    library: Library = field(default_factory=Library)
