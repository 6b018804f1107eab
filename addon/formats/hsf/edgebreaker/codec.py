"""Encodes and decodes a shell's block of EdgeBreaker data: header, operations, MTable, points and normals."""

import struct
from typing import NamedTuple

import numpy as np

from ....mesh.arrays import Array
from ....storage.json_tree import FormatError
from ..bits import CascadeReader, dequantise, pack_cascade, quantise
from ..cursor import Cursor
from .clers import decode_discs, encode_discs
from .cutting import DUMMY, Cut, cut_into_discs
from .mtable import read_mtable, write_mtable
from .prediction import Repairs, from_residuals, parallelograms, to_residuals
from .scheme_2 import read_quantised_layers

NORMAL_BOX = np.array([[-1.0] * 3, [1.0] * 3])

# These are the fields of `_Header` but the last, which only scheme 1 and later have.
_HEADER_LAYOUT = "4B4i"
_WRITTEN_SCHEME = 1
_UNPUBLISHED_SCHEME = 2

# The schemes for points and normals in a block of scheme 0 or 1
_SHORTS = 0
_CASCADE = 1
# The schemes for points and normals in a block of scheme 2
_ABSENT = 0
_WALKED = 3

# Setting triangles aside pays only while they are at most this fraction of all.
_MAX_SET_ASIDE = 0.1


class Decoded(NamedTuple):
    """The content of an EdgeBreaker block. Points and normals are None if the block does not hold them."""

    triangles: Array
    points: Array | None
    normals: Array | None


class _Header(NamedTuple):
    """The header of a block, in the order of the file. Lengths are in bytes."""

    scheme: int
    mtable_scheme: int
    points_scheme: int
    normals_scheme: int
    operations_length: int
    mtable_length: int
    points_length: int
    point_count: int
    normals_length: int = 0


def decode(data: memoryview, shared_box: Array | None = None) -> Decoded:
    """Decodes an EdgeBreaker block. A block with no bounding box of its own uses the file's `shared_box`."""
    cursor = Cursor(data)
    header = _read_header(cursor)
    operations = _take_section(cursor, header.operations_length)
    mtable_section = _take_section(cursor, header.mtable_length)
    points_section = _take_section(cursor, header.points_length)
    # Scheme 2 keeps its normals in the section of its points.
    is_scheme_2 = header.scheme == _UNPUBLISHED_SCHEME
    normals_section = _take_section(cursor, 0 if is_scheme_2 else header.normals_length)

    mtable = read_mtable(Cursor(mtable_section))
    discs = decode_discs(bytes(operations))
    vertex_points = mtable.repairs.points_of_vertices(len(discs.neighbours), header.point_count)
    # The triangles at a dummy vertex only closed a hole, so they are dropped.
    triangle_vertices = discs.triangles[(vertex_points[discs.triangles] >= 0).all(axis=1)]
    triangles = vertex_points[triangle_vertices]

    _check_value_schemes(header)
    if is_scheme_2:
        bits = (
            None if header.points_scheme == _ABSENT else mtable.bits,
            None if header.normals_scheme == _ABSENT else mtable.normal_bits,
        )
        points, normals = read_quantised_layers(
            points_section, triangle_vertices, triangles, header.point_count, bits
        )
    else:
        predictors = parallelograms(discs.neighbours, vertex_points, header.point_count)
        points = _read_predicted(points_section, header.points_scheme, predictors)
        normals = _read_predicted(normals_section, _CASCADE, predictors)
    if points is not None:
        points = dequantise(points, shared_box if mtable.box is None else mtable.box, mtable.bits)
    if normals is not None:
        normals = dequantise(normals, NORMAL_BOX, mtable.normal_bits)
    return Decoded(triangles, points, normals)


def _read_header(cursor: Cursor) -> _Header:
    header = _Header(*cursor.unpack(_HEADER_LAYOUT))
    if header.scheme > 0:
        header = header._replace(normals_length=cursor.count())
    if header.scheme > _UNPUBLISHED_SCHEME or header.mtable_scheme:
        raise FormatError(
            f"uses the unknown EdgeBreaker scheme {header.scheme} or MTable scheme {header.mtable_scheme}"
        )
    return header


def _take_section(cursor: Cursor, length: int) -> memoryview:
    """Reads a section of the block, and skips the padding that fills it to a multiple of four bytes."""
    return cursor.take(length + -length % 4)[: max(length, 0)]


def _check_value_schemes(header: _Header) -> None:
    """Raises FormatError unless the schemes for points and normals are known for the block's scheme."""
    if header.scheme == _UNPUBLISHED_SCHEME:
        are_known = {header.points_scheme, header.normals_scheme} <= {_ABSENT, _WALKED}
    else:
        # Scheme 0 has no normals, so its byte for their scheme does not matter.
        are_normals_known = header.scheme == 0 or header.normals_scheme == 0
        are_known = header.points_scheme in (_SHORTS, _CASCADE) and are_normals_known
    if not are_known:
        raise FormatError(
            f"has the unknown points scheme {header.points_scheme} or normals scheme {header.normals_scheme}"
        )


