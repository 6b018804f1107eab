"""Builds one hierarchy of occurrences from a scene's objects and from the contents of their instances."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Set

import bpy
import numpy as np

from ....mesh.arrays import Array
from ....scene.aspects import Aspect, Inventory
from ....scene.model import parents_first
from ....scene.state import EXCLUDED, Hidden, Hiding
from ....scene.transforms import matrices_close, relative, translation
from ....storage.errors import UserError
from ...access import ancestors, pose_bones
from ...losses import BlenderLoss
from ..collections import hidden_by_collections
from ..instances import ON_ELEMENTS, Instance
from ..placement import head_to_tail, local_matrix, to_array
from ..visibility import global_hiding
from .occurrences import Occurrence, Role, instanced_collection

_Objects = Iterable[bpy.types.Object]


def with_members(objects: _Objects) -> list[bpy.types.Object]:
    """Returns the objects and, recursively, the objects of the collections that they instance."""
    found = list(objects)
    seen_collections = set()
    for obj in found:  # The list grows as it is walked.
        collection = instanced_collection(obj)
        if collection and collection not in seen_collections:
            seen_collections.add(collection)
            found.extend(collection.all_objects)
    return list(dict.fromkeys(found))


class HierarchyBuilder:
    """Makes the occurrences. An object whose parent is left out keeps its place in the world."""

    def __init__(
        self, skipped: Hiding, keeps_instances: Callable[[bpy.types.Object], bool], inventory: Inventory
    ) -> None:
        """Members of collection instances are left out if they are hidden in one of the `skipped` ways."""
        self._skipped = skipped
        self._keeps_instances = keeps_instances
        self._inventory = inventory
        self._members: dict[bpy.types.Collection, dict[bpy.types.Object, Hiding]] = {}
        # These are in an instance only because the modifiers of its members need them.
        self._helpers: dict[bpy.types.Collection, set[bpy.types.Object]] = {}

    def note_members(
        self, objects: _Objects, with_helpers: Callable[[_Objects], list[bpy.types.Object]]
    ) -> None:
        """Notes what the collection instances among these objects hold. Call this before revealing any."""
        for collection in filter(None, map(instanced_collection, objects)):
            if collection in self._members:
                continue
            chosen = {}
            for obj, inherited in hidden_by_collections(collection).items():
                hiding = inherited | global_hiding(obj)
                if not hiding & self._skipped:
                    chosen[obj] = hiding
            self._members[collection] = {obj: chosen.get(obj, EXCLUDED) for obj in with_helpers(chosen)}
            self._helpers[collection] = self._members[collection].keys() - chosen.keys()

    def build(
        self,
        objects: Mapping[bpy.types.Object, Hiding],
        unchosen: Set[bpy.types.Object],
        instances: Mapping[bpy.types.Object, list[Instance]],
    ) -> list[Occurrence]:
        """Returns the occurrences, with parents before their children. Every object must be evaluated."""
        occurrences = list(self._scope(objects, None, np.eye(4)))
        for occurrence in occurrences:
            occurrence.state.is_unchosen = occurrence.obj in unchosen
        for occurrence in occurrences:  # The list grows as it is walked.
            if not occurrence.is_editable:
                continue
            occurrence.keeps_instances = self._keeps_instances(occurrence.obj)
            if occurrence.keeps_instances and occurrence.state.is_unchosen:
                continue  # No viewer draws its instances, so they need no copies.
            contents = [
                *self._members_of(occurrence),
                *_copies(occurrence, instances.get(occurrence.obj, [])),
            ]
            for content in contents:
                content.state.is_unchosen |= occurrence.state.is_unchosen
            occurrences += contents
            _hide_for_instances(occurrence, has_instances=bool(contents))
        return occurrences

    def _members_of(self, instancer: Occurrence) -> Iterator[Occurrence]:
        collection = instanced_collection(instancer.obj)
        if collection is None:
            return
        offset = translation(-np.array(collection.instance_offset))
        for member in self._scope(self._members[collection], instancer, offset):
            member.own_hidden = member.hidden
            member.hidden |= instancer.hidden
            member.state.is_unchosen = member.obj in self._helpers[collection]
            yield member

    def _scope(
        self, objects: Mapping[bpy.types.Object, Hiding], instancer: Occurrence | None, offset: Array
    ) -> Iterator[Occurrence]:
        """Yields an occurrence for each object of the scene, or of one instance of a collection."""

        def nearest_parent(obj: bpy.types.Object) -> bpy.types.Object | None:
            parent = obj.parent
            while parent is not None and parent not in objects:
                parent = parent.parent
            return parent

        scope: dict[bpy.types.Object, Occurrence] = {}
        role = Role.MEMBER if instancer else Role.OBJECT
        for obj in parents_first(objects, nearest_parent):
            matrix = offset @ _require_finite(to_array(obj.matrix_world), obj)
            world = instancer.world @ matrix if instancer else matrix
            scope[obj] = Occurrence(
                obj,
                role,
                world,
                matrix,
                parent=instancer,
                instancer=instancer,
                scope=scope,
                hidden=objects[obj],
            )
            parent = nearest_parent(obj)
            if parent is not None:
                self._attach(scope[obj], scope[parent])
            yield scope[obj]

    def _attach(self, child: Occurrence, parent: Occurrence) -> None:
        """Puts an occurrence under its parent, unless a zero scale makes that impossible."""
        obj = child.obj
        bone = self._parent_bone(obj) if obj.parent == parent.obj else ""
        world = to_array(obj.matrix_world)
        frame = to_array(parent.obj.matrix_world)
        local = local_matrix(obj)
        if bone:
            pose_bone = pose_bones(parent.obj)[bone]
            frame = frame @ to_array(pose_bone.matrix)
            local = head_to_tail(pose_bone) @ local
        # The object's own transform holds even under a zero scale, but ignores constraints and paths.
        for matrix, tolerance in ((local, 1e-6), (relative(frame, world), 1e-3)):
            if matrices_close(frame @ matrix, world, tolerance):
                child.parent, child.bone, child.matrix = parent, bone, matrix
                return
        if not self._inventory.keeps_source:
            self._inventory.losses.add(BlenderLoss.FLAT_PARENTS, obj.name)

    def _parent_bone(self, obj: bpy.types.Object) -> str:
        """Returns the bone that the object's node goes under, and warns of a parent that no node can have."""
        parent = obj.parent
        if parent and parent.pose and obj.parent_type == "BONE" and obj.parent_bone in parent.pose.bones:
            return obj.parent_bone if Aspect.ARMATURES in self._inventory.kept else ""
        if self._inventory.keeps_source:
            return ""
        if obj.parent_type != "OBJECT" or (parent and getattr(parent.data, "use_path", False)):
            self._inventory.add(Aspect.SPECIAL_PARENTS, obj.name)
        return ""


