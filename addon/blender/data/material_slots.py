"""Stores the material slots of a mesh, a curve or any other object data."""

import bpy

from ...scene.aspects import Aspect
from ...scene.records import Record
from ..rna.reader import RecordReader
from ..rna.writer import RecordWriter

_HasMaterials = bpy.types.Mesh | bpy.types.Curve | bpy.types.MetaBall


def read_material_slots(data: _HasMaterials, record: Record, reader: RecordReader) -> None:
    slots = [material if Aspect.MATERIALS in reader.kept else None for material in data.materials]
    record.lists["materials"] = reader.read_links(slots, "material")


def write_material_slots(data: _HasMaterials, record: Record, writer: RecordWriter) -> None:
    for index, slot in enumerate(record.lists.get("materials", ())):
        material = writer.linked(slot, "material", bpy.types.Material)
        if index < len(data.materials):
            data.materials[index] = material
        else:
            data.materials.append(material)
