"""Handles the datablock that holds the shape keys of a mesh, a curve or a lattice.

The keys themselves are stored with the geometry. This has its name, custom properties and animation.
"""

from typing import Any

import bpy

from ....scene.records import Record
from ...rna.handlers import DatablockHandler, names, register
from ...rna.reader import RecordReader
from ...rna.writer import RecordWriter


@register
class KeyHandler(DatablockHandler[bpy.types.Key]):
    rna_type = "Key"
    skipped = DatablockHandler.skipped | names(
        "asset_data reference_key key_blocks user use_relative eval_time"
    )

    def can_store(self, block: bpy.types.Key) -> bool:
        """Only its owner can create it, so it has no entry in the datablock table."""
        return False


def read_key_source(owner: Any, source: Record, reader: RecordReader) -> None:
    """Adds the shape keys' datablock, if there is one, to the source of a mesh, a curve or a lattice."""
    if owner.shape_keys:
        source.structs["key"] = reader.read(owner.shape_keys, "shape_keys.")
        source.structs["key"].name = owner.shape_keys.name


def write_key_source(owner: Any, source: Record, writer: RecordWriter) -> None:
    """Restores what `read_key_source` has stored. The owner must have its shape keys by now.

    The name is given later, along with those of all other datablocks.
    """
    if owner.shape_keys and "key" in source.structs:
        writer.write(owner.shape_keys, source.structs["key"], "shape_keys.")
