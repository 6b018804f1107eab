"""Blender's images to the bytes of image files and back."""

import struct
import zlib
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...mesh.arrays import Floats
from ...mesh.color import bytes_to_linear, linear_to_bytes
from ...scene.materials import Image

# The formats that every reader is likely to know, by how their files begin.
_SIGNATURES = {b"\x89PNG": "image/png", b"\xff\xd8\xff": "image/jpeg"}
_SUFFIXES = {"image/jpeg": ".jpg"}


def own_file(image: bpy.types.Image) -> bytes:
    """Empty if it has none, or has been painted since."""
    if image.source != "FILE" or image.is_dirty:
        return b""
    if image.packed_file:
        return bytes(image.packed_file.data)
    path = Path(bpy.path.abspath(image.filepath, library=image.library))
    return path.read_bytes() if path.is_file() else b""


def read_image(image: bpy.types.Image, is_color: bool) -> Image:
    """The image's own file if that is a PNG or JPEG and up to date; else its pixels as a PNG."""
    data = own_file(image)
    mime_type = next((kind for start, kind in _SIGNATURES.items() if data.startswith(start)), None)
    if mime_type:
        return Image(image.name, data, mime_type, (image.size[0], image.size[1]))
    # Only a float image has linear pixels; a byte image has them as its file would.
    return image_from_pixels(image.name, read_pixels(image), to_srgb=is_color and image.is_float)


def read_pixels(image: Any) -> Floats:
    """Shape (height, width, 4), from the bottom row up."""
    width, height = image.size
    pixels = np.empty((height, width, image.channels), np.float32)
    image.pixels.foreach_get(pixels.reshape(-1))
    rgba = np.ones((height, width, 4), np.float32)
    rgba[..., : max(image.channels, 3)] = pixels
    return rgba


def read_linear_pixels(image: bpy.types.Image) -> Floats:
    """The values that a shader gets."""
    pixels = read_pixels(image)
    if image.is_float or image.colorspace_settings.name != "sRGB":
        return pixels
    return bytes_to_linear(np.rint(pixels.reshape(-1, 4) * 255).astype(np.uint8)).reshape(pixels.shape)


def image_from_pixels(name: str, pixels: Floats, to_srgb: bool = False) -> Image:
    height, width, _ = pixels.shape
    flat = np.clip(np.nan_to_num(pixels[::-1].reshape(-1, 4)), 0, 1)
    rows = (linear_to_bytes(flat) if to_srgb else np.rint(flat * 255).astype(np.uint8)).reshape(height, -1)
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0),  # 8-bit RGBA
        b"IDAT": zlib.compress(np.pad(rows, ((0, 0), (1, 0))).tobytes()),  # each row unfiltered
        b"IEND": b"",
    }
    data = b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in chunks.items()
    )
    return Image(name, b"\x89PNG\r\n\x1a\n" + data, "image/png", (width, height))


def packed_path(name: str, suffix: str) -> str:
    """Unpacking writes to this path, so a name from a file must not choose a folder."""
    return f"//textures/{bpy.path.clean_name(name)}{suffix}"


def build_image(image: Image, is_color: bool) -> bpy.types.Image | None:
    """A packed image, or None if Blender cannot decode the bytes."""
    created: Any = bpy.data.images.new(image.name, 1, 1)
    if image.data:
        created.pack(data=image.data, data_len=len(image.data))
        created.source = "FILE"
        created.filepath_raw = packed_path(image.name, _SUFFIXES.get(image.mime_type, ".png"))
        created.colorspace_settings.is_data = not is_color
    if image.data and created.size[0]:
        return created
    bpy.data.images.remove(created)
    return None
