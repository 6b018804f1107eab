"""Handles collections, and their places in a view layer."""

from contextlib import suppress
from typing import Any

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

    def read_contents(self, block: Any, record: Record, reader: RecordReader) -> None:
        record.lists["objects"] = reader.read_links(block.objects, "object")
        record.lists["children"] = reader.read_links(block.children, "collection")
        for name, entries in (("objects", block.collection_objects), ("children", block.collection_children)):
            for item, entry in zip(record.lists[name], entries, strict=True):
                if entry.light_linking.link_state == "EXCLUDE":
                    item.settings["link_state"] = "EXCLUDE"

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
        _exclude_from_light(
            struct.objects, struct.collection_objects, record.lists.get("objects", []), writer
        )
        _exclude_from_light(
            struct.children, struct.collection_children, record.lists.get("children", []), writer
        )


def _exclude_from_light(members: Any, entries: Any, items: list[Record], writer: RecordWriter) -> None:
    """Restores which members a light's linking collection excludes. `entries` has one for each member."""
    excluded = (item for item in items if item.text("link_state") == "EXCLUDE")
    if blocks := {writer.resolve(index) for item in excluded for index in item.links.values()}:
        for member, entry in zip(members, entries, strict=True):
            if member in blocks:
                entry.light_linking.link_state = "EXCLUDE"


@register
class LayerCollectionHandler(Handler[bpy.types.LayerCollection]):
    rna_type = "LayerCollection"
    stores_changes_only = True
    skipped = names("name collection children")
