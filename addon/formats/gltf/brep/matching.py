"""Matches the primitives of a glTF mesh to the CAD faces of its solid, by their geometry."""

import numpy as np

from ....cad.geometry.frame import extent
from ....cad.geometry.surfaces import AnySurface, Unknown, project
from ....cad.tessellation.solids import Tessellation
from ....mesh.arrays import Array, Floats, members_by_key
from ..primitives import Primitive

# How far a primitive may be from a face's surface and still draw it, as a fraction of the mesh's size.
_MAX_DISTANCE = 0.01
# At most this many vertices of a primitive are tested against its surface.
_SAMPLED_VERTICES = 32
# This many of the nearest drawn triangles are candidates for a face.
_CANDIDATES = 64
# Distance from the surface counts this much more, so a triangle on the surface beats a nearer one beside it.
_OFF_SURFACE_WEIGHT = 100


def draws_each_face(parts: list[Primitive], positions: Floats, surfaces: list[AnySurface]) -> bool:
    """Tells whether there is one primitive for each CAD face, in order, that lies on the face's surface."""
    if len(parts) != len(surfaces) or not all(len(part.triangles) for part in parts):
        return False
    points = positions.astype(np.float64)
    tolerance = _MAX_DISTANCE * extent(points)
    return all(
        _lies_on(surface, part, points, tolerance) for part, surface in zip(parts, surfaces, strict=True)
    )


def _lies_on(surface: AnySurface, part: Primitive, points: Array, tolerance: float) -> bool:
    """Tests a sample of a primitive's vertices against a surface. An unknown surface always passes."""
    if isinstance(surface, Unknown):
        return True
    step = len(part.indices) // _SAMPLED_VERTICES + 1
    distances, _ = project(surface, points[part.indices[::step]])
    return bool(distances.max() <= tolerance)


def nearest_primitives(
    tessellation: Tessellation, surfaces: list[AnySurface], drawn_centres: Array, drawn_parts: Array
) -> Array:
    """Returns, for each triangle of a new tessellation, the primitive that drew its CAD face.

    `drawn_centres` and `drawn_parts` have the centre and the primitive of each of the file's own triangles.
    """
    centres = tessellation.points[tessellation.triangles].mean(axis=1)
    parts = np.zeros(len(tessellation.faces), int)
    for face, triangles in members_by_key(tessellation.faces).items():
        point_on_face = centres[triangles[len(triangles) // 2]]
        distances = np.linalg.norm(drawn_centres - point_on_face, axis=1)
        candidates = np.argsort(distances)[:_CANDIDATES]
        surface = surfaces[face]
        if not isinstance(surface, Unknown):
            off_surface, _ = project(surface, drawn_centres[candidates])
            distances[candidates] += _OFF_SURFACE_WEIGHT * off_surface
        parts[triangles] = drawn_parts[candidates[distances[candidates].argmin()]]
    return parts
