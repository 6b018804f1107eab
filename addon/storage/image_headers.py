"""Reads from an image file's header how much memory its pixels take, without decoding them."""

import re
import struct
from collections.abc import Callable

from .limits import FREE_IMAGE_BYTES, MAX_INFLATION

# Blender keeps four channels, as bytes or, if the file has more than 8 bits, as floats.
_BYTE_PIXEL, _FLOAT_PIXEL = 4, 16
_JPEG_MARKER = re.compile(rb"\xff([^\x00\x01\xd0-\xd8\xff])")
_JPEG_FRAMES = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_RADIANCE_SIZE = re.compile(rb"[-+][XY]\s*\+?(\d{1,30})\s*[-+][XY]\s*\+?(\d{1,30})")
_EXR_CHANNEL = re.compile(rb"[^\0]{1,255}\0.{16}", re.DOTALL)
_TIFF_WIDTH, _TIFF_HEIGHT, _TIFF_BITS, _TIFF_SAMPLES = 256, 257, 258, 277
_TIFF_TILE_WIDTH, _TIFF_TILE_HEIGHT = 322, 323
_TIFF_NUMBERS = {1: "B", 3: "H", 4: "I", 6: "B", 8: "H", 9: "I", 16: "Q", 17: "Q"}


class ImageBudget:
    """The memory that the images of one file may take, beyond what their bytes account for."""

    def __init__(self) -> None:
        self._free_bytes = FREE_IMAGE_BYTES

    def admits(self, data: bytes) -> bool:
        """Tells whether there is room for an image file's pixels, and if so takes that room."""
        unpaid = max((decoded_bytes(data) or 0) - MAX_INFLATION * len(data), 0)
        if unpaid > self._free_bytes:
            return False
        self._free_bytes -= unpaid
        return True


def decoded_bytes(data: bytes) -> int | None:
    """Returns about how many bytes the pixels take, or None if this is no image that Blender reads."""
    for signature, read in _READERS:
        if re.match(signature, data, re.DOTALL):
            try:
                return read(data) or None
            except (struct.error, LookupError, OverflowError):
                return None
    return None


def _area(data: bytes, layout: str, offset: int) -> int:
    first, second = struct.unpack_from(layout, data, offset)
    return int(abs(first * second))


def _pixel(bits: int) -> int:
    return _FLOAT_PIXEL if bits > 8 else _BYTE_PIXEL


def _after_each(data: bytes, marker: bytes) -> list[int]:
    return [match.end() for match in re.finditer(re.escape(marker), data)]


def _jpeg(data: bytes) -> int:
    """Skips from segment to segment, since one of them may hold a thumbnail with a size of its own."""
    offset = 2
    while marker := _JPEG_MARKER.search(data, offset):
        if marker[1][0] in _JPEG_FRAMES:
            return _area(data, ">HH", marker.end() + 3) * _BYTE_PIXEL
        offset = marker.end() + struct.unpack_from(">H", data, marker.end())[0]
    return 0


