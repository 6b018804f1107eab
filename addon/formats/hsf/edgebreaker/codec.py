"""The block of EdgeBreaker data in a shell: header, operations, MTable, points and normals."""

import struct
from enum import IntFlag
from typing import NamedTuple

import numpy as np

from ....mesh.arrays import Array
from ....storage.json_tree import FormatError
from ..bits import CascadeReader, dequantise, pack_cascade, quantise
from ..cursor import Cursor
from .clers import decode_discs, encode_discs
from .cutting import DUMMY, Cut, cut_into_discs
from .prediction import Repairs, from_residuals, parallelograms, to_residuals
from .scheme_2 import read_steps

NORMAL_BOX = np.array([[-1.0] * 3, [1.0] * 3])

_HEADER = "4B4i"  # From scheme 1 on, the length of the normals follows.
_SHORTS, _CASCADE, _WALKED = 0, 1, 3
_DEFAULT_BITS = 11
# Setting triangles aside pays only while they are few.
_MAX_SET_ASIDE = 0.1


class _Has(IntFlag):
    M_LENGTHS = 0x01
    M2_STACK_OFFSETS = 0x02
    M2_GATE_OFFSETS = 0x04
    DUMMIES = 0x08
    PATCHES = 0x10
    BOX = 0x20
    BITS = 0x40
    NORMAL_BITS = 0x80


class Decoded(NamedTuple):
    triangles: Array
    points: Array | None  # None if the block has none
    normals: Array | None


class _MTable(NamedTuple):
    repairs: Repairs
    box: Array | None
    bits: Array
    normal_bits: Array


def decode(data: memoryview, shared_box: Array | None = None) -> Decoded:
    """`shared_box` is the file's, for a block that has none of its own."""
    cursor = Cursor(data)
    scheme, table_scheme, points_scheme, normals_scheme, *lengths, count = cursor.unpack(_HEADER)
    lengths.append(cursor.count() if scheme else 0)
    if scheme > 2 or table_scheme:
        raise FormatError(f"uses the unknown EdgeBreaker scheme {scheme} or MTable scheme {table_scheme}")
    if scheme == 2:
        lengths[3] = 0  # Its normals are in the section of its points.
    operations, table, *sections = (cursor.take(length + -length % 4)[: max(length, 0)] for length in lengths)
    repairs, box, bits, normal_bits = _read_table(Cursor(table))
    discs = decode_discs(bytes(operations))
    vertex_points = repairs.points_of_vertices(len(discs.neighbours), count)
    vertices = discs.triangles[(vertex_points[discs.triangles] >= 0).all(axis=1)]
    triangles = vertex_points[vertices]

    known = {0, _WALKED} if scheme == 2 else {_SHORTS, _CASCADE}
    if points_scheme not in known or (scheme and normals_scheme not in known - {_CASCADE}):
        raise FormatError(f"has the unknown points scheme {points_scheme} or normals scheme {normals_scheme}")
    if scheme == 2:
        present = (bits if points_scheme else None, normal_bits if normals_scheme else None)
        points, normals = read_steps(sections[0], vertices, triangles, count, present)
    else:
        predictors = parallelograms(discs.neighbours, vertex_points, count)
        points = _read_steps(sections[0], points_scheme, predictors)
        normals = _read_steps(sections[1], _CASCADE, predictors)
    return Decoded(
        triangles,
        None if points is None else dequantise(points, shared_box if box is None else box, bits),
        None if normals is None else dequantise(normals, NORMAL_BOX, normal_bits),
    )


def _read_steps(section: memoryview, packing: int, predictors: Array) -> Array | None:
    if not section:
        return None
    count = predictors.size
    residuals = (
        CascadeReader(section).read(count) if packing == _CASCADE else Cursor(section).array("<i2", count)
    )
    return from_residuals(residuals.reshape(-1, 3), predictors)


def _read_table(cursor: Cursor) -> _MTable:
    has = cursor.count()
    if has & (_Has.M_LENGTHS | _Has.M2_STACK_OFFSETS | _Has.M2_GATE_OFFSETS):
        raise FormatError("has tables for the obsolete operations CASE_M and CASE_M2")
    counts = [cursor.count() if has & part else 0 for part in (_Has.DUMMIES, _Has.PATCHES)]
    dummies, patches = (cursor.array("<i4", count).astype(np.int64) for count in counts)
    if len(patches) % 2:
        raise FormatError("has half a patch")
    box = cursor.floats(2) if has & _Has.BOX else None
    bits = [
        cursor.array("<i4", 3) if has & part else np.full(3, _DEFAULT_BITS)
        for part in (_Has.BITS, _Has.NORMAL_BITS)
    ]
    return _MTable(Repairs(np.cumsum(dummies), np.cumsum(patches[::2]), patches[1::2]), box, *bits)


