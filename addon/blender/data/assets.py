"""Handles asset marks: what the Asset Browser shows of a datablock."""

from typing import Any

import bpy
import numpy as np

from ...scene.records import Record
from ...storage.array_codec import ArrayReader, ArrayWriter
from ...storage.json_tree import FormatError, JsonNode
from ..rna.handlers import Handler, register
from ..rna.reader import RecordReader
from ..rna.writer import RecordWriter

_MAX_PREVIEW_SIDE = 2**10


@register
class AssetHandler(Handler[bpy.types.AssetMetaData]):
    """The struct `preview` has the setting `size`. Its data is the RGBA bytes, as a packed array."""

    rna_type = "AssetMetaData"

    def create_in(self, owner: Any) -> bpy.types.AssetMetaData | None:
        has_fake_user = owner.use_fake_user
        owner.asset_mark()
        owner.use_fake_user = has_fake_user
        return owner.asset_data

    def read(self, struct: Any, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        preview = struct.id_data.preview
        if preview and 0 < min(preview.image_size) <= max(preview.image_size) <= _MAX_PREVIEW_SIDE:
            record.structs["preview"] = _read_preview(preview)

    def write(self, struct: Any, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record, writer)
        if "preview" in record.structs:
            try:
                _write_preview(struct.id_data, record.structs["preview"])
            except FormatError:
                writer.refuse("preview")


@register
class AssetTagHandler(Handler[bpy.types.AssetTag]):
    rna_type = "AssetTag"

    def resize(self, items: Any, records: list[Record]) -> None:
        while len(items) < len(records):
            items.new(f".{len(items)}")


def _read_preview(preview: Any) -> Record:
    pixels = np.empty(len(preview.image_pixels), np.intc)
    preview.image_pixels.foreach_get(pixels)
    arrays = ArrayWriter()
    arrays.store(pixels.view(np.uint8).reshape(-1, 4))
    return Record(settings={"size": list(preview.image_size)}, data=arrays.finish())


def _write_preview(block: Any, record: Record) -> None:
    sides = JsonNode(record.array("size"), "its size").sized(2)
    width, height = (side.index(below=_MAX_PREVIEW_SIDE + 1) for side in sides)
    pixels = ArrayReader(record.data, block.name).load(JsonNode(0, ""), np.uint8, width * height, 4)
    if pixels.size and (preview := block.preview_ensure()):
        preview.image_size = width, height
        preview.image_pixels.foreach_set(np.ascontiguousarray(pixels).view(np.intc).ravel())