def _copies(instancer: Occurrence, instances: list[Instance]) -> Iterator[Occurrence]:
    """Yields an occurrence for each instance on a vertex, face, particle or point."""
    for instance in instances:
        hidden = instancer.hidden
        if instance.is_on_element and instancer.obj in ancestors(instance.source):
            child = instancer.scope.get(instance.source)
            if child:  # The child was revealed for the capture, so it has copies even if it is hidden.
                hidden |= child.hidden - {Hidden.VIEW_LAYER}
            elif instancer.role is Role.MEMBER:
                continue
        yield Occurrence(
            instance.source,
            Role.GENERATED if instance.is_generated else Role.INSTANCE,
            _require_finite(instancer.world @ instance.matrix, instance.source),
            instance.matrix,
            parent=instancer,
            instancer=instancer,
            is_from_nodes=instance.is_from_nodes,
            is_on_element=instance.is_on_element,
            hidden=hidden,
            geometry=instance.geometry,
        )


def _require_finite(matrix: Array, obj: bpy.types.Object) -> Array:
    if not np.isfinite(matrix).all():
        raise UserError(f"the transform of '{obj.name}' is not finite")
    return matrix


def _hide_for_instances(occurrence: Occurrence, has_instances: bool) -> None:
    """Blender hides an instancer on request, and renders only the copies of an instanced child."""
    obj = occurrence.obj
    in_render = in_viewport = True
    if has_instances and obj.is_instancer and obj.type != "EMPTY":
        in_render, in_viewport = obj.show_instancer_for_render, obj.show_instancer_for_viewport
    instancer = occurrence
    parent = obj.parent if obj.parent and obj.parent.instance_type in ON_ELEMENTS else None
    if parent and occurrence.role is Role.MEMBER:
        in_render = in_viewport = False
    elif parent and parent in occurrence.scope:
        instancer = occurrence.scope[parent]
        in_render = False
    occurrence.is_drawn = in_render
    if instancer.keeps_instances and occurrence.role is Role.OBJECT:
        return  # The instancer returns, and Blender will do the hiding.
    if not in_render:
        occurrence.hidden |= {Hidden.RENDER}
    if not in_viewport:
        occurrence.hidden |= {Hidden.VIEW_LAYER}
