"""Triangulates a mesh's faces when Blender is not available to say which triangles it draws."""

import numpy as np

from .arrays import Array, Indices, list_indices, offsets_from_sizes, take_rows
from .geometry import cross, dot, face_area_vectors
from .model import Mesh


def triangulate_faces(mesh: Mesh) -> Indices:
    """Returns the corners of each triangle, face by face.

    A face becomes a fan from its first corner if that fan stays inside the face. Otherwise a quad is
    cut along its other diagonal, and an n-gon is cut by ear clipping.
    """
    triangle_offsets = offsets_from_sizes(mesh.face_sizes - 2)
    faces = list_indices(triangle_offsets)
    # Each earlier face has two more corners than triangles.
    second_corners = np.arange(len(faces), dtype=np.int32) + 2 * faces + 1
    triangles = np.column_stack([mesh.face_offsets[faces], second_corners, second_corners + 1])

    points = take_rows(mesh.positions, mesh.corner_vertices).astype(np.float64)
    areas = face_area_vectors(mesh)
    first, second, third = (take_rows(points, corners) for corners in triangles.T)
    is_folded = dot(cross(second - first, third - first), take_rows(areas, faces)) <= 0
    folded_faces = np.unique(faces[is_folded])
    sizes = mesh.face_sizes[folded_faces]

    quads = folded_faces[sizes == 4]
    quad_starts = mesh.face_offsets[quads, None]
    triangles[triangle_offsets[quads]] = quad_starts + np.array([0, 1, 3])
    triangles[triangle_offsets[quads] + 1] = quad_starts + np.array([1, 2, 3])

    # Ear clipping needs a Python loop, because each cut depends on the last.
    for face in folded_faces[sizes > 4].tolist():
        start, end = mesh.face_offsets[face : face + 2]
        outline = _project_to_plane(points[start:end], areas[face])
        triangles[triangle_offsets[face] : triangle_offsets[face + 1]] = start + _clip_ears(outline)
    return triangles


def _project_to_plane(points: Array, normal: Array) -> Array:
    """Returns a face's points in two dimensions, as complex numbers that run anticlockwise."""
    axis = np.abs(normal).argmax()
    relative = points - points[0]
    x = relative[:, (axis + 1) % 3]
    y = relative[:, (axis + 2) % 3]
    return x + 1j * (y if normal[axis] >= 0 else -y)


def _clip_ears(points: Array) -> Indices:
    """Triangulates an anticlockwise polygon of complex points by ear clipping.

    A polygon that crosses itself may run out of ears. Then a corner is cut off although it is no ear.
    """
    ring = list(range(len(points)))
    is_in_ring = np.ones(len(points), bool)
    triangles = []
    index = 0
    failed_tries = 0
    while len(ring) > 3:
        index %= len(ring)
        ear = [ring[index - 1], ring[index], ring[(index + 1) % len(ring)]]
        if failed_tries == len(ring) or _is_ear(points[ear], points[is_in_ring]):
            triangles.append(ear)
            is_in_ring[ring.pop(index)] = False
            failed_tries = 0
        else:
            failed_tries += 1
        index += 1
    return np.array([*triangles, ring], np.int32)


def _is_ear(corners: Array, points: Array) -> bool:
    """Returns whether a triangle runs anticlockwise and contains no point but its own corners."""
    sides = corners[[1, 2, 0]] - corners
    # For complex numbers, `(a.conjugate() * b).imag` is the cross product of a and b.
    if (sides[0].conjugate() * sides[1]).imag <= 0:
        return False
    spokes = points - corners[:, None]
    is_inside = ((sides.conjugate()[:, None] * spokes).imag >= 0).all(axis=0)
    return not (is_inside & (spokes != 0).all(axis=0)).any()
