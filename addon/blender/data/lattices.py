"""Handles lattices."""

import math

import bpy
import numpy as np

from ...scene.losses import Losses
from ...scene.records import Record
from ..losses import BlenderLoss
from ..rna.columns import read_columns, write_columns
from ..rna.handlers import DatablockHandler, names, register
from ..rna.reader import RecordReader
from ..rna.values import assign
from ..rna.writer import RecordWriter
from ..temporary import Scratch

_POINT = ("co_deform", "weight_softbody")
_RESOLUTIONS = ("points_u", "points_v", "points_w")


@register
class LatticeHandler(DatablockHandler[bpy.types.Lattice]):
    """Blender spreads a lattice's points over one unit if an object has it, and else one unit apart.

    No script can set that spacing, so the record's `is_unit` says which way to resize the lattice.
    """

    rna_type = "Lattice"
    warning = BlenderLoss.MODIFIER_DATA
    skipped = DatablockHandler.skipped | names("asset_data shape_keys points")

    def read(self, struct: bpy.types.Lattice, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        if struct.shape_keys:
            reader.omit("shape keys")
        record.structs["points"] = read_columns(struct.points, _POINT)
        # The first point is half a unit from the centre in a unit lattice, and otherwise at least one.
        record.settings["is_unit"] = bool(np.abs(struct.points[0].co[:]).max() < 0.75)

    def create(self, record: Record, losses: Losses) -> bpy.types.Lattice:
        lattice = bpy.data.lattices.new(record.name)
        with Scratch() as scratch:
            if record.settings.get("is_unit"):
                scratch.add(bpy.data.objects.new("", lattice))
            if _has_all_points(record):
                for name in _RESOLUTIONS:
                    assign(lattice, name, record.settings.get(name, 2))
        return lattice

    def write(self, struct: bpy.types.Lattice, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record.without({"is_unit", *_RESOLUTIONS}), writer)
        if any(getattr(struct, name) != record.settings.get(name, 2) for name in _RESOLUTIONS):
            writer.refuse("resolution")
        write_columns(struct.points, record.structs.get("points", Record()), _POINT, writer)


def _has_all_points(record: Record) -> bool:
    """Tells whether a record holds the points that it claims. Three numbers alone could take 9 MB."""
    sides = [record.integer(name) if name in record.settings else 2 for name in _RESOLUTIONS]
    coordinates = record.structs.get("points", Record()).array("co_deform")
    return all(side and side > 0 for side in sides) and len(coordinates) == 3 * math.prod(filter(None, sides))
