"""Each place where an object is drawn, in one hierarchy with the contents of instances."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from enum import Enum, auto

import bpy
import numpy as np

from ....mesh.arrays import Array
from ....scene.aspects import Aspect, Inventory
from ....scene.model import parents_first
from ....scene.state import UNSEEN, Hidden, ObjectState
from ....scene.transforms import matrices_close, relative, translation
from ....storage.errors import UserError
from ...access import linked_materials
from ...losses import BlenderLoss
from ..collections import hidden_by_collections
from ..geometry import Geometry
from ..instances import ON_ELEMENTS, Instance
from ..placement import local_matrix, to_array
from ..visibility import disabled

Hiding = frozenset[Hidden]


class Role(Enum):
    OBJECT = auto()
    MEMBER = auto()  # of an instanced collection
    INSTANCE = auto()  # a copy of an object, on a vertex, face, particle or point
    GENERATED = auto()  # a mesh that Geometry Nodes build and instance


@dataclass(eq=False)
class Occurrence:
    obj: bpy.types.Object
    role: Role
    world: Array
    # Relative to the parent; or to the head of its bone, as that is posed.
    matrix: Array
    parent: "Occurrence | None" = None
    bone: str = ""
    # Whose instance it belongs to.
    instancer: "Occurrence | None" = None
    # Whether the Geometry Nodes of that make it.
    is_from_nodes: bool = False
    # The occurrences that stand for other objects beside it, as in the same instance of a collection.
    scope: "dict[bpy.types.Object, Occurrence]" = field(default_factory=dict)
    hidden: Hiding = frozenset()
    # Those of `hidden` that it does not have from its instancer.
    own_hidden: Hiding = frozenset()
    # False where instances stand in for it, so that a render has only those.
    is_drawn: bool = True
    geometry: Geometry | None = None
    # Whether that is the result of its modifiers.
    is_applied: bool = False
    # What those start from, where the file holds that too: a mesh, or its own curve, text or lattice.
    cage: Geometry | None = None
    keeps_shape: bool = False
    # The Armature modifier that the file holds as a skin, and its armature.
    skin: bpy.types.ArmatureModifier | None = None
    rig: "Occurrence | None" = None
    state: ObjectState = field(default_factory=ObjectState)

    @property
    def object_materials(self) -> dict[int, bpy.types.Material | None]:
        """The slots of its geometry that are linked to the object."""
        if self.geometry is None or self.role is Role.GENERATED:
            return {}
        linked = linked_materials(self.obj)
        return {index: each for index, each in linked.items() if index < len(self.geometry.mesh.materials)}

    def frame(self, bone: str = "") -> Array:
        return self.world @ to_array(self.obj.pose.bones[bone].matrix) if bone else self.world


def instanced_collection(obj: bpy.types.Object) -> bpy.types.Collection | None:
    return obj.instance_collection if obj.instance_type == "COLLECTION" else None


def with_members(objects: Iterable[bpy.types.Object]) -> list[bpy.types.Object]:
    """With all that their collection instances hold, however deeply."""
    found, seen = list(objects), set()
    for obj in found:  # It grows as it is walked.
        if (collection := instanced_collection(obj)) and collection not in seen:
            seen.add(collection)
            found.extend(collection.all_objects)
    return list(dict.fromkeys(found))


class Hierarchy:
    """Needs every object to be evaluated. An object whose parent is left out keeps its place in the world."""

    def __init__(
        self, instances: Mapping[bpy.types.Object, list[Instance]], skipped: Hiding, inventory: Inventory
    ) -> None:
        """Members of collection instances that are hidden in one of the `skipped` ways are left out."""
        self._instances = instances
        self._skipped = skipped
        self._inventory = inventory
        self._members: dict[bpy.types.Collection, dict[bpy.types.Object, Hiding]] = {}
        self._unchosen: dict[bpy.types.Collection, set[bpy.types.Object]] = {}

    def build(
        self, objects: Mapping[bpy.types.Object, Hiding], unchosen: Set[bpy.types.Object]
    ) -> list[Occurrence]:
        """Parents come before their children."""
        found = list(self._scope(objects, None, np.eye(4)))
        for each in found:
            each.state.is_unchosen = each.obj in unchosen
        for each in found:  # It grows as it is walked.
            if each.role in (Role.OBJECT, Role.MEMBER):
                count = len(found)
                found += self._contents(each)
                for content in found[count:]:
                    content.state.is_unchosen |= each.state.is_unchosen
                _hide_for_instances(each, len(found) > count)
        return found

    def note_members(
        self,
        objects: Iterable[bpy.types.Object],
        with_helpers: Callable[[Iterable[bpy.types.Object]], list[bpy.types.Object]],
    ) -> None:
        """Call this while they are still hidden."""
        for collection in filter(None, map(instanced_collection, objects)):
            if collection not in self._members:
                ways = {obj: each | disabled(obj) for obj, each in hidden_by_collections(collection).items()}
                shown = {obj: each for obj, each in ways.items() if not each & self._skipped}
                self._members[collection] = {obj: shown.get(obj, UNSEEN) for obj in with_helpers(shown)}
                self._unchosen[collection] = self._members[collection].keys() - shown.keys()

    def _contents(self, instancer: Occurrence) -> Iterator[Occurrence]:
        if collection := instanced_collection(instancer.obj):
            offset = translation(-np.array(collection.instance_offset))
            for member in self._scope(self._members[collection], instancer, offset):
                member.own_hidden, member.hidden = member.hidden, member.hidden | instancer.hidden
                member.state.is_unchosen = member.obj in self._unchosen[collection]
                yield member
        for source, matrix, geometry, is_generated, is_from_nodes in self._instances.get(instancer.obj, ()):
            hidden = instancer.hidden
            if instancer.obj.instance_type in ON_ELEMENTS and source.parent == instancer.obj:
                if child := instancer.scope.get(source):  # It was revealed, and so copied, whatever it is.
                    hidden |= child.hidden - {Hidden.VIEW_LAYER}
                elif instancer.role is Role.MEMBER:
                    continue
            role = Role.GENERATED if is_generated else Role.INSTANCE
            copy = Occurrence(source, role, _finite(instancer.world @ matrix, source), matrix, instancer)
            copy.instancer, copy.hidden, copy.geometry = instancer, hidden, geometry
            copy.is_from_nodes = is_from_nodes
            yield copy

    def _scope(
        self, objects: Mapping[bpy.types.Object, Hiding], instancer: Occurrence | None, offset: Array
    ) -> Iterator[Occurrence]:
        def nearest_parent(obj: bpy.types.Object) -> bpy.types.Object | None:
            parent = obj.parent
            while parent is not None and parent not in objects:
                parent = parent.parent
            return parent

        scope: dict[bpy.types.Object, Occurrence] = {}
        for obj in parents_first(objects, nearest_parent):
            matrix = offset @ _finite(to_array(obj.matrix_world), obj)
            world = instancer.world @ matrix if instancer else matrix
            role = Role.MEMBER if instancer else Role.OBJECT
            found = scope[obj] = Occurrence(
                obj, role, world, matrix, instancer, "", instancer, scope=scope, hidden=objects[obj]
            )
            if (parent := nearest_parent(obj)) is not None:
                self._attach(found, scope[parent])
            yield found

    def _attach(self, child: Occurrence, parent: Occurrence) -> None:
        obj, bone = child.obj, ""
        frame, world = to_array(parent.obj.matrix_world), to_array(obj.matrix_world)
        if obj.parent == parent.obj:
            if obj.parent_type == "BONE" and parent.obj.pose and obj.parent_bone in parent.obj.pose.bones:
                bone = obj.parent_bone if Aspect.ARMATURES in self._inventory.kept else ""
            elif obj.parent_type != "OBJECT" or getattr(parent.obj.data, "use_path", False):
                self._inventory.add(Aspect.SPECIAL_PARENTS, obj.name)
        if bone:
            frame = frame @ to_array(parent.obj.pose.bones[bone].matrix)
        # Its own transform holds even under a zero scale, but knows nothing of constraints, paths or
        # vertices.
        own = local_matrix(obj)
        if bone:
            own = translation(np.array([0, parent.obj.pose.bones[bone].bone.length, 0])) @ own
        for matrix, tolerance in ((own, 1e-6), (relative(frame, world), 1e-3)):
            if matrices_close(frame @ matrix, world, tolerance):
                child.parent, child.bone, child.matrix = parent, bone, matrix
                return
        self._inventory.losses.add(BlenderLoss.FLAT_PARENTS, obj.name)


def _finite(matrix: Array, obj: bpy.types.Object) -> Array:
    if not np.isfinite(matrix).all():
        raise UserError(f"the transform of '{obj.name}' is not finite")
    return matrix


def _hide_for_instances(occurrence: Occurrence, has_instances: bool) -> None:
    """Blender hides an instancer on request, and always renders only the copies of its children."""
    obj = occurrence.obj
    in_render = in_view = True
    if has_instances and obj.is_instancer and obj.type != "EMPTY":
        in_render, in_view = obj.show_instancer_for_render, obj.show_instancer_for_viewport
    if obj.parent and obj.parent.instance_type in ON_ELEMENTS and obj.parent in occurrence.scope:
        in_render, in_view = False, in_view and occurrence.role is Role.OBJECT
    occurrence.is_drawn = in_render
    occurrence.hidden |= frozenset([Hidden.RENDER] * (not in_render) + [Hidden.VIEW_LAYER] * (not in_view))
