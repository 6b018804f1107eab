"""The attributes that follow a shell or a mesh: normals, UVs, colours and regions.

An odd code gives a value for every element. The even code after it lists the elements that have one.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...mesh.arrays import Array
from ...storage.json_tree import FormatError
from .bits import dequantise, unpack_fixed
from .cursor import Cursor
from .edgebreaker.codec import NORMAL_BOX
from .losses import HsfLoss

TRIVIAL, _TRIVIAL_POLAR = 1, 7
NO_MORE, NORMALS = 0x00, 0x11
_PACKED_NORMALS, _PACKED_UVS, _VERTEX_COLORS, _EDGE_COLORS, _MARKER_COLORS = 0x01, 0x03, 0x05, 0x07, 0x09
_POLAR_NORMALS, _UVS, _FACE_COLORS, _REGIONS = 0x13, 0x1B, 0x21, 0x33
_POLAR_BOX = np.array([[-np.pi, 0], [np.pi, np.pi]])
_COLOR_BOX = np.array([[0.0] * 3, [1.0] * 3])
_MAX_PADDING = 8  # bytes


@dataclass(eq=False)
class Attributes:
    """A row for each point or face. Colours are sRGB from 0 to 1, and NaN where there is none."""

    normals: Array | None = None
    uvs: Array | None = None
    vertex_colors: Array | None = None
    face_colors: Array | None = None
    regions: Array | None = None
    losses: list[tuple[HsfLoss, str]] = field(default_factory=list)

    @property
    def has_color_gaps(self) -> bool:
        return any(
            np.isnan(each).any() for each in (self.vertex_colors, self.face_colors) if each is not None
        )


def read_attributes(cursor: Cursor, into: Attributes, points: int, faces: Callable[[], int]) -> None:
    """After an error, `into` has the attributes before the faulty one, and the cursor is at its start."""
    while (code := cursor.byte()) != NO_MORE:
        start = cursor.offset
        try:
            if code == _REGIONS:
                into.regions = _regions(cursor, faces())
            else:
                kind, is_sparse = code - 1 | 1, not code & 1
                _read(_Rows(cursor, faces() if kind == _FACE_COLORS else points, is_sparse), kind, into)
        except FormatError as error:
            cursor.offset = start
            raise FormatError(f"has the attribute 0x{code:02X}, which {error}") from None


@dataclass
class _Rows:
    cursor: Cursor
    count: int
    is_sparse: bool
    places: Array | slice = field(default_factory=lambda: slice(None))

    def _present(self) -> int:
        if not self.is_sparse:
            return self.count
        dtype = "<u1" if self.count < 2**8 else "<u2" if self.count < 2**16 else "<u4"
        places = self.places = self.cursor.array(dtype, int(self.cursor.array(dtype, 1)[0]))
        if (places >= self.count).any():
            raise FormatError("names a point or a face that is not there")
        return len(places)

    def floats(self, width: int) -> Array:
        return self.cursor.floats(self._present(), width)

    def block(self) -> memoryview:
        self._present()
        return self.cursor.block()

    def packed(self, box: Array, bits: int) -> Array:
        width, count, data = box.shape[1], self._present(), self.cursor.block()
        if len(data) > count * width * bits // 8 + _MAX_PADDING:
            raise FormatError(f"has {len(data)} bytes for {count * width} values of {bits} bits")
        return dequantise(unpack_fixed(data, count * width, bits).reshape(-1, width), box, bits)

    def spread(self, values: Array, missing: float) -> Array:
        rows = np.full((self.count, values.shape[1]), missing)
        rows[self.places] = values
        return rows


def _read(rows: _Rows, kind: int, into: Attributes) -> None:
    cursor = rows.cursor
    if kind == NORMALS:
        into.normals = rows.spread(rows.floats(3), 0.0)
    elif kind == _POLAR_NORMALS:
        into.normals = rows.spread(_from_polar(rows.floats(2)), 0.0)
    elif kind == _PACKED_NORMALS:
        scheme, bits = cursor.take(2)
        if scheme == TRIVIAL:
            into.normals = rows.spread(rows.packed(NORMAL_BOX, bits), 0.0)
        elif scheme == _TRIVIAL_POLAR:
            into.normals = rows.spread(_from_polar(rows.packed(_POLAR_BOX, bits)), 0.0)
        else:
            rows.block()
            into.losses.append((HsfLoss.HSF_NORMALS, f"scheme {scheme}"))
    elif kind in (_UVS, _PACKED_UVS):
        values = _parameters(rows, is_packed=kind == _PACKED_UVS)
        into.uvs = rows.spread(np.pad(values, ((0, 0), (0, 1)))[:, :2], 0.0)
        if values[:, 2:].any():
            into.losses.append((HsfLoss.HSF_SKIPPED, "texture coordinates beyond U and V"))
    elif kind == _VERTEX_COLORS:
        into.vertex_colors = rows.spread(_colors(rows), np.nan)
    elif kind == _FACE_COLORS:
        into.face_colors = rows.spread(_colors(rows), np.nan)
    elif kind in (_EDGE_COLORS, _MARKER_COLORS):
        _colors(rows)
        into.losses.append((HsfLoss.HSF_SKIPPED, "colors of edges and markers"))
    else:
        raise FormatError("Polykeep does not know")


def _expect_trivial(cursor: Cursor) -> None:
    if (scheme := cursor.byte()) != TRIVIAL:
        raise FormatError(f"is in compression scheme {scheme}")


def _parameters(rows: _Rows, is_packed: bool) -> Array:
    if is_packed:
        _expect_trivial(rows.cursor)
    if not (width := rows.cursor.byte()):
        raise FormatError("has no coordinates")
    return rows.packed(rows.cursor.floats(2, width), rows.cursor.byte()) if is_packed else rows.floats(width)


def _colors(rows: _Rows) -> Array:
    _expect_trivial(rows.cursor)
    return rows.packed(_COLOR_BOX, rows.cursor.byte())


def _regions(cursor: Cursor, faces: int) -> Array:
    """A number for each face; or the lengths of runs, which count from 0 unless each has its number."""
    form = cursor.byte()
    dtype, layout = {1: "<u1", 2: "<u2", 3: "<i4"}.get(form >> 3), form & 0x07
    if dtype is None or layout not in (0, 1, 3):
        raise FormatError(f"has the unknown form 0x{form:02X}")
    if layout == 0:
        return cursor.array(dtype, faces).astype(np.int32)
    count = int(cursor.array(dtype, 1)[0])
    runs = cursor.array(dtype, count * (2 if layout == 3 else 1)).astype(np.int64)
    numbers, lengths = (runs[::2], runs[1::2]) if layout == 3 else (np.arange(count), runs)
    if (lengths < 0).any() or lengths.sum() != faces:
        raise FormatError(f"does not cover the {faces} faces")
    return np.repeat(numbers, lengths).astype(np.int32)


def _from_polar(angles: Array) -> Array:
    """The pole is +Y."""
    around, down = angles.T
    return np.column_stack([np.sin(down) * np.cos(around), np.cos(down), np.sin(down) * np.sin(around)])