def _webp(data: bytes) -> int:
    if data[12:16] == b"VP8X":
        width, height = (int.from_bytes(data[start : start + 3], "little") + 1 for start in (24, 27))
    elif data[12:16] == b"VP8L":
        bits = int.from_bytes(data[21:25], "little")
        width, height = (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1
    else:
        width, height = (side & 0x3FFF for side in struct.unpack_from("<HH", data, 26))
    return width * height * _BYTE_PIXEL


def _exr(data: bytes) -> int:
    """Takes the largest window of any part, with the channels of all parts."""
    area = channels = 0
    for offset in _after_each(data, b"dataWindow\0box2i\0"):
        left, top, right, bottom = struct.unpack_from("<4i", data, offset + 4)
        area = max(area, abs((right - left + 1) * (bottom - top + 1)))
    end = 0
    for offset in _after_each(data, b"channels\0chlist\0"):
        end = max(end, offset + 4)
        while channel := _EXR_CHANNEL.match(data, end):
            channels, end = channels + 1, channel.end()
    return area * max(4 * channels, _FLOAT_PIXEL)


def _tiff(data: bytes) -> int:
    order = "<" if data.startswith(b"II") else ">"
    is_big = b"+" in data[2:4]
    pointer, count_type = ("Q", "Q") if is_big else ("I", "H")
    pointer_size = struct.calcsize(order + pointer)
    (start,) = struct.unpack_from(order + pointer, data, pointer_size)
    (count,) = struct.unpack_from(order + count_type, data, start)
    entry = struct.Struct(f"{order}HH{pointer}{pointer_size}s")
    start += struct.calcsize(order + count_type)
    tags: dict[int, int] = {}
    for tag, number_type, length, value in entry.iter_unpack(data[start : start + count * entry.size]):
        if number_type not in _TIFF_NUMBERS:
            continue
        layout = order + _TIFF_NUMBERS[number_type]
        if length * struct.calcsize(layout) > pointer_size:  # The entry only says where the numbers are.
            (number,) = struct.unpack_from(layout, data, struct.unpack(order + pointer, value)[0])
        else:
            (number,) = struct.unpack_from(layout, value)
        tags[tag] = max(tags.get(tag, 0), number)
    tile_area = tags.get(_TIFF_TILE_WIDTH, 0) * tags.get(_TIFF_TILE_HEIGHT, 0)
    area = max(tags[_TIFF_WIDTH] * tags[_TIFF_HEIGHT], tile_area)
    return area * _pixel(tags.get(_TIFF_BITS, 1)) * max(tags.get(_TIFF_SAMPLES, 1), 4) // 4


def _jpeg_2000(data: bytes) -> int:
    """Reads the code stream, which the decoder believes rather than the container. It decodes to 32 bits."""
    sizes = (
        _area(data, ">II", offset + 4) * 4 * max(struct.unpack_from(">H", data, offset + 36)[0], 4)
        for offset in _after_each(data, b"\xff\x4f\xff\x51")
    )
    return int(max(sizes, default=0))


def _avif(data: bytes) -> int:
    areas = (_area(data, ">II", offset) for offset in _after_each(data, b"\0\0\0\x14ispe\0\0\0\0"))
    return max(areas, default=0) * _FLOAT_PIXEL


def _radiance(data: bytes) -> int:
    areas = (int(first) * int(second) for first, second in _RADIANCE_SIZE.findall(data))
    return max(areas, default=0) * _FLOAT_PIXEL


def _dds(data: bytes) -> int:
    (depth,) = struct.unpack_from("<I", data, 24)
    return _area(data, "<II", 12) * max(depth, 1) * _FLOAT_PIXEL


_READERS: list[tuple[bytes, Callable[[bytes], int]]] = [
    (rb"\x89PNG.{8}IHDR", lambda data: _area(data, ">II", 16) * _pixel(data[24])),
    (rb"\xff\xd8", _jpeg),
    (rb"RIFF....WEBPVP8", _webp),
    (rb"v/1\x01", _exr),
    (rb"II[*+]\0|MM\0[*+]", _tiff),
    (rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51", _jpeg_2000),
    (rb"\0\0..ftyp", _avif),
    (rb"#\?", _radiance),
    (rb"DDS ", _dds),
    (rb"BM.{12}\x0c\0", lambda data: _area(data, "<HH", 18) * _BYTE_PIXEL),
    (rb"BM", lambda data: _area(data, "<ii", 18) * _BYTE_PIXEL),
    (rb"8BPS", lambda data: _area(data, ">II", 14) * _pixel(data[23])),
    (rb"\x01\xda", lambda data: _area(data, ">HH", 6) * _pixel(8 * data[3])),  # Iris
    (rb"\xda\x01", lambda data: _area(data, "<HH", 6) * _pixel(8 * data[2])),
    (rb"\x80\x2a\x5f\xd7", lambda data: _area(data, ">II", 200) * _FLOAT_PIXEL),  # Cineon
    (rb"\xd7\x5f\x2a\x80", lambda data: _area(data, "<II", 200) * _FLOAT_PIXEL),
    (rb"SDPX", lambda data: _area(data, ">II", 772) * _FLOAT_PIXEL),
    (rb"XPDS", lambda data: _area(data, "<II", 772) * _FLOAT_PIXEL),
    # Targa has no signature, so it comes last.
    (rb".[\0\x01][\x01-\x03\x09-\x0b]", lambda data: _area(data, "<HH", 12) * _BYTE_PIXEL),
]
