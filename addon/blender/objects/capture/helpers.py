"""Finds helpers: the objects that others point to, such as cutters, constraint targets and widgets."""

from collections.abc import Callable, Iterable, Set

import bpy

from ....scene.aspects import Aspect
from ...data.modifiers import UNSTORED_TYPES
from ...rna.handlers import datablock_handler
from ...rna.members import members_of
from ...rna.reader import RecordReader
from ..instances import ON_ELEMENTS
from .occurrences import instanced_collection

_StoredModifiers = Callable[[bpy.types.Object], list[bpy.types.Modifier]]


class HelperFinder:
    """Follows the links that a file will hold, through node groups and collections, to their objects."""

    def __init__(
        self, stored_modifiers: _StoredModifiers, kept: Set[Aspect], object_users: Set[bpy.types.ID]
    ) -> None:
        """`stored_modifiers` returns the modifiers of an object that the file will hold.

        Only the `object_users` are searched for links, since no other datablock leads to an object.
        """
        # These are all the helpers that have been found so far.
        self.found: set[bpy.types.Object] = set()
        # Node groups and collections link to these. Instances share them, and get no copies of them.
        self.shared: dict[bpy.types.Object, None] = {}
        self._stored_modifiers = stored_modifiers
        self._kept = kept
        self._object_users = object_users
        self._links: dict[bpy.types.ID, list[bpy.types.ID]] = {}
        self._followed: set[bpy.types.ID] = set()
        self._needs_own_space: dict[bpy.types.Collection, bool] = {}

    def with_helpers(self, objects: Iterable[bpy.types.Object]) -> list[bpy.types.Object]:
        """Returns the objects and, recursively, the objects that they link to directly."""
        pending = list(dict.fromkeys(objects))
        seen = set(pending)
        for obj in pending:  # The list grows as it is walked.
            for block in (*self._links_of(obj), *self._links_of_data(obj)):
                if not isinstance(block, bpy.types.Object):
                    self.add_shared(block)
                    continue
                self.found.add(block)
                if block not in seen:
                    seen.add(block)
                    pending.append(block)
        return pending

    def add_shared(self, start: bpy.types.ID) -> None:
        """Notes the objects that a datablock links to, at any depth."""
        pending = [start]
        for block in pending:  # The list grows as it is walked.
            if isinstance(block, bpy.types.Object):
                self.found.add(block)
                self.shared[block] = None
            elif block not in self._followed:
                self._followed.add(block)
                pending += self._links_of(block)

    def keeps_instances(self, obj: bpy.types.Object) -> bool:
        """Tells whether an object must return as an instancer, and not as a parent of copies."""
        collection = instanced_collection(obj)
        if not (collection or obj.instance_type in ON_ELEMENTS) or Aspect.MODIFIERS not in self._kept:
            return False
        if Aspect.SOURCE in self._kept or obj in self.found:
            return True
        if collection is None:
            # A copy on a vertex or a face has no copies of its modifiers' targets beside it.
            return any(map(self._has_targets, _instanced_children(obj)))
        if collection not in self._needs_own_space:
            self._needs_own_space[collection] = any(map(self._depends_on_place, collection.all_objects))
        return self._needs_own_space[collection]

    def _has_targets(self, obj: bpy.types.Object) -> bool:
        is_linked = any(isinstance(block, bpy.types.Object) for block in self._links_of(obj))
        return is_linked or self._depends_on_place(obj)

    def _depends_on_place(self, obj: bpy.types.Object) -> bool:
        """Tells whether an object's modifiers would give another result if it and its targets were moved."""
        if any(getattr(item, "texture_coords", "") == "GLOBAL" for item in self._stored_modifiers(obj)):
            return True
        pending = [block for block in self._links_of(obj) if not isinstance(block, bpy.types.Object)]
        seen = set(pending)
        for block in pending:  # The list grows as it is walked.
            if isinstance(block, bpy.types.Object):
                return True
            pending += set(self._links_of(block)) - seen
            seen.update(self._links_of(block))
        return False

    def _links_of_data(self, obj: bpy.types.Object) -> list[bpy.types.ID]:
        """Returns the links that count only if the object returns as a curve or as an instancer."""
        links: list[bpy.types.ID] = []
        if isinstance(obj.data, bpy.types.Curve) and (obj in self.found or self._stored_modifiers(obj)):
            links += filter(None, (getattr(obj.data, name) for name in members_of(obj.data).links))
        if obj in self.found and obj.parent and obj.parent.instance_type in ON_ELEMENTS:
            links.append(obj.parent)  # Below such a parent, an object is left out of scattered collections.
        if self.keeps_instances(obj):
            collection = instanced_collection(obj)
            links += [collection] if collection else _instanced_children(obj)
        return links

    def _links_of(self, block: bpy.types.ID) -> list[bpy.types.ID]:
        """Returns the datablocks that a datablock links to directly."""
        if block in self._links:
            return self._links[block]
        links = self._links[block] = []
        if block not in self._object_users:
            return links
        # The reader is used only for the links that it meets, and its records are thrown away.
        reader = RecordReader(links.append, self._kept)
        if isinstance(block, bpy.types.Collection):
            links += block.all_objects
        elif isinstance(block, bpy.types.Object):
            reader.read_list(
                item for item in self._stored_modifiers(block) if item.type not in UNSTORED_TYPES
            )
            if reader.keeps_source:
                reader.read_list(filter(None, (block, block.data)))
                if Aspect.MATERIALS in self._kept:
                    links += filter(None, (slot.material for slot in block.material_slots))
        elif (handler := datablock_handler(block)) and (
            reader.keeps_source or not handler.is_held_by_formats
        ):
            reader.read(block)
        return links


def object_users() -> set[bpy.types.ID]:
    """Returns the datablocks that refer to an object in any way, directly or through others."""
    users = bpy.data.user_map()
    pending = [user for obj in bpy.data.objects for user in users[obj]]
    pending += [obj for obj in bpy.data.objects if obj.type == "META"]  # A family is tied by its names.
    found = set()
    while pending:
        if (block := pending.pop()) not in found:
            found.add(block)
            pending += users.get(block, ())
    return found


def _instanced_children(instancer: bpy.types.Object) -> list[bpy.types.Object]:
    """Returns what an object puts on its vertices or faces. In a scene, only that scene's objects count."""
    return [child for child in instancer.children_recursive if child.users_scene or not instancer.users_scene]
