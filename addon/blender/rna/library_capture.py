"""Stores each datablock that modifiers refer to, once."""

from collections.abc import Callable, Mapping
from typing import Any

import bpy

from ...scene.aspects import Aspect, Inventory
from ...scene.stacks import Library, Named, Reference, StoredCollection, Table
from ..data.curves import returns_whole
from ..data.images import store_image
from ..data.node_capture import read_group
from ..losses import BlenderLoss
from ..objects.capture.unsupported import note_animation
from .codec import StructReader
from .custom_properties import custom_keys

BUILT_IN_FONT = "<builtin>"


class LibraryCapture:
    def __init__(
        self,
        object_id: Callable[[bpy.types.Object], int | None],
        scene_collections: Mapping[bpy.types.Collection, int],
        inventory: Inventory,
    ) -> None:
        self.library = Library()
        self.materials: list[bpy.types.Material] = []
        # Those that lack something, or that refer to one that does.
        self.partial: set[bpy.types.ID] = set()
        self._object_id = object_id
        self._scene_collections = scene_collections
        self._inventory = inventory
        self._references: dict[bpy.types.ID, Reference | None] = {}

    def refer(self, block: Any) -> Reference | None:
        """None if it cannot be stored."""
        if block not in self._references:
            self._references[block] = None  # Until it is complete, so that none can hold itself.
            self._references[block] = None if block.is_missing else self._store(block)
        return self._references[block]

    def _store(self, block: Any) -> Reference | None:
        library = self.library
        if isinstance(block, bpy.types.Object):
            number = self._object_id(block)
            if not returns_whole(block):
                self.partial.add(block)
            return None if number is None else Reference(Table.OBJECTS, number)
        if isinstance(block, bpy.types.Collection):
            return add_to(library.collections, Table.COLLECTIONS, self._read_collection(block))
        if isinstance(block, bpy.types.Material) and Aspect.MATERIALS in self._inventory.kept:
            self.materials.append(block)
            return add_to(library.materials, Table.MATERIALS, block.name)
        if isinstance(block, bpy.types.Image) and (image := store_image(block)):
            return add_to(library.images, Table.IMAGES, image)
        if isinstance(block, bpy.types.VectorFont) and block.filepath == BUILT_IN_FONT:
            return Reference(Table.FONTS, 0)
        if isinstance(block, bpy.types.GeometryNodeTree | bpy.types.Texture):
            return self._store_with_links(block)
        return None

    def _store_with_links(self, block: Any) -> Reference:
        def refer(other: bpy.types.ID) -> Reference | None:
            reference = self.refer(other)
            if other in self.partial:
                self.partial.add(block)
            return reference

        reader = StructReader(refer)
        if isinstance(block, bpy.types.Texture):
            reader.read(block, texture := Named(block.type, block.name))
            reader.omitted += ["nodes"] * bool(block.use_nodes and block.node_tree)
            reference = add_to(self.library.textures, Table.TEXTURES, texture)
        else:
            reference = add_to(self.library.node_groups, Table.NODE_GROUPS, read_group(block, reader))
        note_animation(block, block.name, self._inventory)
        for key in custom_keys(block):
            self._inventory.add(Aspect.OTHER_SETTINGS, block.name, f"custom property {key}")
        for what in reader.omitted:
            self.partial.add(block)
            self._inventory.losses.add(BlenderLoss.MODIFIER_DATA, block.name, what)
        return reference

    def _read_collection(self, collection: bpy.types.Collection) -> StoredCollection:
        objects, children = (
            [each.index for each in map(self.refer, members) if each]
            for members in (collection.objects, collection.children)
        )
        if not self.partial.isdisjoint(collection.all_objects):
            self.partial.add(collection)
        return StoredCollection(collection.name, objects, children, self._scene_collections.get(collection))


def add_to(items: list[Any], table: Table, item: Any) -> Reference:
    items.append(item)
    return Reference(table, len(items) - 1)