def encode(
    triangles: Array,
    points: Array | None,
    normals: Array | None = None,
    bits: int = 16,
    normal_bits: int = 10,
) -> tuple[bytes, Array]:
    """The block, and the given vertex that each of its points is. Vertices of no triangle are left out."""
    operations, sources = _encode_triangles(triangles)
    discs = decode_discs(operations)
    vertex_sources = np.empty(len(discs.neighbours), np.int64)
    vertex_sources[discs.triangles] = sources
    repairs, order = _repairs(vertex_sources)
    vertex_points = repairs.points_of_vertices(len(vertex_sources), len(order))
    predictors = parallelograms(discs.neighbours, vertex_points, len(order))

    patches = np.column_stack([np.diff(repairs.patched, prepend=0), repairs.targets]).ravel()
    lists = {_Has.DUMMIES: np.diff(repairs.dummies, prepend=0), _Has.PATCHES: patches}
    members = {part: values.astype("<i4") for part, values in lists.items() if len(values)}
    counts = [len(values) for values in members.values()]
    sections = [b"", b""]
    if points is not None:
        box = np.array([points[order].min(axis=0), points[order].max(axis=0)], np.float64)
        members |= {_Has.BOX: box.astype("<f4"), _Has.BITS: np.full(3, bits, "<i4")}
        sections[0] = pack_cascade(to_residuals(quantise(points[order], box, bits), predictors).ravel())
    if normals is not None:
        members[_Has.NORMAL_BITS] = np.full(3, normal_bits, "<i4")
        steps = quantise(np.clip(normals[order], -1, 1), NORMAL_BOX, normal_bits)
        sections[1] = pack_cascade(to_residuals(steps, predictors).ravel())
    table = np.array([sum(members), *counts], "<i4").tobytes() + b"".join(
        each.tobytes() for each in members.values()
    )
    lengths = len(operations), len(table), len(sections[0]), len(order), len(sections[1])
    header = struct.pack(f"<{_HEADER}i", 1, 0, _CASCADE if sections[0] else 0, 0, *lengths)
    return b"".join([header, operations, bytes(-len(operations) % 4), table, *sections]), order


def _encode_triangles(triangles: Array) -> tuple[bytes, Array]:
    """The operations, and the given vertices of the triangle that each makes.

    Every patch puts all later predictions one point further off. So the triangles that would need a patch are
    set aside, and come last.
    """
    cuts = [cut_into_discs(triangles)]
    aside = _at_copies(cuts[0], len(triangles))
    if 0 < aside.sum() <= _MAX_SET_ASIDE * len(triangles):
        cuts = [cut_into_discs(triangles[~aside]), cut_into_discs(triangles[aside])]
    operations, sources = b"", []
    for cut in cuts:
        own, gates = encode_discs(cut.vertices, cut.twins, cut.gates)
        operations += own
        sources.append(cut.sources[(gates - gates % 3)[:, None] + (gates[:, None] + np.arange(3)) % 3])
    return operations, np.vstack(sources)


def _at_copies(cut: Cut, count: int) -> Array:
    """The triangles at any copy of a vertex but the one with the most corners."""
    sources, vertices = cut.sources[: 3 * count], cut.vertices[: 3 * count]
    order = np.argsort(np.bincount(vertices)[vertices], kind="stable")
    largest = np.empty(sources.max() + 1, np.int64)
    largest[sources[order]] = vertices[order]
    return (vertices != largest[sources]).reshape(-1, 3).any(axis=1)


def _repairs(sources: Array) -> tuple[Repairs, Array]:
    """The first vertex from each source is a point. Also gives the source of each point."""
    real = np.flatnonzero(sources != DUMMY)
    _, firsts, kinds = np.unique(sources[real], return_index=True, return_inverse=True)
    is_copy = firsts[kinds] != np.arange(len(real))
    targets = np.argsort(np.argsort(firsts))[kinds[is_copy]]
    return Repairs(np.flatnonzero(sources == DUMMY), real[is_copy], targets), sources[real[~is_copy]]
