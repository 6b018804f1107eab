"""Stores how an object instances a collection or its children, so that it can return as an instancer."""

import bpy

from ...scene.records import Record
from ..rna.reader import RecordReader
from ..rna.values import assign
from ..rna.writer import RecordWriter

_SETTINGS = (
    *("use_instance_vertices_rotation", "use_instance_faces_scale", "instance_faces_scale"),
    *("show_instancer_for_viewport", "show_instancer_for_render", "instance_type"),
)


def read_instancing(obj: bpy.types.Object, reader: RecordReader) -> Record:
    record = Record()
    for name in (*_SETTINGS, "instance_collection"):
        reader.read_value(record, name, getattr(obj, name))
    return record


def write_instancing(obj: bpy.types.Object, record: Record, writer: RecordWriter) -> bool:
    """Makes an object an instancer again. Returns False, and leaves it plain, if Blender refuses that."""
    collection = record.links.get("instance_collection")
    is_taken = collection is None or writer.link(obj, "instance_collection", collection)
    is_taken = is_taken and all(assign(obj, name, record.settings.get(name)) for name in _SETTINGS)
    if not is_taken:
        obj.instance_type = "NONE"
    return is_taken
