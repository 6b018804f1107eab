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

_ANGLE_PER_EDGE = np.radians(10)
# An arc that is longer than a whole number of edges by only this much does not get another edge.
_EDGE_COUNT_TOLERANCE = 1e-3
_EDGES_PER_CONTROL_POINT = 8
# Three points count as collinear if the sine of their angle is no greater than this.
_COLLINEAR_SINE = 1e-7
_CIRCLE_HAS_CENTRE = 0x01

# The options of TKE_PolyPolyline
_QUANTISED = 0x0001
_AXIS_MODE_BITS = 0x3F00
_AXIS_MODE_SHIFTS = (8, 10, 12)
# The mode of an axis says how the coordinates along it are stored.
_VALUE_PER_POINT, _ALL_ZERO, _ONE_VALUE, _VALUE_PER_LINE = range(4)

# The options of TKE_NURBS_Curve
_HAS_WEIGHTS = 0x01
_HAS_KNOTS = 0x02
_HAS_START = 0x04
_HAS_END = 0x08


@dataclass(frozen=True, eq=False)
class Lines:
    """The polylines of one opcode, end to end. A marker is a polyline with a single point."""

    points: Array
    point_counts: Array
    # This is either LINES or MARKERS, as in a geometry mask.
    geometry_type: int = LINES


def _single_polyline(points: Array) -> Lines:
    return Lines(points, np.array([len(points)]))


def lines_to_mesh(name: str, parts: list[Lines]) -> Mesh:
    """Returns a mesh with loose edges for polylines and loose vertices for markers."""
    points = np.concatenate([part.points for part in parts])
    last_points = np.cumsum(np.concatenate([part.point_counts for part in parts])) - 1
    edge_starts = np.setdiff1d(np.arange(len(points)), last_points)
    with np.errstate(over="ignore"):
        return mesh_from_polygons(name, points, [0], [], np.column_stack([edge_starts, edge_starts + 1]))


def read_marker(stream: Stream) -> Lines:
    return Lines(stream.coordinates(1), np.array([1]), MARKERS)


def read_polyline(stream: Stream) -> Lines:
    return _single_polyline(stream.coordinates(stream.count()))


def read_polylines(stream: Stream) -> Lines:
    """Reads TKE_PolyPolyline, whose points are quantised or may share their coordinates along an axis."""
    options = stream.short()
    total = stream.count()
    is_quantised = bool(options & _QUANTISED)
    axis_modes = [(options >> shift) & 0b11 for shift in _AXIS_MODE_SHIFTS]
    free_axes = [axis for axis, mode in enumerate(axis_modes) if mode == _VALUE_PER_POINT]
    if options & ~(_QUANTISED | _AXIS_MODE_BITS) or not free_axes or (is_quantised and len(free_axes) < 3):
        raise unknown_options(options)
    point_counts = _read_point_counts(stream, total)
    if is_quantised:
        return Lines(_read_quantised_points(stream, total), point_counts)
    free_coordinates = stream.coordinates(total, len(free_axes))
    points = np.zeros((total, 3))
    points[:, free_axes] = free_coordinates
    for axis, mode in enumerate(axis_modes):
        if mode == _ONE_VALUE:
            points[:, axis] = stream.coordinates(1, 1)[0]
        elif mode == _VALUE_PER_LINE:
            points[:, axis] = np.repeat(stream.coordinates(len(point_counts), 1), point_counts)
    return Lines(points, point_counts)


def _read_quantised_points(stream: Stream, count: int) -> Array:
    _scheme = stream.byte()
    box = stream.coordinates(2)
    bits = stream.count()
    return dequantise(unpack_fixed(stream.block(), 3 * count, bits).reshape(-1, 3), box, bits)


