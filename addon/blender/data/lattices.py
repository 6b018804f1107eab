"""Handles lattices."""

import math

import bpy
import numpy as np

from ...scene.losses import Losses
from ...scene.records import Record
from ...storage.json_tree import FormatError
from ...storage.names import shortened
from ..rna.columns import check_columns, parse_column, read_columns, write_columns
from ..rna.handlers import DatablockHandler, names, register
from ..rna.reader import RecordReader
from ..rna.values import assign, stored_value
from ..rna.writer import RecordWriter
from ..temporary import Scratch
from .curves import KeyedPointsHandler
from .point_keys import read_point_keys, write_point_keys

_POINT = ("co_deform", "weight_softbody")
_RESOLUTIONS = ("points_u", "points_v", "points_w")
_MAX_GROUPS = 2**10


@register
class LatticeHandler(KeyedPointsHandler[bpy.types.Lattice]):
    """Blender spreads a lattice's points over one unit if an object has it, and else one unit apart.

    No script can set that spacing, so the record's `is_unit` says which way to resize the lattice.
    """

    rna_type = "Lattice"
    skipped = DatablockHandler.skipped | names("shape_keys points")

    def read(self, struct: bpy.types.Lattice, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        read_point_keys(struct, record, reader)
        if groups := _read_vertex_groups(struct):
            record.lists["vertex_groups"] = groups
        record.structs["points"] = read_columns(struct.points, _POINT)
        # The first point is half a unit from the centre in a unit lattice, and otherwise at least one.
        record.settings["is_unit"] = bool(np.abs(struct.points[0].co[:]).max() < 0.75)

    def create(self, record: Record, losses: Losses) -> bpy.types.Lattice:
        check_columns(bpy.types.LatticePoint, record.structs.get("points", Record()), _POINT, _count(record))
        lattice = bpy.data.lattices.new(record.name)
        with Scratch() as scratch:
            if record.settings.get("is_unit"):
                scratch.add(bpy.data.objects.new("", lattice))
            for name in _RESOLUTIONS:
                assign(lattice, name, record.settings.get(name, 2))
        return lattice

    def write(self, struct: bpy.types.Lattice, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record.without({"is_unit", *_RESOLUTIONS}), writer)
        if any(getattr(struct, name) != record.settings.get(name, 2) for name in _RESOLUTIONS):
            writer.refuse("resolution")
        write_columns(struct.points, record.structs.get("points", Record()), _POINT, writer)
        if "vertex_groups" in record.lists:
            _write_vertex_groups(struct, record.lists["vertex_groups"], writer)
        write_point_keys(struct, record, writer)


def _count(record: Record) -> int:
    """Returns how many points a record claims. Three numbers alone could take 9 MB, so it must hold them."""
    sides = [record.integer(name) or 0 if name in record.settings else 2 for name in _RESOLUTIONS]
    if min(sides) < 1:
        raise FormatError("its resolution is damaged")
    return math.prod(sides)


def _read_vertex_groups(lattice: bpy.types.Lattice) -> list[Record]:
    """Returns each group with its points and their weights. Only an object has the groups' names."""
    owner = next((obj for obj in bpy.data.objects if obj.data == lattice), None)
    groups = [
        Record(name=group.name, settings={"lock_weight": group.lock_weight, "points": [], "weight": []})
        for group in (owner.vertex_groups if owner else ())
    ]
    if groups:  # Blender has no bulk access to weights.
        for index, point in enumerate(lattice.points):
            for member in point.groups:
                if member.group < len(groups):
                    groups[member.group].settings["points"].append(index)
                    groups[member.group].settings["weight"].append(stored_value(member.weight))
    return groups


def _write_vertex_groups(lattice: bpy.types.Lattice, records: list[Record], writer: RecordWriter) -> None:
    with Scratch() as scratch:
        obj = scratch.add(bpy.data.objects.new("", lattice))
        for record in records[:_MAX_GROUPS]:
            group = obj.vertex_groups.new(name=shortened(record.name))
            points = record.array("points")
            weights = parse_column(bpy.types.VertexGroupElement, "weight", record, len(points))
            are_indices = all(point in range(len(lattice.points)) for point in points)
            if weights is None or not are_indices:
                writer.refuse(f"vertex group {group.name}")
                continue
            for point, weight in zip(points, weights.tolist(), strict=True):
                group.add([int(point)], weight, "REPLACE")
            group.lock_weight = record.settings.get("lock_weight") is True
    if len(records) > _MAX_GROUPS:
        writer.refuse("vertex groups")
