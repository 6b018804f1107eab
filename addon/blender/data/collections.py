"""Handles collections, and their places in a view layer."""

from contextlib import suppress

import bpy

from ...scene.losses import Losses
from ...scene.records import Record
from ..rna.handlers import DatablockHandler, Handler, names, register
from ..rna.reader import RecordReader
from ..rna.writer import RecordWriter
from ..temporary import Scratch


@register
class CollectionHandler(DatablockHandler[bpy.types.Collection]):
    rna_type = "Collection"
    stores_changes_only = True
    skipped = DatablockHandler.skipped | names(
        "objects all_objects children collection_objects collection_children exporters"
    )

    def new_sample(self, struct: bpy.types.Collection, scratch: Scratch) -> bpy.types.Collection:
        return scratch.add(bpy.data.collections.new(""))

    def read_contents(self, block: bpy.types.Collection, record: Record, reader: RecordReader) -> None:
        record.lists["objects"] = reader.read_links(block.objects, "object")
        record.lists["children"] = reader.read_links(block.children, "collection")

    def create(self, record: Record, losses: Losses) -> bpy.types.Collection:
        return bpy.data.collections.new(record.name)

    def write(self, struct: bpy.types.Collection, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record, writer)
        members = set(struct.objects)
        for item in record.lists.get("objects", ()):
            if obj := writer.linked(item, "object", bpy.types.Object):
                # A Boolean modifier cuts in the order of the objects, so each one goes to the end.
                if obj in members:
                    struct.objects.unlink(obj)
                struct.objects.link(obj)
                members.add(obj)
        for item in record.lists.get("children", ()):
            if child := writer.linked(item, "collection", bpy.types.Collection):
                with suppress(RuntimeError):  # The child is there already, or it holds this collection.
                    struct.children.link(child)


@register
class LayerCollectionHandler(Handler[bpy.types.LayerCollection]):
    rna_type = "LayerCollection"
    stores_changes_only = True
    skipped = names("name collection children")
