"""Handles armatures. Formats hold the bones at rest, as joints, and the source has them as built."""

from dataclasses import replace

import bpy

from ...scene.aspects import Aspect
from ...scene.losses import Losses
from ...scene.records import Record
from ...storage.names import shortened
from ..objects.edit_bones import MAX_BONES, REST_SETTINGS, add_bones, can_build, editing_bones, read_rest
from ..rna.handlers import DatablockHandler, Handler, names, register
from ..rna.reader import RecordReader
from ..rna.writer import RecordWriter
from ..temporary import Scratch


@register
class ArmatureHandler(DatablockHandler[bpy.types.Armature]):
    rna_type = "Armature"
    is_held_by_formats = True
    aspect = Aspect.ARMATURES
    warning = Aspect.BONE_SETTINGS
    stores_changes_only = True
    skipped = DatablockHandler.skipped | names("bones edit_bones collections collections_all")
    warn_only = names("pose_position")
    source_members = DatablockHandler.source_members | names("pose_position")

    def new_sample(self, struct: bpy.types.Armature, scratch: Scratch) -> bpy.types.Armature:
        return scratch.add(bpy.data.armatures.new(""))

    def read_contents(self, block: bpy.types.Armature, record: Record, reader: RecordReader) -> None:
        """Adds the bones at rest, unless the source has them."""
        if not reader.keeps_source:
            record.lists["bones"] = [read_rest(bone) for bone in block.bones]

    def create(self, record: Record, losses: Losses) -> bpy.types.Armature | None:
        if "bones" not in record.lists and record.source is None:
            return None
        return bpy.data.armatures.new(record.name)

    def write(self, struct: bpy.types.Armature, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record, writer)
        if "bones" in record.lists and not struct.bones:
            _replace_bones(struct, record.lists["bones"], writer)

    def read_source(self, struct: bpy.types.Armature, source: Record, reader: RecordReader) -> None:
        super().read_source(struct, source, reader)
        collections = list(struct.collections)
        for collection in collections:  # The list grows as it is walked, so parents come first.
            collections += collection.children
        indices = {collection.name: index for index, collection in enumerate(collections)}
        source.lists["collections"] = [_read_collection(item, indices, reader) for item in collections]
        source.lists["bones"] = [_read_bone(bone, indices, reader) for bone in struct.bones]

    def write_source(self, struct: bpy.types.Armature, source: Record, writer: RecordWriter) -> None:
        """The bones come first, because the armature's drivers can refer to them."""
        records = source.lists.get("bones", [])
        _replace_bones(struct, records, writer)
        collections = _replace_collections(struct, source.lists.get("collections", []), writer)
        for record in records:
            if bone := struct.bones.get(record.name):
                _write_bone(bone, record, collections, writer)
        super().write_source(struct, source, writer)


@register
class BoneCollectionHandler(Handler[bpy.types.BoneCollection]):
    rna_type = "BoneCollection"
    has_custom_properties = True
    stores_changes_only = True
    skipped = names("name bones children parent child_number")
    true_defaults = {"is_visible": True, "is_expanded": False}


def _read_collection(
    collection: bpy.types.BoneCollection, indices: dict[str, int], reader: RecordReader
) -> Record:
    record = reader.read(collection, f"bone collection {collection.name}: ")
    record.name = collection.name
    if collection.parent:
        record.settings["parent"] = indices[collection.parent.name]
    return record


def _read_bone(bone: bpy.types.Bone, collection_indices: dict[str, int], reader: RecordReader) -> Record:
    record = reader.read(bone, f"{bone.name}: ")
    record.name = bone.name
    record.settings |= read_rest(bone).settings
    if bone.use_connect:
        record.settings["use_connect"] = True
    if bone.collections:
        record.settings["collections"] = sorted(collection_indices[item.name] for item in bone.collections)
    return record


def _replace_bones(armature: bpy.types.Armature, records: list[Record], writer: RecordWriter) -> None:
    """Builds the bones anew. If a record is damaged, those that the importer has made stay.

    No bone is renamed, since Blender would rename vertex groups with it. Whatever refers to a bone does so by
    name, and so finds the new one.
    """
    if not can_build(records) or (armature.bones and not records):
        writer.refuse("bones")
        return
    with editing_bones(armature) as edit_bones:
        for edit_bone in list(edit_bones):
            edit_bones.remove(edit_bone)
        add_bones(edit_bones, records)
    for record in records:
        bone = armature.bones.get(record.name)
        if bone is None:  # Blender drops a bone that is too short, and cuts a name that is too long.
            writer.refuse(f"bone {record.name}")
        elif "parent" in record.settings and bone.parent is None:
            writer.refuse(f"{record.name}: parent")


def _replace_collections(
    armature: bpy.types.Armature, records: list[Record], writer: RecordWriter
) -> dict[int | None, bpy.types.BoneCollection]:
    """Builds the bone collections anew, and returns them by their indices."""
    while armature.collections:
        armature.collections.remove(armature.collections[-1])
    collections: dict[int | None, bpy.types.BoneCollection] = {}
    if len(records) > MAX_BONES:
        writer.refuse("bone collections")
        return collections
    for index, record in enumerate(records):
        prefix = f"bone collection {record.name}: "
        parent = collections.get(record.integer("parent"))
        if parent is None and "parent" in record.settings:
            writer.refuse(f"{prefix}parent")
        collections[index] = armature.collections.new(shortened(record.name), parent=parent)
        writer.write(collections[index], record.without({"parent"}), prefix)
    return collections


def _write_bone(
    bone: bpy.types.Bone,
    record: Record,
    collections: dict[int | None, bpy.types.BoneCollection],
    writer: RecordWriter,
) -> None:
    settings = replace(record.without(REST_SETTINGS), source=record.source or Record())
    writer.write(bone, settings, f"{bone.name}: ")
    for index in record.array("collections"):
        if isinstance(index, int | float) and index in collections:
            collections[int(index)].assign(bone)
        else:
            writer.refuse(f"{bone.name}: collections")
