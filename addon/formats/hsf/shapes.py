"""Reads polygons, filled circles, ellipses and cylinders as shells."""

import numpy as np

from ...cad.geometry.frame import Frame
from ...mesh.arrays import Array
from .lines import read_circle_points, sweep
from .shells import Shell, ShellRecord
from .stream import Stream

_START_CAP, _END_CAP = 0x01, 0x02


def _one_face(points: Array) -> ShellRecord:
    return ShellRecord(lambda: Shell(points, np.append(len(points), np.arange(len(points)))))


def read_polygon(stream: Stream) -> ShellRecord:
    return _one_face(stream.coordinates(stream.count()))


def read_circle(stream: Stream) -> ShellRecord:
    return _one_face(read_circle_points(stream, is_whole=True)[0][:-1])


def read_chord(stream: Stream) -> ShellRecord:
    return _one_face(read_circle_points(stream)[0])


def read_wedge(stream: Stream) -> ShellRecord:
    return _one_face(np.vstack(read_circle_points(stream)))


def read_ellipse(stream: Stream) -> ShellRecord:
    centre, major, minor = stream.coordinates(3)
    return _one_face(sweep(centre, major - centre, minor - centre, 0, 2 * np.pi)[:-1])


def read_cylinder(stream: Stream) -> ShellRecord:
    (start, end), radius, caps = stream.coordinates(2), abs(stream.coordinates(1, 1)[0, 0]), stream.byte()
    if not np.linalg.norm(end - start):  # It has no axis, so it is reported as a face that is too small.
        return _one_face(np.array([start, end]))
    frame = Frame.around(start, end - start)
    first, second = frame.turned(np.array([0, np.pi / 2]), radius, 0)
    ring = sweep(start, first, second, 0, 2 * np.pi)[:-1]
    count, near = len(ring), np.arange(len(ring))
    after = np.roll(near, -1)
    faces = [np.column_stack([np.full(count, 4), near, after, after + count, near + count]).ravel()]
    faces += [np.append(count, near[::-1])] if caps & _START_CAP else []
    faces += [np.append(count, near + count)] if caps & _END_CAP else []
    return ShellRecord(lambda: Shell(np.vstack([ring, ring + end - start]), np.concatenate(faces)))
