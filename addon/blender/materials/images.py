"""Converts between Blender's images and the bytes of image files."""

import struct
import zlib
from pathlib import Path

import bpy
import numpy as np

from ...mesh.arrays import Floats
from ...mesh.color import bytes_to_linear, linear_to_bytes
from ...scene.materials import Image
from ...storage.image_headers import decoded_bytes
from ..access import present

# The formats that every reader is likely to know, by the first bytes of their files.
_SIGNATURES = {b"\x89PNG": "image/png", b"\xff\xd8\xff": "image/jpeg"}
_SUFFIXES = {"image/jpeg": ".jpg"}
_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PNG_BIT_DEPTH = 8
_PNG_RGBA = 6
_PNG_FILTER_UP = 2


def file_bytes(image: bpy.types.Image) -> bytes:
    """Returns the bytes of the image's file, or no bytes if it has no file or has unsaved changes."""
    if image.source != "FILE" or image.is_dirty:
        return b""
    if image.packed_file:
        return bytes(image.packed_file.data)
    path = Path(bpy.path.abspath(image.filepath, library=image.library))
    return path.read_bytes() if path.is_file() else b""


def read_image(image: bpy.types.Image, is_color: bool) -> Image:
    """Returns the image's file if that is an up-to-date PNG or JPEG, and otherwise its pixels as a PNG."""
    data = file_bytes(image)
    for signature, mime_type in _SIGNATURES.items():
        if data.startswith(signature):
            return Image(image.name, data, mime_type, (image.size[0], image.size[1]))
    # Only a float image has linear pixels; a byte image has them as its file would.
    return image_from_pixels(image.name, read_pixels(image), to_srgb=is_color and image.is_float)


def read_pixels(image: bpy.types.Image) -> Floats:
    """Returns the pixels in an array of shape (height, width, 4), from the bottom row up."""
    width, height = image.size
    pixels = np.empty((height, width, image.channels), np.float32)
    # The stubs wrongly declare `pixels` as one float.
    image.pixels.foreach_get(pixels.reshape(-1))  # type: ignore[attr-defined]
    rgba = np.ones((height, width, 4), np.float32)
    rgba[..., : max(image.channels, 3)] = pixels
    return rgba


def read_linear_pixels(image: bpy.types.Image) -> Floats:
    """Returns the pixels as a shader gets them, with sRGB decoded."""
    pixels = read_pixels(image)
    if image.is_float or present(image.colorspace_settings).name != "sRGB":
        return pixels
    return bytes_to_linear(np.rint(pixels.reshape(-1, 4) * 255).astype(np.uint8)).reshape(pixels.shape)


def image_from_pixels(name: str, pixels: Floats, to_srgb: bool = False) -> Image:
    """Encodes RGBA pixels, given from the bottom row up, as an 8-bit PNG."""
    height, width, _ = pixels.shape
    colors = np.clip(np.nan_to_num(pixels[::-1].reshape(-1, 4)), 0, 1)
    encoded = linear_to_bytes(colors) if to_srgb else np.rint(colors * 255).astype(np.uint8)
    # Each row starts with the number of its filter. Differences from the row above compress better.
    differences = np.diff(encoded.reshape(height, -1), axis=0, prepend=np.uint8(0))
    rows = np.pad(differences, ((0, 0), (1, 0)), constant_values=_PNG_FILTER_UP)
    header = struct.pack(">IIBBBBB", width, height, _PNG_BIT_DEPTH, _PNG_RGBA, 0, 0, 0)
    chunks = [
        _png_chunk(b"IHDR", header),
        _png_chunk(b"IDAT", zlib.compress(rows.tobytes())),
        _png_chunk(b"IEND", b""),
    ]
    return Image(name, b"".join([_PNG_SIGNATURE, *chunks]), "image/png", (width, height))


def _png_chunk(chunk_type: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + chunk_type + body + struct.pack(">I", zlib.crc32(chunk_type + body))


def packed_path(name: str, suffix: str) -> str:
    """Returns the path for a packed image. Unpacking writes there, so the name must not choose a folder."""
    return f"//textures/{bpy.path.clean_name(name)}{suffix}"


def build_image(image: Image, is_color: bool) -> bpy.types.Image | None:
    """Adds a packed image and returns it, or returns None if Blender cannot decode the bytes.

    This takes all the memory that the header claims, so an `ImageBudget` must have admitted the bytes.
    """
    if decoded_bytes(image.data) is None:
        return None
    built = bpy.data.images.new(image.name, 1, 1)
    built.pack(data=image.data, data_len=len(image.data))
    built.source = "FILE"
    built.filepath_raw = packed_path(image.name, _SUFFIXES.get(image.mime_type, ".png"))
    present(built.colorspace_settings).is_data = not is_color
    if built.size[0]:
        return built
    bpy.data.images.remove(built)
    return None
