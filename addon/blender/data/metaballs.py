"""Handles metaballs. Objects whose names differ only in their number are a family, and melt together."""

import bpy

from ...scene.aspects import Aspect
from ...scene.losses import Losses
from ...scene.records import Record
from ...storage.names import name_stem
from ..rna.columns import check_columns, read_columns, write_columns
from ..rna.handlers import DatablockHandler, names, register
from ..rna.reader import RecordReader
from ..rna.writer import RecordWriter
from .curves import drop_automatic_texture_space
from .material_slots import read_material_slots, write_material_slots

_ELEMENT = (
    *("type", "co", "rotation", "radius", "size_x", "size_y", "size_z", "stiffness"),
    *("use_negative", "use_scale_stiffness", "hide"),
)


@register
class MetaballHandler(DatablockHandler[bpy.types.MetaBall]):
    """The struct `elements` has one array for each property of the elements."""

    rna_type = "MetaBall"
    aspect = Aspect.SOURCE
    skipped = DatablockHandler.skipped | names("materials elements")

    def read(self, struct: bpy.types.MetaBall, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        drop_automatic_texture_space(record)
        read_material_slots(struct, record, reader)
        record.structs["elements"] = read_columns(struct.elements, _ELEMENT)

    def create(self, record: Record, losses: Losses) -> bpy.types.MetaBall:
        elements = record.structs.get("elements", Record())
        count = len(elements.array("type"))
        check_columns(bpy.types.MetaElement, elements, _ELEMENT, count)
        metaball: bpy.types.MetaBall = bpy.data.metaballs.new(record.name)
        for _ in range(count):
            metaball.elements.new()
        return metaball

    def write(self, struct: bpy.types.MetaBall, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record, writer)
        write_material_slots(struct, record, writer)
        write_columns(struct.elements, record.structs.get("elements", Record()), _ELEMENT, writer)


def family_of(obj: bpy.types.Object) -> list[bpy.types.Object]:
    """Returns the objects of a metaball's family in its scene. The first one draws the shape of all."""
    family, scenes = name_stem(obj.name), obj.users_scene
    members = [
        other
        for other in (scenes[0].objects if scenes else [obj])
        if other.type == "META" and name_stem(other.name) == family
    ]
    return sorted(members, key=lambda member: int(member.name[len(family) + 1 :] or 0))
