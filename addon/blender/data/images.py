"""The images of textures and nodes, which must come back to the bit, since they move vertices."""

from typing import Any

import bpy
import numpy as np

from ...scene.materials import Image
from ...scene.stacks import StoredImage
from ...storage.array_codec import ArrayReader, ArrayWriter
from ...storage.json_tree import FormatError, JsonNode
from ..materials.images import build_image, own_file, packed_path, read_image, read_pixels
from ..rna.codec import assign


def store_image(image: Any) -> StoredImage | None:
    """None for a film, a sequence, tiles or a missing file."""
    if image.source not in ("FILE", "GENERATED") or not image.size[0]:
        return None
    record = StoredImage(image.name, own_file(image))
    if not record.data and image.is_float:
        arrays = ArrayWriter()
        arrays.store(read_pixels(image).reshape(-1, 4))
        record.data, record.size = arrays.finish(), list(image.size)
    record.data = record.data or read_image(image, is_color=False).data
    record.settings = {"alpha_mode": image.alpha_mode, "colorspace": image.colorspace_settings.name}
    return record


def restore_image(record: StoredImage) -> bpy.types.Image | None:
    """None if its data is damaged."""
    if not record.size:
        image = build_image(Image(record.name, record.data, "", (0, 0)), is_color=True)
        if image:
            _apply_settings(image, record)
        return image
    if len(record.size) != 2 or min(record.size) < 1:
        return None
    try:
        pixels = ArrayReader(record.data, record.name).load(
            JsonNode(0, ""), np.float32, record.size[0] * record.size[1], 4
        )
    except FormatError:
        return None
    made: Any = bpy.data.images.new(record.name, *record.size, alpha=True, float_buffer=True)
    _apply_settings(made, record)  # Either would clear the pixels.
    made.pixels.foreach_set(pixels.ravel())
    made.pack()
    made.filepath_raw = packed_path(record.name, ".exr")
    return made


def _apply_settings(image: bpy.types.Image, record: StoredImage) -> None:
    assign(image, "alpha_mode", record.settings.get("alpha_mode"))
    assign(image.colorspace_settings, "name", record.settings.get("colorspace"))
