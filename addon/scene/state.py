"""Describes what Blender knows about objects and scenes, beyond the shapes and transforms that formats hold.

Every format stores these classes as JSON without looking into them. Their fields are the JSON keys, which
docs/scene-format.md lists. An `id` is always an index into `SceneState.datablocks`.
"""

from dataclasses import dataclass, field
from enum import Enum
from typing import Annotated

from .records import Datablock, Record

# A matrix is stored as four rows of four numbers, end to end.
Matrix = Annotated[list[float], 16]
# In a list of collection indices, this stands for the scene's own collection.
SCENE_COLLECTION = -1
_MIN_RATIO = 1e-10
_MAX_CHECK_FRAMES = 4


class Hidden(Enum):
    """The ways in which Blender hides an object. None of them hides the object's children."""

    RENDER = "render"
    VIEWPORT = "viewport"
    VIEW_LAYER = "viewLayer"


Hiding = frozenset[Hidden]
# An object in an excluded collection is neither rendered nor in the view layer.
EXCLUDED = frozenset({Hidden.RENDER, Hidden.VIEW_LAYER})


@dataclass
class BoneState:
    """What a format's joint does not say about a bone."""

    length: float = 0.0
    # This matrix takes the bone from rest to its pose, in the armature's space.
    pose: Matrix | None = None
    record: Record = field(default_factory=Record)
    pose_record: Record = field(default_factory=Record)
    # This is enough to add the bone again. It is stored if a modifier may need a bone that has no joint.
    rest: Record | None = None


@dataclass
class Parent:
    """An object's parent. With no `id`, the object has none."""

    id: int | None = None
    bone: str = ""


@dataclass
class Cage:
    """The data that the artist edits, for an object whose node shows something else.

    That is the mesh before its modifiers were applied, or a curve, text or lattice.
    """

    id: int = -1
    # This has the material slots that are linked to the object, each as a link named by the slot's number.
    # The `slots` setting lists their numbers, since a slot can be empty.
    object_materials: Record = field(default_factory=Record)
    # If the modifiers were applied, these numbers identify the finished mesh. See `measure_mesh`.
    result: list[float] = field(default_factory=list)
    # Such a cage is used only if the source is restored. Otherwise the mesh that the node shows is better.
    needs_source: bool = False

    @property
    def is_applied(self) -> bool:
        return bool(self.result)


@dataclass
class Instancing:
    """How an object instances a collection or its children."""

    record: Record = field(default_factory=Record)
    # These are the ids of the children that it puts on its vertices or faces.
    children: list[int] = field(default_factory=list)
    # Such an instancer returns only if the source is restored. Otherwise its copies are as good.
    needs_source: bool = False


