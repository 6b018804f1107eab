"""Finds the objects that modifiers refer to: empties, lattices, curves, cutters and the like."""

from collections.abc import Callable, Iterable
from typing import Any

import bpy

from ...data.modifiers import UNSTORED_TYPES, read_modifier
from ...data.node_capture import read_group
from ...rna.codec import StructReader, members_of


class Helpers:
    def __init__(self, stored: Callable[[bpy.types.Object], Iterable[bpy.types.Modifier]]) -> None:
        """`stored` gives the modifiers of an object that the file is to hold."""
        # All that any walk has found.
        self.found: set[bpy.types.Object] = set()
        # Those that node groups and collections refer to, which no instance has a copy of.
        self.shared: dict[bpy.types.Object, None] = {}
        self._stored = stored
        self._links: dict[bpy.types.ID, list[bpy.types.ID]] = {}

    def with_helpers(self, objects: Iterable[bpy.types.Object]) -> list[bpy.types.Object]:
        """With those that they refer to by themselves, however remotely."""
        walked = dict.fromkeys(objects)
        pending = list(walked)
        for obj in pending:  # It grows as it is walked.
            for block in self._links_of(obj):
                if not isinstance(block, bpy.types.Object):
                    self._add_shared(block)
                    continue
                self.found.add(block)
                if block not in walked:
                    walked[block] = None
                    pending.append(block)
        return pending

    def _add_shared(self, top: bpy.types.ID) -> None:
        pending = [top]
        for block in pending:  # It grows as it is walked.
            if isinstance(block, bpy.types.Object):
                self.found.add(block)
                self.shared[block] = None
            elif block not in self._links:
                pending += self._links_of(block)

    def _links_of(self, block: Any) -> list[bpy.types.ID]:
        if block not in self._links:
            links = self._links[block] = []
            reader = StructReader(links.append)
            if isinstance(block, bpy.types.Collection):
                links += block.all_objects
            elif isinstance(block, bpy.types.GeometryNodeTree):
                read_group(block, reader)
            elif isinstance(block, bpy.types.Object):
                modifiers = [each for each in self._stored(block) if each.type not in UNSTORED_TYPES]
                for modifier in modifiers:
                    read_modifier(modifier, reader)
                if isinstance(block.data, bpy.types.Curve) and (modifiers or block in self.found):
                    links += filter(
                        None, (getattr(block.data, name) for name in members_of(block.data).links)
                    )
        return self._links[block]