def _read_point_counts(stream: Stream, total: int) -> Array:
    """Reads the number of points in each polyline.

    The file does not say how many polylines there are: the counts go on until they add up to `total`.
    So this looks further and further ahead until they do.
    """
    if not total:
        return np.empty(0, np.int32)
    start = stream.offset
    lookahead = 16
    while True:
        stream.offset = start
        counts = stream.array("<i4", min(lookahead, stream.remaining // 4))
        running_totals = np.cumsum(np.maximum(counts, 0), dtype=np.int64)
        counts = counts[: np.searchsorted(running_totals, total) + 1]
        counted = counts.sum(dtype=np.int64)
        stream_ended = counted < total and len(counts) < lookahead
        if (counts < 1).any() or counted > total or stream_ended:
            raise FormatError(f"has lengths that do not add up to its {total} points")
        if counted == total:
            stream.offset = start + counts.nbytes
            return counts
        lookahead *= 4


def sample_ellipse(centre: Array, x_axis: Array, y_axis: Array, start: float, end: float) -> Array:
    """Returns points from one angle to the other, inclusive, on the ellipse with the two given semi-axes."""
    edge_count = max(int(np.ceil(abs(end - start) / _ANGLE_PER_EDGE - _EDGE_COUNT_TOLERANCE)), 2)
    angles = np.linspace(start, end, edge_count + 1)[:, None]
    return centre + np.cos(angles) * x_axis + np.sin(angles) * y_axis


def read_circle_points(stream: Stream, is_full_circle: bool = False) -> tuple[Array, Array]:
    """Reads an arc through three points, and returns points along the arc and its centre.

    Three collinear points are returned as they are, with the middle one as the centre.
    """
    points = stream.coordinates(3)
    start, middle, end = points
    centre = None
    if stream.version >= (12, 15) and stream.byte() & _CIRCLE_HAS_CENTRE:
        centre = stream.coordinates(1)[0]
    to_middle = middle - start
    to_end = end - start
    normal = np.cross(to_middle, to_end)
    if np.linalg.norm(normal) > _COLLINEAR_SINE * np.linalg.norm(to_middle) * np.linalg.norm(to_end):
        # The centre is the circumcentre of the three points.
        weighted = (to_middle @ to_middle) * to_end - (to_end @ to_end) * to_middle
        centre = start + np.cross(weighted, normal) / (2 * normal @ normal)
    elif centre is not None and not to_end.any():
        # The arc ends where it starts, so only the stored centre can give its plane.
        normal = np.cross(start - centre, middle - centre)
        is_full_circle = True
    else:
        return points, middle
    if not np.linalg.norm(normal):
        return points, middle
    x_axis = start - centre
    y_axis = np.cross(normal / np.linalg.norm(normal), x_axis)
    end_angle = np.arctan2((end - centre) @ y_axis, (end - centre) @ x_axis) % (2 * np.pi)
    return sample_ellipse(centre, x_axis, y_axis, 0, 2 * np.pi if is_full_circle else end_angle), centre


def read_circular_arc(stream: Stream) -> Lines:
    arc, _ = read_circle_points(stream)
    return _single_polyline(arc)


def read_elliptical_arc(stream: Stream) -> Lines:
    """Reads an arc of an ellipse, whose start and end are stored as fractions of a full turn."""
    centre, major, minor = stream.coordinates(3)
    start, end = stream.coordinates(1, 2)[0]
    span = min(end - start, 1) if end >= start else (end - start) % 1
    start_angle, end_angle = 2 * np.pi * (start % 1 + np.array([0, span]))
    return _single_polyline(sample_ellipse(centre, major - centre, minor - centre, start_angle, end_angle))


def read_nurbs_curve(stream: Stream) -> Lines:
    """Reads a NURBS curve and samples it as a polyline."""
    options = stream.byte()
    order = stream.byte() + 1
    count = stream.count()
    control_points = stream.coordinates(count)
    weights = stream.floats(count, 1)[:, 0] if options & _HAS_WEIGHTS else np.ones(count)
    knots = stream.floats(count + order, 1)[:, 0] if options & _HAS_KNOTS else np.arange(float(count + order))
    start_fraction = stream.floats(1, 1)[0, 0] if options & _HAS_START else 0
    end_fraction = stream.floats(1, 1)[0, 0] if options & _HAS_END else 1
    if not 2 <= order <= min(count, MAX_SPLINE_ORDER):
        raise FormatError(f"has the degree {order - 1} and {count} control points")
    if (np.diff(knots) < 0).any() or knots[order - 1] >= knots[count] or (weights <= 0).any():
        raise FormatError("has knots that do not ascend, or weights that are not positive")
    basis = Basis(knots, order)
    start, end = np.interp([start_fraction, end_fraction], (0, 1), basis.domain)
    if order == 2:
        # The curve is straight between its knots.
        parameters = basis.breaks(start, end)
    else:
        parameters = np.linspace(start, end, _EDGES_PER_CONTROL_POINT * (count - 1) + 1)
    return _single_polyline(NurbsCurve(control_points, weights, basis).at(parameters))
