"""Finds helpers: the objects that modifiers point to, such as cutters, lattices, curves and empties."""

from collections.abc import Callable, Iterable, Set

import bpy

from ....scene.aspects import Aspect
from ...data.modifiers import UNSTORED_TYPES
from ...rna.handlers import datablock_handler
from ...rna.members import members_of
from ...rna.reader import RecordReader


class HelperFinder:
    """Follows the links of modifiers, through node groups and collections, to the objects at their ends."""

    def __init__(
        self, stored_modifiers: Callable[[bpy.types.Object], list[bpy.types.Modifier]], kept: Set[Aspect]
    ) -> None:
        """`stored_modifiers` returns the modifiers of an object that the file will hold."""
        # These are all the helpers that have been found so far.
        self.found: set[bpy.types.Object] = set()
        # Node groups and collections link to these. Instances share them, and get no copies of them.
        self.shared: dict[bpy.types.Object, None] = {}
        self._stored_modifiers = stored_modifiers
        self._kept = kept
        self._links: dict[bpy.types.ID, list[bpy.types.ID]] = {}

    def with_helpers(self, objects: Iterable[bpy.types.Object]) -> list[bpy.types.Object]:
        """Returns the objects and, recursively, the targets of their modifiers."""
        pending = list(dict.fromkeys(objects))
        seen = set(pending)
        for obj in pending:  # The list grows as it is walked.
            for block in self._links_of(obj):
                if not isinstance(block, bpy.types.Object):
                    self._add_shared(block)
                    continue
                self.found.add(block)
                if block not in seen:
                    seen.add(block)
                    pending.append(block)
        return pending

    def _add_shared(self, start: bpy.types.ID) -> None:
        pending = [start]
        for block in pending:  # The list grows as it is walked.
            if isinstance(block, bpy.types.Object):
                self.found.add(block)
                self.shared[block] = None
            elif block not in self._links:
                pending += self._links_of(block)

    def _links_of(self, block: bpy.types.ID) -> list[bpy.types.ID]:
        """Returns the datablocks that a datablock links to directly."""
        if block in self._links:
            return self._links[block]
        links = self._links[block] = []
        # The reader is used only for the links that it meets, and its records are thrown away.
        reader = RecordReader(links.append, self._kept)
        if isinstance(block, bpy.types.Collection):
            links += block.all_objects
        elif isinstance(block, bpy.types.Object):
            modifiers = [item for item in self._stored_modifiers(block) if item.type not in UNSTORED_TYPES]
            reader.read_list(modifiers)
            if reader.keeps_source:
                reader.read_list(
                    filter(
                        None,
                        (block, block.data, *filter(None, (slot.material for slot in block.material_slots))),
                    )
                )
            elif isinstance(block.data, bpy.types.Curve) and (modifiers or block in self.found):
                links += filter(None, (getattr(block.data, name) for name in members_of(block.data).links))
        elif (handler := datablock_handler(block)) and (
            reader.keeps_source or not handler.is_held_by_formats
        ):
            reader.read(block)
        return links
