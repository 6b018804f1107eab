"""Reads polygons, filled circles, ellipses and cylinders as shells."""

import numpy as np

from ...cad.geometry.frame import Frame
from ...mesh.arrays import Array
from .lines import read_circle_points, sample_ellipse
from .shells import Shell, ShellRecord
from .stream import Stream

_START_CAP = 0x01
_END_CAP = 0x02


def _single_face(points: Array) -> ShellRecord:
    return ShellRecord(lambda: Shell(points, np.append(len(points), np.arange(len(points)))))


def read_polygon(stream: Stream) -> ShellRecord:
    return _single_face(stream.coordinates(stream.count()))


def read_circle(stream: Stream) -> ShellRecord:
    outline, _ = read_circle_points(stream, is_full_circle=True)
    # The last point repeats the first.
    return _single_face(outline[:-1])


def read_chord(stream: Stream) -> ShellRecord:
    """Reads the face between a circular arc and the straight line that joins its ends."""
    arc, _ = read_circle_points(stream)
    return _single_face(arc)


def read_wedge(stream: Stream) -> ShellRecord:
    """Reads the face between a circular arc and its centre."""
    arc, centre = read_circle_points(stream)
    return _single_face(np.vstack([arc, centre]))


def read_ellipse(stream: Stream) -> ShellRecord:
    centre, major, minor = stream.coordinates(3)
    return _single_face(sample_ellipse(centre, major - centre, minor - centre, 0, 2 * np.pi)[:-1])


def read_cylinder(stream: Stream) -> ShellRecord:
    """Reads a cylinder as a ring of quads, with an n-gon for each cap that it has."""
    start, end = stream.coordinates(2)
    radius = abs(stream.coordinates(1, 1)[0, 0])
    caps = stream.byte()
    if not np.linalg.norm(end - start):
        # A cylinder with no axis becomes a face of two corners, which the import reports as too small.
        return _single_face(np.array([start, end]))
    x_axis, y_axis = Frame.around(start, end - start).turned(np.array([0, np.pi / 2]), radius, 0)
    ring = sample_ellipse(start, x_axis, y_axis, 0, 2 * np.pi)[:-1]
    count = len(ring)
    indices = np.arange(count)
    following = np.roll(indices, -1)
    quads = np.column_stack([np.full(count, 4), indices, following, following + count, indices + count])
    faces = [quads.ravel()]
    if caps & _START_CAP:
        faces.append(np.append(count, indices[::-1]))
    if caps & _END_CAP:
        faces.append(np.append(count, indices + count))
    return ShellRecord(lambda: Shell(np.vstack([ring, ring + end - start]), np.concatenate(faces)))
