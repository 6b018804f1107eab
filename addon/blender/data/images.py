"""Handles images. They return to the bit, since a texture's pixels can move vertices."""

from collections.abc import Set
from typing import Any

import bpy
import numpy as np

from ...scene.aspects import Aspect
from ...scene.losses import Losses
from ...scene.materials import Image
from ...scene.records import Record
from ...storage.array_codec import ArrayReader, ArrayWriter
from ...storage.json_tree import JsonNode
from ..access import present
from ..losses import BlenderLoss
from ..materials.images import build_image, file_bytes, packed_path, read_image, read_pixels
from ..rna.handlers import DatablockHandler, register
from ..rna.reader import RecordReader
from ..rna.values import assign
from .image_tiles import create_tiled_image, read_tiles, set_tile_paths

_OPTIONS = ("use_half_precision", "use_view_as_render", "seam_margin", "display_aspect")
_GENERATOR = ("generated_width", "generated_height", "generated_type", "generated_color")
# A generated image takes no room in a file, so nothing else limits the memory that it asks for.
_MAX_GENERATED_SIDE = 2**13
_DEPTHS_WITHOUT_ALPHA = (24, 96)
_SUFFIXES = {"JPEG": ".jpg", "JPEG2000": ".jp2", "OPEN_EXR": ".exr", "TARGA": ".tga", "TARGA_RAW": ".tga"}


@register
class ImageHandler(DatablockHandler[bpy.types.Image]):
    """The record's data is an image file. If the record has a `size`, it is packed float RGBA pixels.

    Other records have the list `tiles`, or the struct `generator`.
    """

    rna_type = "Image"
    # Changing a setting clears the pixels, so `create` sets those that matter before it loads them.
    stored_only = frozenset()

    def can_store(self, block: bpy.types.Image) -> bool:
        """Films, sequences and missing files cannot be stored."""
        if block.source == "TILED":
            return any(tile.size[0] for tile in block.tiles)
        return block.source in ("FILE", "GENERATED") and block.size[0] > 0

    def read_contents(self, block: bpy.types.Image, record: Record, reader: RecordReader) -> None:
        record.settings["alpha_mode"] = block.alpha_mode
        record.settings["colorspace"] = present(block.colorspace_settings).name
        if reader.keeps_source:
            record.structs["options"] = _read_settings(block, _OPTIONS, reader)
        is_generated = block.source == "GENERATED" and not block.is_dirty
        if block.source == "TILED":
            record.lists["tiles"] = read_tiles(block, reader)
        elif is_generated and reader.keeps_source and max(block.size[:]) <= _MAX_GENERATED_SIDE:
            generator = record.structs["generator"] = _read_settings(block, _GENERATOR, reader)
            generator.settings["is_float"] = block.is_float
            generator.settings["has_alpha"] = block.depth not in _DEPTHS_WITHOUT_ALPHA
        elif data := file_bytes(block):
            record.data = data
        elif block.is_float:
            arrays = ArrayWriter()
            arrays.store(read_pixels(block).reshape(-1, 4))
            record.data = arrays.finish()
            record.settings["size"] = list(block.size[:])
        else:
            record.data = read_image(block, is_color=False).data

    def create(self, record: Record, losses: Losses) -> bpy.types.Image | None:
        if "generator" in record.structs:
            image = _create_generated_image(record, losses)
        elif "size" in record.settings:
            image = _create_float_image(record, losses)
        else:
            image = _create_from_files(record, losses)
        if image is None:
            losses.add(BlenderLoss.UNREADABLE_IMAGES, record.name)
        return image

    def find_equal(
        self, block: bpy.types.Image, record: Record, imported: Set[bpy.types.ID]
    ) -> bpy.types.Image | None:
        """Only with the source, where a node group can equal the user's own only if its images do."""
        own = bpy.data.images.get(record.name)
        if record.source is None or own is None or own in imported or not self.can_store(own):
            return None
        return own if self._content(own) == self._content(block) else None

    def _content(self, image: bpy.types.Image) -> Record:
        record = Record()
        self.read_contents(image, record, RecordReader(lambda _: None, {Aspect.SOURCE}))
        return record


def _read_settings(image: bpy.types.Image, names: tuple[str, ...], reader: RecordReader) -> Record:
    record = Record()
    for name in names:
        reader.read_value(record, name, getattr(image, name))
    return record


def _create_from_files(record: Record, losses: Losses) -> bpy.types.Image | None:
    if "tiles" in record.lists:
        image = create_tiled_image(record.name, record.lists["tiles"])
    else:
        image = build_image(Image(record.name, record.data, "", (0, 0)), is_color=True)
    if image is None:
        return None
    if not all(tile.size[0] for tile in image.tiles):
        bpy.data.images.remove(image)
        return None
    suffix = _SUFFIXES.get(image.file_format, f".{image.file_format.lower() or 'png'}")
    if image.source == "TILED":
        set_tile_paths(image, suffix)
    else:
        image.filepath_raw = image.packed_files[0].filepath = packed_path(record.name, suffix)
    _write_settings(image, record, losses)
    return image


def _create_generated_image(record: Record, losses: Losses) -> bpy.types.Image | None:
    generator = record.structs["generator"]
    width, height = (generator.integer(name) or 0 for name in ("generated_width", "generated_height"))
    if min(width, height) < 1 or max(width, height) > _MAX_GENERATED_SIDE:
        return None
    has_alpha, is_float = (generator.settings.get(name) is True for name in ("has_alpha", "is_float"))
    image = bpy.data.images.new(record.name, width, height, alpha=has_alpha, float_buffer=is_float)
    _write_settings(image, record, losses)
    for name in _GENERATOR:
        if not assign(image, name, generator.settings.get(name)):
            losses.add(BlenderLoss.REFUSED_SETTINGS, record.name, name)
    return image


def _create_float_image(record: Record, losses: Losses) -> bpy.types.Image | None:
    width, height = (side.index() for side in JsonNode(record.array("size"), "its size").sized(2))
    if not (width and height and record.data):
        return None
    pixels = ArrayReader(record.data, record.name).load(JsonNode(0, ""), np.float32, width * height, 4)
    image: Any = bpy.data.images.new(record.name, width, height, alpha=True, float_buffer=True)
    _write_settings(image, record, losses)
    image.pixels.foreach_set(pixels.ravel())
    image.pack()
    image.filepath_raw = packed_path(record.name, ".exr")
    return image


def _write_settings(image: bpy.types.Image, record: Record, losses: Losses) -> None:
    assign(image, "alpha_mode", record.text("alpha_mode"))
    colorspace = record.text("colorspace")
    if colorspace and not assign(present(image.colorspace_settings), "name", colorspace):
        losses.add(BlenderLoss.REFUSED_SETTINGS, record.name, f"color space {colorspace}")
    options = record.structs.get("options", Record()).settings
    for name in _OPTIONS:
        if name in options and not assign(image, name, options[name]):
            losses.add(BlenderLoss.REFUSED_SETTINGS, record.name, name)
