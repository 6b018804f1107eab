"""Triangles for a mesh's faces, where Blender is not there to say which it draws."""

import numpy as np

from .arrays import Array, Indices, offsets_from_sizes, owners, pick
from .geometry import cross, dot, face_areas
from .model import Mesh


def triangulate_faces(mesh: Mesh) -> Indices:
    """Corners, face by face: a fan from the first corner where that stays inside the face."""
    row_offsets = offsets_from_sizes(mesh.face_sizes - 2)
    faces = owners(row_offsets)
    seconds = np.arange(len(faces), dtype=np.int32) + 2 * faces + 1
    triangles = np.column_stack([mesh.face_offsets[faces], seconds, seconds + 1])

    points, areas = pick(mesh.positions, mesh.corner_vertices).astype(np.float64), face_areas(mesh)
    first, second, third = (pick(points, each) for each in triangles.T)
    is_folded = dot(cross(second - first, third - first), pick(areas, faces)) <= 0
    unfit = np.unique(faces[is_folded])
    sizes, starts = mesh.face_sizes[unfit], mesh.face_offsets[unfit]
    rows, quads = row_offsets[unfit[sizes == 4]], starts[sizes == 4, None]
    triangles[rows], triangles[rows + 1] = quads + np.array([0, 1, 3]), quads + np.array([1, 2, 3])
    for face in unfit[sizes > 4].tolist():  # Each cut depends on the last.
        start, end = mesh.face_offsets[face : face + 2]
        triangles[row_offsets[face] : row_offsets[face + 1]] = start + _clip_ears(
            _flat(points[start:end], areas[face])
        )
    return triangles


def _flat(points: Array, normal: Array) -> Array:
    """As complex numbers, anticlockwise."""
    axis = np.abs(normal).argmax()
    x, y = ((points - points[0])[:, (axis + step) % 3] for step in (1, 2))
    return x + 1j * (y if normal[axis] >= 0 else -y)


def _clip_ears(points: Array) -> Array:
    """A face that crosses itself may run out of ears; then any corner is cut."""
    ring, triangles, place, tries = list(range(len(points))), [], 0, 0
    is_left = np.ones(len(points), bool)
    while len(ring) > 3:
        place %= len(ring)
        ear = [ring[place - 1], ring[place], ring[(place + 1) % len(ring)]]
        if tries == len(ring) or _is_ear(points[ear], points[is_left]):
            triangles.append(ear)
            is_left[ring.pop(place)], tries = False, 0
        else:
            tries += 1
        place += 1
    return np.array([*triangles, ring], np.int32)


def _is_ear(corners: Array, points: Array) -> bool:
    sides = corners[[1, 2, 0]] - corners
    if (sides[0].conjugate() * sides[1]).imag <= 0:
        return False
    spokes = points - corners[:, None]
    is_inside = ((sides.conjugate()[:, None] * spokes).imag >= 0).all(axis=0)
    return not (is_inside & (spokes != 0).all(axis=0)).any()
