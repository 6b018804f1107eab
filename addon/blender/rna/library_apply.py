"""Makes the datablocks that modifiers refer to, each when it is first needed."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import bpy

from ...scene.losses import Losses
from ...scene.stacks import Library, Named, NodeGroup, Reference, StoredCollection, Table
from ...storage.names import name_stem
from ..data.images import restore_image
from ..data.node_apply import GroupBuilder
from ..data.node_capture import read_group
from ..losses import BlenderLoss
from .codec import StructReader, StructWriter
from .library_capture import BUILT_IN_FONT


class LibraryApply:
    def __init__(
        self,
        library: Library,
        find_object: Callable[[int], bpy.types.Object | None],
        materials: Mapping[str, list[bpy.types.Material]],
        collections: Mapping[int, bpy.types.Collection],
        losses: Losses,
    ) -> None:
        """`materials` and `collections` are those that the import has made already."""
        # Those in which something was refused, and of these the ones that lack a node.
        self.doubtful: set[bpy.types.ID] = set()
        self.broken: set[bpy.types.ID] = set()
        self._find_object = find_object
        self._materials = materials
        self._collections = collections
        self._losses = losses
        self._old_groups: list[Any] = []
        if library.node_groups:
            self._old_groups = [each for each in bpy.data.node_groups if each.type == "GEOMETRY"]
        self._blocks: dict[Reference, bpy.types.ID | None] = {}
        self._tables: dict[Table, tuple[list[Any], Callable[[Any], Any]]] = {
            Table.COLLECTIONS: (library.collections, self._make_collection),
            Table.NODE_GROUPS: (library.node_groups, self._make_group),
            Table.TEXTURES: (library.textures, self._make_texture),
            Table.IMAGES: (library.images, restore_image),
            Table.MATERIALS: (library.materials, self.material),
            Table.FONTS: ([BUILT_IN_FONT], _built_in_font),
        }

    def resolve(self, reference: Reference) -> bpy.types.ID | None:
        if reference.table is Table.OBJECTS:
            return self._find_object(reference.index)
        if reference not in self._blocks:
            self._blocks[reference] = None  # Until it is complete, so that none can hold itself.
            records, make = self._tables.get(reference.table, ([], str))
            if 0 <= reference.index < len(records):
                self._blocks[reference] = make(records[reference.index])
        return self._blocks[reference]

    def material(self, name: str) -> bpy.types.Material | None:
        return next(iter(self._materials.get(name, ())), None)

    def _make_collection(self, record: StoredCollection) -> bpy.types.Collection:
        """Unless it was restored with the scene's, it is in no scene, and its objects stay where they are."""
        known = (
            self._collections.get(record.in_scene)
            if record.in_scene is not None and record.in_scene >= 0
            else None
        )
        collection = known or bpy.data.collections.new(record.name)
        for obj in dict.fromkeys(filter(None, map(self._find_object, record.objects))):
            if obj.name in collection.objects:  # Their order is that of a Boolean's cuts.
                collection.objects.unlink(obj)
            collection.objects.link(obj)
        for index in record.children:
            child: Any = self.resolve(Reference(Table.COLLECTIONS, index))
            if child and not known and child.name not in collection.children:
                collection.children.link(child)
        return collection

    def _make_texture(self, record: Named) -> bpy.types.Texture | None:
        kind: Any = record.type
        try:
            texture = bpy.data.textures.new(record.name, kind)
        except TypeError:
            return None
        writer = StructWriter(self.resolve)
        writer.write(texture, record)
        self._note(texture, record.name, writer)
        return texture

    def _make_group(self, record: NodeGroup) -> bpy.types.NodeTree:
        builder = GroupBuilder(record, writer := StructWriter(self.resolve))
        builder.build()
        tree = builder.tree
        # By its name too, since an artist who has renamed a copy means to keep it apart.
        olds = [
            each
            for each in self._old_groups
            if name_stem(each.name) == name_stem(record.name) and len(each.nodes) == len(tree.nodes)
        ]
        content = _content(tree) if olds else None
        if equal := next((each for each in olds if _content(each) == content), None):
            bpy.data.node_groups.remove(tree)
            tree = equal
        for node in builder.missing:
            self._losses.add(BlenderLoss.MISSING_NODES, record.name, node)
        if builder.missing or not self.broken.isdisjoint(writer.linked):
            self.broken.add(tree)
        self._note(tree, record.name, writer)
        return tree

    def _note(self, block: bpy.types.ID, name: str, writer: StructWriter) -> None:
        for what in writer.refused:
            self._losses.add(BlenderLoss.REFUSED_SETTINGS, name, what)
        if writer.refused or not self.doubtful.isdisjoint(writer.linked):
            self.doubtful.add(block)


def _built_in_font(path: str) -> bpy.types.VectorFont:
    return next((each for each in bpy.data.fonts if each.filepath == path), None) or bpy.data.fonts.load(path)


def _content(tree: Any) -> tuple[NodeGroup, list[str]]:
    reader = StructReader(lambda block: Reference(Table.OBJECTS, block.session_uid))
    return replace(read_group(tree, reader), name=""), reader.omitted
