"""Measures the surface that triangles draw."""

import numpy as np


def area_vectors(triangles):
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def outline_area(outline):
    x, y = np.array(outline, float).T
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def triangle_set(triangles):
    """The triangles with their winding, whichever corner each starts at."""
    rows = [[tuple(corner) for corner in triangle] for triangle in (triangles + 0.0).tolist()]
    return sorted(min(tuple(row[turn:] + row[:turn]) for turn in range(3)) for row in rows)


def drawn_triangles(mesh):
    points = np.array([vertex.co for vertex in mesh.vertices], np.float64).reshape(-1, 3)
    return points[np.array([triangle.vertices for triangle in mesh.loop_triangles], int).reshape(-1, 3)]


def moments(triangles):
    """Area, and its first and second moments. Two triangulations of one surface agree on these."""
    vectors = area_vectors(triangles)
    areas = np.linalg.norm(vectors, axis=1)
    # The midpoints of the sides integrate quadratics exactly.
    middles = (triangles + np.roll(triangles, 1, axis=1)) / 2
    first, second = middles.mean(axis=1), (middles**2).mean(axis=1)
    return np.concatenate([[areas.sum()], areas @ first, areas @ second, (vectors.T @ first).ravel()])