@dataclass
class ObjectState:
    """The state of one object. Each copy that an instance makes of an object has its own."""

    # An object has an id only if something refers to it.
    id: int | None = None
    record: Record = field(default_factory=Record)
    # This is the id of the mesh, camera, light or armature that the node holds.
    data_id: int | None = None
    bones: dict[str, BoneState] = field(default_factory=dict)

    # This is the true parent, if the format's rules for skins put the node under another.
    parent: Parent | None = None
    parent_inverse: Matrix | None = None
    # These are 1 or -1 for each axis. They are stored if the scale is negative on one or two axes.
    scale_signs: Annotated[list[float], 3] | None = None
    # These are indices into `SceneState.collections`. With none, the object is in the scene's own collection.
    collections: list[int] = field(default_factory=list)
    hidden: Hiding = frozenset()
    # This is the part of `hidden` that comes from the object's collections alone.
    hidden_by_collections: Hiding = frozenset()
    is_scene_camera: bool = False
    # These name the format's own animations that were active on the object, and on its shape keys.
    action: str = ""
    shape_key_action: str = ""

    # With a cage, this is the whole stack. Without one, it has the modifiers that were not applied.
    modifiers: list[Record] = field(default_factory=list)
    # This is the index of the Armature modifier that the file also holds as a skin.
    skin_modifier: int | None = None
    cage: Cage | None = None
    instancing: Instancing | None = None

    # These sum up what the object draws at each of the scene's `check.frames`. One alone holds for all.
    fingerprints: list[list[float]] = field(default_factory=list)
    # The object is hidden, so it was measured while all hidden objects were shown.
    is_revealed_for_check: bool = False

    # An instance made this copy, so a real object of the same name keeps the name.
    is_copy: bool = False
    # A copy has the id of its instancer in one of these. `made_by` says that the instancer can make the copy
    # again, which is then removed.
    instancer: int | None = None
    made_by: int | None = None
    # The user did not choose to export the object. It is in the file because another object needs it.
    is_unchosen: bool = False
    is_outside_scene: bool = False
    # The object is in the scene, but the view layer excludes all of its collections.
    is_excluded: bool = False
    # Viewers must not draw the object, even if a render would.
    is_undrawn: bool = False
    is_edited: bool = False

    def unapplied_modifiers(self) -> list[Record]:
        """Returns the modifiers that belong on the mesh that the node shows."""
        if not (self.cage and self.cage.is_applied):
            return self.modifiers
        return [
            modifier
            for index, modifier in enumerate(self.modifiers)
            if index == self.skin_modifier or modifier.settings.get("show_viewport") is False
        ]

    def shaping_links(self) -> list[int]:
        """Returns the ids that the object's modifiers and instances link to."""
        return [*self.instancing_links(), *(index for item in self.modifiers for index in item.all_links())]

    def instancing_links(self) -> list[int]:
        """Returns the ids through which the object may instance a collection."""
        records = [modifier for modifier in self.modifiers if modifier.type == "NODES"]
        if self.instancing:
            records.append(self.instancing.record)
        return [index for record in records for index in record.all_links()]

    def skin(self) -> Record | None:
        """Returns the Armature modifier that the file also holds as a skin."""
        if self.skin_modifier is None or not 0 <= self.skin_modifier < len(self.modifiers):
            return None
        return self.modifiers[self.skin_modifier]


@dataclass
class CollectionState:
    """The place of a collection in its scene."""

    id: int = -1
    # These are indices of earlier collections.
    parents: list[int] = field(default_factory=list)
    # This says whether the view layer excludes or hides the collection.
    layer: Record = field(default_factory=Record)


@dataclass
class CheckSettings:
    """The conditions under which the fingerprints were taken."""

    # The first is the frame of the export. The others are for checking restored animation.
    frames: list[float] = field(default_factory=list)
    # This is the limit that Simplify put on subdivision, if it was on.
    max_subdivision: int | None = None
    # These are the first two numbers of Blender's version.
    release: list[int] = field(default_factory=list)


@dataclass
class SceneState:
    """The state of one scene, with the table of all the datablocks that its objects use."""

    datablocks: list[Datablock] = field(default_factory=list)
    collections: list[CollectionState] = field(default_factory=list)
    # This has the scene's custom properties. Its source has the world and the scene's settings.
    record: Record = field(default_factory=Record)
    # These are the ids of datablocks that no object uses, such as assets. They return with the source.
    unused_ids: list[int] = field(default_factory=list)
    # These say how many metres a unit was, and how many frames a second had.
    unit_scale: float = 1.0
    fps: float = 24.0
    # The export has moved this point of the scene to the origin.
    origin: Annotated[list[float], 3] | None = None
    check: CheckSettings = field(default_factory=CheckSettings)
    # Such drivers never return, so the sampled animation is still of use.
    has_python_drivers: bool = False

    def __post_init__(self) -> None:
        # An import divides by these two, and evaluates the scene at each frame.
        if not _MIN_RATIO < self.unit_scale < 1 / _MIN_RATIO:
            self.unit_scale = 1.0
        if not _MIN_RATIO < self.fps < 1 / _MIN_RATIO:
            self.fps = 24.0
        del self.check.frames[_MAX_CHECK_FRAMES:]
