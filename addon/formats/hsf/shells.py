"""The operands of TKE_Shell, both ways, and those of TKE_Mesh."""

import struct
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import IntFlag

import numpy as np

from ...mesh.arrays import Array, Ragged
from ...storage.counted_lists import CutShort, split_lengths, with_lengths
from ...storage.json_tree import FormatError
from . import edgebreaker
from .attributes import NO_MORE, NORMALS, TRIVIAL, Attributes, read_attributes
from .bits import dequantise, unpack_fixed
from .cursor import Cursor
from .stream import Stream, UnknownLength

_EDGEBREAKER = 5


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
    attributes: Attributes = field(default_factory=Attributes)

    def split(self) -> tuple[Array, Array]:
        """The lengths, and the points of all corners."""
        try:
            lengths, (_, corners) = split_lengths(self.face_list)
        except CutShort:
            raise FormatError("has a face list that ends inside a face") from None
        return lengths, corners

    def face_count(self) -> int:
        """As attributes count them: each triangle of a strip, but no hole."""
        lengths = self.split()[0]
        return int((np.maximum(np.abs(lengths) - 2, 0) if self.is_strips else lengths > 0).sum())


@dataclass(frozen=True)
class ShellRecord:
    # Only the finest level is decoded. None for a placeholder.
    decode: Callable[[], Shell] | None
    refines: int | None = None  # the tag of the shell of which this is another level
    level: int = 0  # 0 is the finest


def read_shell(stream: Stream) -> ShellRecord:
    options = stream.byte()
    options |= stream.short() << 8 if options & _Is.EXPANDED else 0
    if options & _Is.COLLECTION:
        raise FormatError("is a collection (TKSH2_COLLECTION), which Polykeep does not read")
    refines, level = None if options & _Is.FIRST_PASS else stream.count(), stream.byte()
    if options & (_Is.NULL | _Is.BOX_ONLY):
        stream.coordinates(0 if options & _Is.NULL else 2)
        return ShellRecord(None, refines, level)
    if not options & _Is.EDGEBREAKER:
        shell = Shell(_read_points(stream, options), _read_faces(stream, options), bool(options & _Is.STRIPS))
        record = ShellRecord(lambda: shell, refines, level)
        return _with_attributes(stream, options, record, shell.attributes, len(shell.points))

    _expect_scheme(stream, _EDGEBREAKER, "connectivity")
    block, box, attributes = stream.block(), stream.box, Attributes()
    count = Cursor(block[16:]).count()
    if count > 3 * len(block):
        raise FormatError(f"says {count} points, but has only {len(block)} bytes for them")
    points = None if options & _Is.QUANTISED else stream.coordinates(count)

    def decode() -> Shell:
        decoded = edgebreaker.decode(block, box)
        own_points = decoded.points if points is None else points
        if own_points is None:
            raise FormatError("has no points")
        own = attributes if attributes.normals is not None else replace(attributes, normals=decoded.normals)
        return Shell(own_points, np.insert(decoded.triangles, 0, 3, axis=1).ravel(), False, own)

    return _with_attributes(stream, options, ShellRecord(decode, refines, level), attributes, count)


def read_grid(stream: Stream) -> ShellRecord:
    """TKE_Mesh: rows of points, with two triangles in each cell."""
    options, rows, columns = stream.byte(), stream.count(), stream.count()
    points = _read_points(stream, options, rows * columns)
    cells = np.arange(len(points))
    cells = cells[(cells % max(columns, 1) < columns - 1) & (cells < len(points) - columns)]
    triangles = (cells[:, None] + [0, columns, 1, 1, columns, columns + 1]).reshape(-1, 3)
    shell = Shell(points, np.insert(triangles, 0, 3, axis=1).ravel())
    return _with_attributes(stream, options, ShellRecord(lambda: shell), shell.attributes, len(points))


def _with_attributes(
    stream: Stream, options: int, record: ShellRecord, attributes: Attributes, points: int
) -> ShellRecord:
    counts: list[int] = []

    def faces() -> int:
        assert record.decode
        counts[:] = counts or [record.decode().face_count()]
        return counts[0]

    if options & _Is.WITH_ATTRIBUTES:
        try:
            read_attributes(stream, attributes, points, faces)
        except FormatError as error:  # The shape itself is whole by now.
            raise UnknownLength(str(error), record) from None
    return record


def _expect_scheme(cursor: Cursor, expected: int, part: str) -> None:
    if (scheme := cursor.byte()) != expected:
        raise FormatError(f"has its {part} in compression scheme {scheme}, which Polykeep does not read")


def _read_points(stream: Stream, options: int, count: int | None = None) -> Array:
    if options & _Is.QUANTISED:
        _expect_scheme(stream, TRIVIAL, "points")
    count = stream.count() if count is None else count
    if not options & _Is.QUANTISED:
        return stream.coordinates(count)
    box = stream.box if options & _Is.IN_SHARED_BOX else stream.coordinates(2)
    bits = stream.byte()
    return dequantise(unpack_fixed(stream.block(), 3 * count, bits).reshape(-1, 3), box, bits)


def _read_faces(cursor: Cursor, options: int) -> Array:
    _expect_scheme(cursor, TRIVIAL, "faces")
    faces = Cursor(cursor.block())
    if (bits := faces.byte()) not in (8, 16, 32):
        raise FormatError(f"has indices of {bits} bits")
    dtype = f"<{'i' if options & _Is.SIGNED or bits == 32 else 'u'}{bits // 8}"
    return faces.array(dtype, faces.remaining * 8 // bits).astype(np.int64)


def write_compressed(points: Array, triangles: Array, normals: Array | None, bits: int | None) -> bytes:
    """With no `bits`, the points follow the block as they are."""
    block, order = edgebreaker.encode(triangles, points if bits else None, normals, bits or 0)
    options = _Is.FIRST_PASS | _Is.EDGEBREAKER | (_Is.QUANTISED if bits else 0)
    tail = b"" if bits else points[order].astype("<f4").tobytes()
    if normals is not None:
        options, tail = options | _Is.WITH_ATTRIBUTES, tail + bytes([NO_MORE])
    return struct.pack("<BBBi", options, 0, _EDGEBREAKER, len(block)) + block + tail


def write_plain(points: Array, faces: Ragged, normals: Array | None) -> bytes:
    face_list = with_lengths(faces)
    # Some readers take indices for signed.
    width = next(width for width in (1, 2, 4) if face_list.max(initial=0) < 2 ** (8 * width - 1))
    parts = [
        struct.pack("<BBi", _Is.FIRST_PASS | (0 if normals is None else _Is.WITH_ATTRIBUTES), 0, len(points)),
        points.astype("<f4").tobytes(),
        struct.pack("<BiB", TRIVIAL, 1 + width * len(face_list), 8 * width),
        face_list.astype(f"<i{width}").tobytes(),
    ]
    if normals is not None:
        parts += [bytes([NORMALS]), normals.astype("<f4").tobytes(), bytes([NO_MORE])]
    return b"".join(parts)
