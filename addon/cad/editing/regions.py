"""Divides a mesh into CAD faces, and finds the surface of each."""

from typing import NamedTuple

import numpy as np

from ...mesh import AttributeType, Domain, Mesh, Topology
from ...mesh.arrays import Array, Mask, connected_components, members_by_key, ranges
from ...mesh.geometry import face_area_vectors, face_normals
from ...mesh.model import SHARP_EDGE, UV_SEAM, typed_attribute
from ..geometry.fitting import Facets, fit_surface, lies_on
from ..geometry.frame import extent, float32_noise
from ..geometry.surfaces import AnySurface, Unknown
from .editable import BREP_FACE


class Regions(NamedTuple):
    """The CAD faces of a mesh, and their surfaces."""

    faces: Array  # the CAD face of each polygon, or -1
    surfaces: list[AnySurface]
    outdated: int  # how many stored surfaces the mesh no longer lies on


def brep_faces(mesh: Mesh) -> Array | None:
    """Returns the CAD face of each polygon, or None if the mesh has no `brep_face` attribute."""
    layer = typed_attribute(mesh, BREP_FACE, Domain.FACE, AttributeType.INT)
    return layer.values if layer else None


def find_regions(
    mesh: Mesh, stored: list[AnySurface], angle: float, tolerance: float, is_unedited: bool = False
) -> Regions:
    """Finds the CAD faces, and keeps or fits a surface for each. `tolerance` is a share of the mesh's size.

    An unedited mesh keeps its surfaces unchecked: CAD edges may be further from them than any tolerance.
    """
    faces = brep_faces(mesh)
    if faces is None:
        faces = _smooth_regions(mesh, angle)
        stored = []
    elif faces.max(initial=0) >= len(stored) + len(faces):
        # The numbers are too sparse to be indices into a list.
        faces = np.where(faces < 0, -1, np.unique(faces, return_inverse=True)[1])
        stored = []
    faces = np.maximum(faces, -1)
    allowed = allowed_distance(mesh, tolerance)
    surfaces: list[AnySurface] = [Unknown()] * (faces.max(initial=-1) + 1)
    outdated = 0
    for face, facets in facets_by_face(mesh, faces).items():
        surface = stored[face] if face < len(stored) else None
        if surface and not is_unedited and not lies_on(facets, surface, allowed):
            surface = None
            outdated += 1
        surfaces[face] = surface or fit_surface(facets, allowed)
    return Regions(faces, surfaces, outdated)


def allowed_distance(mesh: Mesh, tolerance: float) -> float:
    """Returns a share of the mesh's size as a distance, with room for the rounding of float32."""
    return tolerance * extent(mesh.positions) + float(float32_noise(mesh.positions))


def facets_by_face(mesh: Mesh, faces: Array) -> dict[int, Facets]:
    """Returns the polygons of each CAD face, in the form that surfaces are fitted to."""
    positions = mesh.positions.astype(np.float64)
    areas = face_area_vectors(mesh)
    sizes = mesh.face_sizes
    centres = np.add.reduceat(positions[mesh.corner_vertices], mesh.face_offsets[:-1]) / sizes[:, None]
    return {
        face: Facets(
            positions[np.unique(mesh.corner_vertices[ranges(mesh.face_offsets[rows], sizes[rows])])],
            centres[rows],
            areas[rows],
        )
        for face, rows in members_by_key(faces).items()
        if face >= 0
    }


def grow_regions(mesh: Mesh, angle: float, borders: Mask) -> Array:
    """Numbers the regions of polygons that meet at no more than `angle`. No region crosses a border."""
    topology = Topology(mesh)
    normals = face_normals(mesh)
    polygons, neighbours = topology.corner_faces, topology.corner_faces[topology.radial_next]
    joins = np.linalg.norm(normals[polygons] - normals[neighbours], axis=1) <= 2 * np.sin(angle / 2)
    joins &= (topology.manifold_edges & ~borders)[mesh.corner_edges]
    return np.unique(
        connected_components(len(normals), polygons[joins], neighbours[joins]), return_inverse=True
    )[1]


def _smooth_regions(mesh: Mesh, angle: float) -> Array:
    """Numbers the regions that end at seams, sharp edges and bends of over `angle`."""
    borders = np.zeros(len(mesh.edges), bool)
    for name in (SHARP_EDGE, UV_SEAM):
        if layer := typed_attribute(mesh, name, Domain.EDGE, AttributeType.BOOLEAN):
            borders |= layer.values
    return grow_regions(mesh, angle, borders)