def _read_predicted(section: memoryview, scheme: int, predictors: Array) -> Array | None:
    """Returns the quantised rows that a section of residuals encodes, or None if the section is empty."""
    if not section:
        return None
    if scheme == _CASCADE:
        residuals = CascadeReader(section).read(predictors.size)
    else:
        residuals = Cursor(section).array("<i2", predictors.size)
    return from_residuals(residuals.reshape(-1, 3), predictors)


def encode(
    triangles: Array,
    points: Array | None,
    normals: Array | None = None,
    bits: int = 16,
    normal_bits: int = 10,
) -> tuple[bytes, Array]:
    """Returns an EdgeBreaker block, and for each point of the block its index in the input.

    Points that no triangle uses are left out.
    """
    operations, corner_sources = _encode_triangles(triangles)
    # Decoding the operations numbers the vertices as a reader will.
    discs = decode_discs(operations)
    vertex_sources = np.empty(len(discs.neighbours), np.int64)
    vertex_sources[discs.triangles] = corner_sources
    repairs, order = _plan_repairs(vertex_sources)
    vertex_points = repairs.points_of_vertices(len(vertex_sources), len(order))
    predictors = parallelograms(discs.neighbours, vertex_points, len(order))

    box = None
    points_section = normals_section = b""
    if points is not None:
        points = points[order]
        box = np.array([points.min(axis=0), points.max(axis=0)], np.float64)
        points_section = _pack_predicted(quantise(points, box, bits), predictors)
    if normals is not None:
        steps = quantise(np.clip(normals[order], -1, 1), NORMAL_BOX, normal_bits)
        normals_section = _pack_predicted(steps, predictors)
    mtable = write_mtable(repairs, box, bits, None if normals is None else normal_bits)
    header = _Header(
        scheme=_WRITTEN_SCHEME,
        mtable_scheme=0,
        points_scheme=_CASCADE if points_section else 0,
        normals_scheme=0,
        operations_length=len(operations),
        mtable_length=len(mtable),
        points_length=len(points_section),
        point_count=len(order),
        normals_length=len(normals_section),
    )
    packed_header = struct.pack(f"<{_HEADER_LAYOUT}i", *header)
    padding = bytes(-len(operations) % 4)
    return b"".join([packed_header, operations, padding, mtable, points_section, normals_section]), order


def _pack_predicted(steps: Array, predictors: Array) -> bytes:
    return pack_cascade(to_residuals(steps, predictors).ravel())


def _encode_triangles(triangles: Array) -> tuple[bytes, Array]:
    """Returns the operations, and the input vertices of the triangle that each operation makes.

    Every patch puts all later predictions one point further off. So the triangles that would need a patch are
    set aside, and come last.
    """
    cuts = [cut_into_discs(triangles)]
    is_set_aside = _triangles_at_copies(cuts[0], len(triangles))
    if 0 < is_set_aside.sum() <= _MAX_SET_ASIDE * len(triangles):
        cuts = [cut_into_discs(triangles[~is_set_aside]), cut_into_discs(triangles[is_set_aside])]
    operations = b""
    sources = []
    for cut in cuts:
        cut_operations, gates = encode_discs(cut.vertices, cut.twins, cut.gates)
        operations += cut_operations
        # A decoded triangle starts at its gate.
        corners = (gates - gates % 3)[:, None] + (gates[:, None] + np.arange(3)) % 3
        sources.append(cut.sources[corners])
    return operations, np.vstack(sources)


def _triangles_at_copies(cut: Cut, triangle_count: int) -> Array:
    """Returns a mask of the triangles that use any copy of a vertex but the copy with the most corners."""
    sources = cut.sources[: 3 * triangle_count]
    vertices = cut.vertices[: 3 * triangle_count]
    # The last assignment to each source wins, so the copies with the most corners are sorted last.
    order = np.argsort(np.bincount(vertices)[vertices], kind="stable")
    main_copies = np.empty(sources.max() + 1, np.int64)
    main_copies[sources[order]] = vertices[order]
    return (vertices != main_copies[sources]).reshape(-1, 3).any(axis=1)


def _plan_repairs(vertex_sources: Array) -> tuple[Repairs, Array]:
    """Returns the dummies and patches for the discs' vertices, and the input vertex of each point.

    The first copy of each input vertex becomes a point, and its later copies are patched to that point.
    """
    real_vertices = np.flatnonzero(vertex_sources != DUMMY)
    _, first_copies, groups = np.unique(vertex_sources[real_vertices], return_index=True, return_inverse=True)
    is_patched = first_copies[groups] != np.arange(len(real_vertices))
    group_points = np.argsort(np.argsort(first_copies))
    repairs = Repairs(
        dummies=np.flatnonzero(vertex_sources == DUMMY),
        patched=real_vertices[is_patched],
        targets=group_points[groups[is_patched]],
    )
    return repairs, vertex_sources[real_vertices[~is_patched]]
