"""Reads and writes the operands of TKE_Shell, HSF's polygon mesh. Also reads TKE_Mesh, a grid of points."""

import struct
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import IntFlag

import numpy as np

from ...mesh.arrays import Array, Ragged
from ...storage.counted_lists import TruncatedListError, split_lengths, with_lengths
from ...storage.json_tree import FormatError
from . import edgebreaker
from .attributes import END_OF_ATTRIBUTES, NORMALS, TRIVIAL_SCHEME, Attributes, read_attributes
from .bits import dequantise, unpack_fixed
from .cursor import Cursor
from .stream import Stream, UnknownLength

_EDGEBREAKER_SCHEME = 5
# The header of an EdgeBreaker block has the number of points at this offset.
_POINT_COUNT_OFFSET = 16
_FINEST_LEVEL = 0


class _ShellOption(IntFlag):
    """A shell's two sets of suboptions, with the second shifted past the first."""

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
    """A decoded shell.

    `face_list` has the length of each face or triangle strip, followed by its point indices.
    A negative length marks a hole among faces, and a triangle fan among strips.
    """

    points: Array
    face_list: Array
    is_strips: bool = False
    attributes: Attributes = field(default_factory=Attributes)

    def split_face_list(self) -> tuple[Array, Array]:
        """Returns the signed lengths in the face list, and the point index of every corner."""
        try:
            lengths, faces = split_lengths(self.face_list)
        except TruncatedListError:
            raise FormatError("has a face list that ends inside a face") from None
        return lengths, faces.values

    def face_count(self) -> int:
        """Counts the faces as attributes do: each triangle of a strip is a face, and a hole is not."""
        lengths, _ = self.split_face_list()
        if self.is_strips:
            return int(np.maximum(np.abs(lengths) - 2, 0).sum())
        return int((lengths > 0).sum())


@dataclass(frozen=True)
class ShellRecord:
    """One level of detail of a shell, as it appears in the stream."""

    # Decoding waits, because only the finest level is needed. A placeholder has None here.
    decode: Callable[[], Shell] | None
    # The record is a further level of the shell with this tag. With None, it is a new shell.
    refines: int | None = None
    level: int = _FINEST_LEVEL


def read_shell(stream: Stream) -> ShellRecord:
    """Reads TKE_Shell, which may be plain, quantised, compressed with EdgeBreaker, or a placeholder."""
    options = stream.byte()
    if options & _ShellOption.EXPANDED:
        options |= stream.short() << 8
    if options & _ShellOption.COLLECTION:
        raise FormatError("is a collection (TKSH2_COLLECTION), which Polykeep does not read")
    refines = None if options & _ShellOption.FIRST_PASS else stream.count()
    level = stream.byte()
    if options & _ShellOption.NULL:
        return ShellRecord(None, refines, level)
    if options & _ShellOption.BOX_ONLY:
        stream.coordinates(2)
        return ShellRecord(None, refines, level)
    if options & _ShellOption.EDGEBREAKER:
        return _read_edgebreaker_shell(stream, options, refines, level)

    points = _read_points(stream, options)
    shell = Shell(points, _read_face_list(stream, options), bool(options & _ShellOption.STRIPS))
    record = ShellRecord(lambda: shell, refines, level)
    if options & _ShellOption.WITH_ATTRIBUTES:
        _read_shell_attributes(stream, record, shell.attributes, len(points), shell.face_count)
    return record


def _read_edgebreaker_shell(stream: Stream, options: int, refines: int | None, level: int) -> ShellRecord:
    """Reads an EdgeBreaker block without decoding it, and the plain points and attributes that follow."""
    _expect_scheme(stream, _EDGEBREAKER_SCHEME, "connectivity")
    block = stream.block()
    point_count = Cursor(block[_POINT_COUNT_OFFSET:]).count()
    # Each triangle takes a byte and brings at most three points.
    if point_count > 3 * len(block):
        raise FormatError(f"says {point_count} points, but has only {len(block)} bytes for them")
    plain_points = None if options & _ShellOption.QUANTISED else stream.coordinates(point_count)
    # The stream's box may have changed by the time that the block is decoded.
    box = stream.box
    attributes = Attributes()

    def decode() -> Shell:
        decoded = edgebreaker.decode(block, box)
        points = decoded.points if plain_points is None else plain_points
        if points is None:
            raise FormatError("has no points")
        normals = decoded.normals if attributes.normals is None else attributes.normals
        return Shell(points, _to_face_list(decoded.triangles), False, replace(attributes, normals=normals))

    record = ShellRecord(decode, refines, level)
    if options & _ShellOption.WITH_ATTRIBUTES:
        _read_shell_attributes(stream, record, attributes, point_count, lambda: decode().face_count())
    return record


