"""Reads the attributes that follow a shell or a mesh: normals, UVs, colours and regions.

Each attribute starts with a code. An odd code is the dense form, with a value for every point or face.
The even code after it is the sparse form, which lists the elements that have a value.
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

# Compression schemes
TRIVIAL_SCHEME = 1
_TRIVIAL_POLAR_SCHEME = 7

# Attribute codes, in their dense form
END_OF_ATTRIBUTES = 0x00
_PACKED_NORMALS = 0x01
_PACKED_UVS = 0x03
_VERTEX_COLORS = 0x05
_EDGE_COLORS = 0x07
_MARKER_COLORS = 0x09
NORMALS = 0x11
_POLAR_NORMALS = 0x13
_UVS = 0x1B
_FACE_COLORS = 0x21
_REGIONS = 0x33

# The first byte of the regions has their layout in its three lowest bits, and their integer type above.
_REGION_PER_FACE = 0
_REGION_RUNS = 1
_NUMBERED_REGION_RUNS = 3
_REGION_DTYPES = {1: "<u1", 2: "<u2", 3: "<i4"}

# Packed angles and colours are quantised within these ranges.
_POLAR_BOX = np.array([[-np.pi, 0], [np.pi, np.pi]])
_COLOR_BOX = np.array([[0.0] * 3, [1.0] * 3])
_MAX_PADDING_BYTES = 8


@dataclass(eq=False)
class Attributes:
    """A shell's attributes, each with a row for every point or face.

    Colours are sRGB from 0 to 1, and NaN for an element that has no colour.
    """

    normals: Array | None = None
    uvs: Array | None = None
    vertex_colors: Array | None = None
    face_colors: Array | None = None
    regions: Array | None = None
    losses: list[tuple[HsfLoss, str]] = field(default_factory=list)

    @property
    def has_color_gaps(self) -> bool:
        """Tells whether the shell has vertex or face colours that leave some elements out."""
        layers = (self.vertex_colors, self.face_colors)
        return any(np.isnan(colors).any() for colors in layers if colors is not None)


def read_attributes(
    cursor: Cursor, into: Attributes, point_count: int, count_faces: Callable[[], int]
) -> None:
    """Reads all attributes of a shell. `count_faces` may have to decode it, so is called once at most.

    After an error, `into` has the attributes before the faulty one, and the cursor is just after its code.
    """
    face_count = None
    while (code := cursor.byte()) != END_OF_ATTRIBUTES:
        start = cursor.offset
        is_sparse = code % 2 == 0
        dense_code = code - 1 if is_sparse else code
        try:
            element_count = point_count
            if code == _REGIONS or dense_code == _FACE_COLORS:
                if face_count is None:
                    face_count = count_faces()
                element_count = face_count
            if code == _REGIONS:
                into.regions = _read_regions(cursor, element_count)
            else:
                _read_attribute(_RowReader(cursor, element_count, is_sparse), dense_code, into)
        except FormatError as error:
            cursor.offset = start
            raise FormatError(f"has the attribute 0x{code:02X}, which {error}") from None


class _RowReader:
    """Reads the rows of one attribute, in its dense or its sparse form."""

    def __init__(self, cursor: Cursor, element_count: int, is_sparse: bool) -> None:
        self.cursor = cursor
        self._element_count = element_count
        self._is_sparse = is_sparse
        # These are the elements that have a row.
        self._indices: Array | slice = slice(None)

    def _read_indices(self) -> int:
        """Reads the list of elements that have a row, if the form is sparse. Returns the number of rows."""
        if not self._is_sparse:
            return self._element_count
        dtype = _index_dtype(self._element_count)
        row_count = int(self.cursor.array(dtype, 1)[0])
        indices = self.cursor.array(dtype, row_count)
        if (indices >= self._element_count).any():
            raise FormatError("names a point or a face that is not there")
        self._indices = indices
        return row_count

    def floats(self, width: int) -> Array:
        """Reads rows that are stored as plain floats."""
        return self.cursor.floats(self._read_indices(), width)

    def packed(self, box: Array, bits: int) -> Array:
        """Reads rows that are quantised within `box`."""
        width = box.shape[1]
        value_count = self._read_indices() * width
        data = self.cursor.block()
        if len(data) > value_count * bits // 8 + _MAX_PADDING_BYTES:
            raise FormatError(f"has {len(data)} bytes for {value_count} values of {bits} bits")
        return dequantise(unpack_fixed(data, value_count, bits).reshape(-1, width), box, bits)

    def skip_packed(self) -> None:
        self._read_indices()
        self.cursor.block()

    def to_dense(self, values: Array, missing: float) -> Array:
        """Returns a row for every element, filled with `missing` where the attribute has no row."""
        rows = np.full((self._element_count, values.shape[1]), missing)
        rows[self._indices] = values
        return rows


def _index_dtype(element_count: int) -> str:
    if element_count < 2**8:
        return "<u1"
    if element_count < 2**16:
        return "<u2"
    return "<u4"


def _read_attribute(rows: _RowReader, dense_code: int, into: Attributes) -> None:
    if dense_code == NORMALS:
        into.normals = rows.to_dense(rows.floats(3), 0.0)
    elif dense_code == _POLAR_NORMALS:
        into.normals = rows.to_dense(_from_polar(rows.floats(2)), 0.0)
    elif dense_code == _PACKED_NORMALS:
        _read_packed_normals(rows, into)
    elif dense_code in (_UVS, _PACKED_UVS):
        coordinates = _read_texture_coordinates(rows, is_packed=dense_code == _PACKED_UVS)
        # The padding gives a V of zero to a file that has only U.
        into.uvs = rows.to_dense(np.pad(coordinates, ((0, 0), (0, 1)))[:, :2], 0.0)
        if coordinates[:, 2:].any():
            into.losses.append((HsfLoss.HSF_SKIPPED, "texture coordinates beyond U and V"))
    elif dense_code == _VERTEX_COLORS:
        into.vertex_colors = rows.to_dense(_read_colors(rows), np.nan)
    elif dense_code == _FACE_COLORS:
        into.face_colors = rows.to_dense(_read_colors(rows), np.nan)
    elif dense_code in (_EDGE_COLORS, _MARKER_COLORS):
        _read_colors(rows)
        into.losses.append((HsfLoss.HSF_SKIPPED, "colors of edges and markers"))
    else:
        raise FormatError("Polykeep does not know")


def _read_packed_normals(rows: _RowReader, into: Attributes) -> None:
    scheme, bits = rows.cursor.take(2)
    if scheme == TRIVIAL_SCHEME:
        into.normals = rows.to_dense(rows.packed(NORMAL_BOX, bits), 0.0)
    elif scheme == _TRIVIAL_POLAR_SCHEME:
        into.normals = rows.to_dense(_from_polar(rows.packed(_POLAR_BOX, bits)), 0.0)
    else:
        rows.skip_packed()
        into.losses.append((HsfLoss.HSF_NORMALS, f"scheme {scheme}"))


def _expect_trivial_scheme(cursor: Cursor) -> None:
    scheme = cursor.byte()
    if scheme != TRIVIAL_SCHEME:
        raise FormatError(f"is in compression scheme {scheme}")


def _read_texture_coordinates(rows: _RowReader, is_packed: bool) -> Array:
    """Reads rows of texture coordinates, which may have any number of columns."""
    if is_packed:
        _expect_trivial_scheme(rows.cursor)
    width = rows.cursor.byte()
    if not width:
        raise FormatError("has no coordinates")
    if not is_packed:
        return rows.floats(width)
    box = rows.cursor.floats(2, width)
    return rows.packed(box, bits=rows.cursor.byte())


def _read_colors(rows: _RowReader) -> Array:
    _expect_trivial_scheme(rows.cursor)
    return rows.packed(_COLOR_BOX, bits=rows.cursor.byte())


def _read_regions(cursor: Cursor, face_count: int) -> Array:
    """Returns each face's region. The file has either a number for each face, or runs of faces."""
    form = cursor.byte()
    dtype = _REGION_DTYPES.get(form >> 3)
    layout = form & 0x07
    if dtype is None or layout not in (_REGION_PER_FACE, _REGION_RUNS, _NUMBERED_REGION_RUNS):
        raise FormatError(f"has the unknown form 0x{form:02X}")
    if layout == _REGION_PER_FACE:
        return cursor.array(dtype, face_count).astype(np.int32)
    run_count = int(cursor.array(dtype, 1)[0])
    if layout == _NUMBERED_REGION_RUNS:
        regions, lengths = cursor.array(dtype, 2 * run_count).astype(np.int64).reshape(-1, 2).T
    else:
        lengths = cursor.array(dtype, run_count).astype(np.int64)
        regions = np.arange(run_count)
    if (lengths < 0).any() or lengths.sum() != face_count:
        raise FormatError(f"does not cover the {face_count} faces")
    return np.repeat(regions, lengths).astype(np.int32)


def _from_polar(angles: Array) -> Array:
    """Converts rows of azimuth and inclination to unit vectors. The pole is +Y."""
    azimuth, inclination = angles.T
    radius = np.sin(inclination)
    return np.column_stack([radius * np.cos(azimuth), np.cos(inclination), radius * np.sin(azimuth)])
