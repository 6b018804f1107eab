"""The operands of TKE_Shell, both ways."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntFlag

import numpy as np

from ...mesh.arrays import Array, Ragged
from ...scene.losses import Losses
from ...storage.counted_lists import with_lengths
from ...storage.json_tree import FormatError
from . import edgebreaker
from .bits import dequantise, unpack_fixed
from .cursor import Cursor
from .edgebreaker.codec import NORMAL_BOX
from .losses import HsfLoss

_TRIVIAL, _EDGEBREAKER, _TRIVIAL_POLAR = 1, 5, 7
_NO_MORE, _PACKED_NORMALS, _NORMALS, _POLAR_NORMALS = 0x00, 0x01, 0x11, 0x13
_POLAR_BOX = np.array([[-np.pi, 0], [np.pi, np.pi]])


class _Is(IntFlag):
    """The two sets of suboptions, the second shifted past the first."""

    QUANTISED = 0x01
    STRIPS = 0x04
    WITH_ATTRIBUTES = 0x08
    FIRST_PASS = 0x10
    BOX_ONLY = 0x20
    EDGEBREAKER = 0x40
    EXPANDED = 0x80
    COLLECTION = 0x100
    NULL = 0x200
    SIGNED = 0x400
    IN_SHARED_BOX = 0x800


@dataclass(eq=False)
class Shell:
    points: Array
    # Each face or strip after its length. A negative length is a hole, or a fan.
    face_list: Array
    is_strips: bool = False
    normals: Array | None = None


@dataclass(frozen=True)
class ShellRecord:
    refines: int | None  # the tag of the shell of which this is another level
    level: int  # 0 is the finest
    # Only the finest level is decoded. None for a placeholder.
    decode: Callable[[], Shell] | None


def read_shell(cursor: Cursor, shared_box: Array | None, losses: Losses) -> ShellRecord:
    options = cursor.byte()
    options |= cursor.short() << 8 if options & _Is.EXPANDED else 0
    if options & _Is.COLLECTION:
        raise FormatError("is a collection (TKSH2_COLLECTION), which Polykeep does not read")
    refines, level = None if options & _Is.FIRST_PASS else cursor.count(), cursor.byte()
    if options & (_Is.NULL | _Is.BOX_ONLY):
        cursor.take(0 if options & _Is.NULL else 24)
        return ShellRecord(refines, level, None)
    if not options & _Is.EDGEBREAKER:
        shell = _read_plain(cursor, options, shared_box)
        shell.normals = _read_attributes(cursor, options, len(shell.points), losses)
        return ShellRecord(refines, level, lambda: shell)

    _expect_scheme(cursor, _EDGEBREAKER, "connectivity")
    block = cursor.block()
    count = Cursor(block[16:]).count()
    points = None if options & _Is.QUANTISED else cursor.floats(count)
    normals = _read_attributes(cursor, options, count, losses)

    def decode() -> Shell:
        decoded = edgebreaker.decode(block, shared_box)
        own_points = decoded.points if points is None else points
        if own_points is None:
            raise FormatError("has no points")
        face_list = np.insert(decoded.triangles, 0, 3, axis=1).ravel()
        return Shell(own_points, face_list, False, decoded.normals if normals is None else normals)

    return ShellRecord(refines, level, decode)


def _expect_scheme(cursor: Cursor, expected: int, part: str) -> None:
    if (scheme := cursor.byte()) != expected:
        raise FormatError(f"has its {part} in compression scheme {scheme}, which Polykeep does not read")


def _read_plain(cursor: Cursor, options: int, shared_box: Array | None) -> Shell:
    if options & _Is.QUANTISED:
        _expect_scheme(cursor, _TRIVIAL, "points")
        count = cursor.count()
        box = shared_box if options & _Is.IN_SHARED_BOX else cursor.floats(2)
        bits = cursor.byte()
        points = dequantise(unpack_fixed(cursor.block(), 3 * count, bits).reshape(-1, 3), box, bits)
    else:
        points = cursor.floats(cursor.count())
    _expect_scheme(cursor, _TRIVIAL, "faces")
    faces = Cursor(cursor.block())
    if (bits := faces.byte()) not in (8, 16, 32):
        raise FormatError(f"has indices of {bits} bits")
    dtype = f"<{'i' if options & _Is.SIGNED or bits == 32 else 'u'}{bits // 8}"
    face_list = faces.array(dtype, faces.remaining * 8 // bits).astype(np.int64)
    return Shell(points, face_list, bool(options & _Is.STRIPS))


def _read_attributes(cursor: Cursor, options: int, count: int, losses: Losses) -> Array | None:
    """The normals, if there are any that we can read."""
    normals = None
    while options & _Is.WITH_ATTRIBUTES and (kind := cursor.byte()) != _NO_MORE:
        if kind == _NORMALS:
            normals = cursor.floats(count)
        elif kind == _POLAR_NORMALS:
            normals = _from_polar(cursor.floats(count, 2))
        elif kind == _PACKED_NORMALS:
            scheme, bits, data = cursor.byte(), cursor.byte(), cursor.block()
            if scheme in (_TRIVIAL, _TRIVIAL_POLAR):
                box, width = (NORMAL_BOX, 3) if scheme == _TRIVIAL else (_POLAR_BOX, 2)
                values = dequantise(unpack_fixed(data, width * count, bits).reshape(-1, width), box, bits)
                normals = values if width == 3 else _from_polar(values)
            else:
                losses.add(
                    HsfLoss.HSF_NORMALS,
                    f"scheme {scheme}",
                )
        else:
            raise FormatError(f"has the attribute 0x{kind:02X}, whose length Polykeep does not know")
    return normals


def _from_polar(angles: Array) -> Array:
    """The pole is +Y."""
    around, down = angles.T
    return np.column_stack([np.sin(down) * np.cos(around), np.cos(down), np.sin(down) * np.sin(around)])


def write_compressed(points: Array, triangles: Array, normals: Array | None, bits: int | None) -> bytes:
    """With no `bits`, the points follow the block as they are."""
    block, order = edgebreaker.encode(triangles, points if bits else None, normals, bits or 0)
    options = _Is.FIRST_PASS | _Is.EDGEBREAKER | (_Is.QUANTISED if bits else 0)
    tail = b"" if bits else points[order].astype("<f4").tobytes()
    if normals is not None:
        options, tail = options | _Is.WITH_ATTRIBUTES, tail + bytes([_NO_MORE])
    return struct.pack("<BBBi", options, 0, _EDGEBREAKER, len(block)) + block + tail


def write_plain(points: Array, faces: Ragged, normals: Array | None) -> bytes:
    face_list = with_lengths(faces)
    # Some readers take indices for signed.
    width = next(width for width in (1, 2, 4) if face_list.max(initial=0) < 2 ** (8 * width - 1))
    parts = [
        struct.pack("<BBi", _Is.FIRST_PASS | (0 if normals is None else _Is.WITH_ATTRIBUTES), 0, len(points)),
        points.astype("<f4").tobytes(),
        struct.pack("<BiB", _TRIVIAL, 1 + width * len(face_list), 8 * width),
        face_list.astype(f"<i{width}").tobytes(),
    ]
    if normals is not None:
        parts += [bytes([_NORMALS]), normals.astype("<f4").tobytes(), bytes([_NO_MORE])]
    return b"".join(parts)