def read_grid(stream: Stream) -> ShellRecord:
    """Reads TKE_Mesh, which is rows of points with two triangles in each cell."""
    options = stream.byte()
    rows = stream.count()
    columns = stream.count()
    points = _read_points(stream, options, rows * columns)
    # Every point outside the last column and the last row is the first corner of a cell.
    indices = np.arange(len(points))
    cells = indices[(indices % max(columns, 1) < columns - 1) & (indices < len(points) - columns)]
    triangles = (cells[:, None] + [0, columns, 1, 1, columns, columns + 1]).reshape(-1, 3)
    shell = Shell(points, _to_face_list(triangles))
    record = ShellRecord(lambda: shell)
    if options & _ShellOption.WITH_ATTRIBUTES:
        _read_shell_attributes(stream, record, shell.attributes, len(points), shell.face_count)
    return record


def _to_face_list(triangles: Array) -> Array:
    return np.insert(triangles, 0, 3, axis=1).ravel()


def _read_shell_attributes(
    stream: Stream, record: ShellRecord, into: Attributes, point_count: int, count_faces: Callable[[], int]
) -> None:
    """Reads the attributes after a shell. The shape is whole by now, so an error carries its record along."""
    try:
        read_attributes(stream, into, point_count, count_faces)
    except FormatError as error:
        raise UnknownLength(str(error), record) from None


def _expect_scheme(cursor: Cursor, expected: int, part: str) -> None:
    """Reads the number of a compression scheme, and raises FormatError unless it is the expected one."""
    scheme = cursor.byte()
    if scheme != expected:
        raise FormatError(f"has its {part} in compression scheme {scheme}, which Polykeep does not read")


def _read_points(stream: Stream, options: int, count: int | None = None) -> Array:
    """Reads plain or quantised points. Their count is read from the stream unless it is given."""
    is_quantised = bool(options & _ShellOption.QUANTISED)
    if is_quantised:
        _expect_scheme(stream, TRIVIAL_SCHEME, "points")
    if count is None:
        count = stream.count()
    if not is_quantised:
        return stream.coordinates(count)
    box = stream.box if options & _ShellOption.IN_SHARED_BOX else stream.coordinates(2)
    bits = stream.byte()
    return dequantise(unpack_fixed(stream.block(), 3 * count, bits).reshape(-1, 3), box, bits)


def _read_face_list(cursor: Cursor, options: int) -> Array:
    _expect_scheme(cursor, TRIVIAL_SCHEME, "faces")
    block = Cursor(cursor.block())
    bits = block.byte()
    if bits not in (8, 16, 32):
        raise FormatError(f"has indices of {bits} bits")
    is_signed = options & _ShellOption.SIGNED or bits == 32
    index_bytes = bits // 8
    dtype = f"<i{index_bytes}" if is_signed else f"<u{index_bytes}"
    return block.array(dtype, block.remaining // index_bytes).astype(np.int64)


def write_compressed(points: Array, triangles: Array, normals: Array | None, bits: int | None) -> bytes:
    """Returns the operands of an EdgeBreaker shell. Without `bits`, the points follow its block as floats."""
    options = _ShellOption.FIRST_PASS | _ShellOption.EDGEBREAKER
    if bits:
        options |= _ShellOption.QUANTISED
        block, _ = edgebreaker.encode(triangles, points, normals, bits)
        after_block = b""
    else:
        block, point_order = edgebreaker.encode(triangles, None, normals)
        after_block = points[point_order].astype("<f4").tobytes()
    if normals is not None:
        options |= _ShellOption.WITH_ATTRIBUTES
        after_block += bytes([END_OF_ATTRIBUTES])
    return struct.pack("<BBBi", options, _FINEST_LEVEL, _EDGEBREAKER_SCHEME, len(block)) + block + after_block


def write_plain(points: Array, faces: Ragged, normals: Array | None) -> bytes:
    """Returns the operands of an uncompressed shell, which keeps n-gons and the order of the points."""
    options = _ShellOption.FIRST_PASS
    if normals is not None:
        options |= _ShellOption.WITH_ATTRIBUTES
    face_list = with_lengths(faces)
    # Some readers treat indices as signed, so the highest bit stays unused.
    index_bytes = next(size for size in (1, 2, 4) if face_list.max(initial=0) < 2 ** (8 * size - 1))
    parts = [
        struct.pack("<BBi", options, _FINEST_LEVEL, len(points)),
        points.astype("<f4").tobytes(),
        struct.pack("<BiB", TRIVIAL_SCHEME, 1 + index_bytes * len(face_list), 8 * index_bytes),
        face_list.astype(f"<i{index_bytes}").tobytes(),
    ]
    if normals is not None:
        parts += [bytes([NORMALS]), normals.astype("<f4").tobytes(), bytes([END_OF_ATTRIBUTES])]
    return b"".join(parts)
