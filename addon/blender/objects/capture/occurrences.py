"""Defines occurrences. An object has one for each place where it is drawn, inside instances too."""

from dataclasses import dataclass, field
from enum import Enum, auto

import bpy

from ....mesh.arrays import Array
from ....scene.state import Hiding, ObjectState
from ...access import linked_materials, pose_bones
from ..geometry import Geometry
from ..placement import to_array


class Role(Enum):
    """Says why an occurrence is drawn."""

    # It is an object of the scene.
    OBJECT = auto()
    # It is in a collection that is instanced.
    MEMBER = auto()
    # It is a copy of an object on a vertex, face, particle or point.
    INSTANCE = auto()
    # It is a mesh that Geometry Nodes build and instance.
    GENERATED = auto()


@dataclass(eq=False)
class Occurrence:
    """One place where an object is drawn. It becomes a node in the file."""

    obj: bpy.types.Object
    role: Role
    world: Array
    # This is relative to the parent, or to the head of the parent's posed bone.
    matrix: Array
    parent: "Occurrence | None" = None
    bone: str = ""
    # This is the occurrence whose instance it belongs to.
    instancer: "Occurrence | None" = None
    # This says whether the instancer's Geometry Nodes make it.
    is_from_nodes: bool = False
    # This says whether the instancer puts it on a vertex or a face.
    is_on_element: bool = False
    # These stand for the other objects beside it, such as those in the same instance of a collection.
    scope: "dict[bpy.types.Object, Occurrence]" = field(default_factory=dict)
    hidden: Hiding = frozenset()
    # This is the part of `hidden` that does not come from the instancer.
    own_hidden: Hiding = frozenset()
    # This is False if instances stand in for the object, so that a render shows only those.
    is_drawn: bool = True
    geometry: Geometry | None = None
    # This says whether `geometry` is the result of the modifiers.
    is_applied: bool = False
    # This is the mesh that the applied modifiers start from, if the file holds that too.
    cage: Geometry | None = None
    # This says whether the cage is there only so that the source returns without what was baked.
    cage_needs_source: bool = False
    # This says whether `geometry` is a copy with baked materials, or with a UV map for them.
    has_baked_mesh: bool = False
    # These replace the materials of the slots that are linked to the object.
    baked_materials: dict[bpy.types.Material, bpy.types.Material] = field(default_factory=dict)
    # This says whether the file holds the object's own curve, text, lattice or similar data.
    keeps_data: bool = False
    # This says whether the object returns as an instancer.
    keeps_instances: bool = False
    # This says that only Keep Editable is the reason for either of those.
    is_for_source: bool = False
    # These are the Armature modifier that the file holds as a skin, and its armature.
    skin: bpy.types.ArmatureModifier | None = None
    rig: "Occurrence | None" = None
    state: ObjectState = field(default_factory=ObjectState)

    @property
    def is_editable(self) -> bool:
        """An instance is only a picture of an object, and has no stack or data of its own to keep."""
        return self.role in (Role.OBJECT, Role.MEMBER)

    @property
    def object_materials(self) -> dict[int, bpy.types.Material | None]:
        """Returns the materials of the geometry's slots that are linked to the object, by slot."""
        if self.geometry is None or self.role is Role.GENERATED:
            return {}
        slot_count = len(self.geometry.mesh.materials)
        return {
            slot: material and self.baked_materials.get(material, material)
            for slot, material in linked_materials(self.obj).items()
            if slot < slot_count
        }

    def world_matrix(self, bone: str = "") -> Array:
        """Returns the world matrix of the occurrence, or of one of its posed bones."""
        return self.world @ to_array(pose_bones(self.obj)[bone].matrix) if bone else self.world


def instanced_collection(obj: bpy.types.Object) -> bpy.types.Collection | None:
    return obj.instance_collection if obj.instance_type == "COLLECTION" else None
