"""Handles images. They return to the bit, since a texture's pixels can move vertices."""

from typing import Any

import bpy
import numpy as np

from ...scene.losses import Losses
from ...scene.materials import Image
from ...scene.records import Record
from ...storage.array_codec import ArrayReader, ArrayWriter
from ...storage.json_tree import JsonNode
from ..access import present
from ..materials.images import build_image, file_bytes, packed_path, read_image, read_pixels
from ..rna.handlers import DatablockHandler, register
from ..rna.reader import RecordReader
from ..rna.values import assign


@register
class ImageHandler(DatablockHandler[bpy.types.Image]):
    """The record's data is an image file. If the record has a `size`, it is packed float RGBA pixels."""

    rna_type = "Image"
    # Changing a setting clears the pixels, so `create` sets the two that matter before it loads them.
    stored_only = frozenset()

    def can_store(self, block: bpy.types.Image) -> bool:
        """Films, sequences, tiles and missing files cannot be stored."""
        return block.source in ("FILE", "GENERATED") and block.size[0] > 0

    def read_contents(self, block: bpy.types.Image, record: Record, reader: RecordReader) -> None:
        record.settings["alpha_mode"] = block.alpha_mode
        record.settings["colorspace"] = present(block.colorspace_settings).name
        record.data = file_bytes(block)
        if record.data:
            return
        if block.is_float:
            arrays = ArrayWriter()
            arrays.store(read_pixels(block).reshape(-1, 4))
            record.data = arrays.finish()
            record.settings["size"] = list(block.size[:])
        else:
            record.data = read_image(block, is_color=False).data

    def create(self, record: Record, losses: Losses) -> bpy.types.Image | None:
        if "size" in record.settings:
            return _create_float_image(record)
        image = build_image(Image(record.name, record.data, "", (0, 0)), is_color=True)
        if image:
            _set_color_settings(image, record)
        return image


def _create_float_image(record: Record) -> bpy.types.Image | None:
    width, height = (side.index() for side in JsonNode(record.array("size"), "its size").sized(2))
    if not (width and height):
        return None
    pixels = ArrayReader(record.data, record.name).load(JsonNode(0, ""), np.float32, width * height, 4)
    image: Any = bpy.data.images.new(record.name, width, height, alpha=True, float_buffer=True)
    _set_color_settings(image, record)
    image.pixels.foreach_set(pixels.ravel())
    image.pack()
    image.filepath_raw = packed_path(record.name, ".exr")
    return image


def _set_color_settings(image: bpy.types.Image, record: Record) -> None:
    assign(image, "alpha_mode", record.text("alpha_mode"))
    assign(present(image.colorspace_settings), "name", record.text("colorspace"))
