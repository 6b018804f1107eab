"""Reads polylines, arcs, NURBS curves and markers as runs of points."""

from dataclasses import dataclass

import numpy as np

from ...cad.geometry.curves import NurbsCurve
from ...cad.geometry.nurbs import Basis
from ...mesh import Mesh, mesh_from_polygons
from ...mesh.arrays import Array
from ...storage.json_tree import FormatError
from ...storage.limits import MAX_SPLINE_ORDER
from .bits import dequantise, unpack_fixed
from .opcodes import LINES, MARKERS
from .stream import Stream, unknown_options

_STEP = np.radians(10)
_STEPS_A_CONTROL_POINT = 8
_COMPRESSED, _AXIS_BITS = 0x0001, 0x3F00
# What the polylines of one opcode have in common along an axis.
_NOTHING, _ZERO, _ONE_VALUE, _VALUE_A_LINE = range(4)


@dataclass(frozen=True, eq=False)
class Lines:
    points: Array
    sizes: Array  # the number of points in each run
    kind: int = LINES


def _one_run(points: Array) -> Lines:
    return Lines(points, np.array([len(points)]))


def lines_to_mesh(name: str, parts: list[Lines]) -> Mesh:
    """Loose edges, and loose vertices for markers."""
    points = np.concatenate([part.points for part in parts])
    ends = np.cumsum(np.concatenate([part.sizes for part in parts])) - 1
    starts = np.setdiff1d(np.arange(len(points)), ends)
    with np.errstate(over="ignore"):
        return mesh_from_polygons(name, points, [0], [], np.column_stack([starts, starts + 1]))


def read_marker(stream: Stream) -> Lines:
    return Lines(stream.coordinates(1), np.array([1]), MARKERS)


def read_polyline(stream: Stream) -> Lines:
    return _one_run(stream.coordinates(stream.count()))


def read_polylines(stream: Stream) -> Lines:
    options, count = stream.short(), stream.count()
    shared = [options >> shift & 3 for shift in (8, 10, 12)]
    free = [axis for axis in range(3) if shared[axis] == _NOTHING]
    if options & ~(_COMPRESSED | _AXIS_BITS) or not free or (options & _COMPRESSED and len(free) < 3):
        raise unknown_options(options)
    sizes = _read_sizes(stream, count)
    if options & _COMPRESSED:
        _, box, bits = stream.byte(), stream.coordinates(2), stream.count()
        return Lines(
            dequantise(unpack_fixed(stream.block(), 3 * count, bits).reshape(-1, 3), box, bits), sizes
        )
    values = stream.coordinates(count, len(free))
    points = np.zeros((count, 3))
    points[:, free] = values
    for axis, what in enumerate(shared):
        if what == _ONE_VALUE:
            points[:, axis] = stream.coordinates(1, 1)[0]
        elif what == _VALUE_A_LINE:
            points[:, axis] = np.repeat(stream.coordinates(len(sizes), 1), sizes)
    return Lines(points, sizes)


def _read_sizes(stream: Stream, total: int) -> Array:
    """They go on until they add up to `total`, so look further and further ahead."""
    start, ahead = stream.offset, 16
    while total:
        stream.offset = start
        sizes = stream.array("<i4", min(ahead, stream.remaining // 4))
        sizes = sizes[: np.searchsorted(np.cumsum(np.maximum(sizes, 0), dtype=np.int64), total) + 1]
        found = sizes.sum(dtype=np.int64)
        if (sizes < 1).any() or found > total or (found < total and len(sizes) < ahead):
            raise FormatError(f"has lengths that do not add up to its {total} points")
        if found == total:
            stream.offset = start + sizes.nbytes
            return sizes
        ahead *= 4
    return np.empty(0, np.int32)


def sweep(centre: Array, first: Array, second: Array, start: float, end: float) -> Array:
    """Along the ellipse with these two half axes, from one angle to the other."""
    angles = np.linspace(start, end, max(int(np.ceil(abs(end - start) / _STEP - 1e-3)), 2) + 1)[:, None]
    return centre + np.cos(angles) * first + np.sin(angles) * second


def read_circle_points(stream: Stream, is_whole: bool = False) -> tuple[Array, Array]:
    """The points of the arc through three points, and its centre. Three in a line stay as they are."""
    start, middle, end = points = stream.coordinates(3)
    centre = stream.coordinates(1)[0] if stream.version >= (12, 15) and stream.byte() & 1 else None
    one, other = middle - start, end - start
    normal = np.cross(one, other)
    if np.linalg.norm(normal) > 1e-7 * np.linalg.norm(one) * np.linalg.norm(other):
        centre = start + np.cross((one @ one) * other - (other @ other) * one, normal) / (2 * normal @ normal)
    elif centre is not None and not other.any():  # A whole turn, which ends where it starts.
        normal, is_whole = np.cross(start - centre, middle - centre), True
    else:
        return points, middle
    if not np.linalg.norm(normal):
        return points, middle
    first = start - centre
    second = np.cross(normal / np.linalg.norm(normal), first)
    turn = np.arctan2((end - centre) @ second, (end - centre) @ first) % (2 * np.pi)
    return sweep(centre, first, second, 0, 2 * np.pi if is_whole else turn), centre


def read_circular_arc(stream: Stream) -> Lines:
    return _one_run(read_circle_points(stream)[0])


def read_elliptical_arc(stream: Stream) -> Lines:
    (centre, major, minor), (start, end) = stream.coordinates(3), stream.coordinates(1, 2)[0]
    turn = min(end - start, 1) if end >= start else (end - start) % 1
    angles = 2 * np.pi * (start % 1 + np.array([0, turn]))
    return _one_run(sweep(centre, major - centre, minor - centre, *angles))


def read_nurbs_curve(stream: Stream) -> Lines:
    options, order, count = stream.byte(), stream.byte() + 1, stream.count()
    points = stream.coordinates(count)
    weights = stream.floats(count, 1)[:, 0] if options & 0x01 else np.ones(count)
    knots = stream.floats(count + order, 1)[:, 0] if options & 0x02 else np.arange(float(count + order))
    limits = [stream.floats(1, 1)[0, 0] if options & bit else usual for bit, usual in ((0x04, 0), (0x08, 1))]
    if not 2 <= order <= min(count, MAX_SPLINE_ORDER):
        raise FormatError(f"has the degree {order - 1} and {count} control points")
    if (np.diff(knots) < 0).any() or knots[order - 1] >= knots[count] or (weights <= 0).any():
        raise FormatError("has knots that do not ascend, or weights that are not positive")
    basis = Basis(knots, order)
    start, end = np.interp(limits, (0, 1), basis.domain)
    steps = np.linspace(start, end, _STEPS_A_CONTROL_POINT * (count - 1) + 1)
    return _one_run(NurbsCurve(points, weights, basis).at(basis.breaks(start, end) if order == 2 else steps))
