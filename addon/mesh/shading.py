"""Turns the normals in a file into Blender's way of shading."""

import numpy as np

from .arrays import Floats, owners
from .geometry import face_normals, unit_vectors
from .model import SHARP_FACE, Attribute, AttributeType, Domain, Mesh

# Blender's glTF exporter rounds normals to four decimals.
_FLAT_TOLERANCE = 2e-4


def shade_like(mesh: Mesh, corner_normals: Floats) -> None:
    """A face is flat if its normals are all zero or all its own. Other faces get custom normals."""
    if not len(corner_normals):
        return
    own = face_normals(mesh)[owners(mesh.face_offsets)]
    normals = np.where(corner_normals.any(axis=1, keepdims=True), unit_vectors(corner_normals), own)
    bent = np.abs(normals - own).max(axis=1) > _FLAT_TOLERANCE
    flat = ~np.logical_or.reduceat(bent, mesh.face_offsets[:-1])
    mesh.attributes[SHARP_FACE] = Attribute(Domain.FACE, AttributeType.BOOLEAN, flat)
    mesh.custom_normals = None if flat.all() else normals
