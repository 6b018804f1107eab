"""Between corner normals and Blender's way of shading: flat faces, sharp edges and custom normals."""

import numpy as np

from .arrays import Array, Floats, Mask, in_blocks, next_values, owners, pick, sums_by_key
from .geometry import dot, face_normals, unit_vectors
from .model import SHARP_EDGE, SHARP_FACE, Attribute, AttributeType, Domain, Mesh
from .topology import Topology

# Blender's glTF exporter rounds normals to four decimals.
_FLAT_TOLERANCE = 2e-4
# So that a corner with no angle still has its face's normal.
_LEAST_ANGLE = 1e-9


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


def corner_normals(mesh: Mesh) -> Floats:
    """As Blender draws them: the mean, weighted by angle, of the faces that run smoothly round a vertex."""
    if mesh.custom_normals is not None or not len(mesh.corner_vertices):
        return unit_vectors(
            np.empty((0, 3), np.float32) if mesh.custom_normals is None else mesh.custom_normals
        )
    topology, fans = Topology(mesh), mesh.corner_vertices
    is_flat, is_sharp = _flags(mesh, SHARP_FACE, Domain.FACE), _flags(mesh, SHARP_EDGE, Domain.EDGE)
    if is_flat.any() or is_sharp.any():
        on_flat, across = is_flat[topology.corner_faces], topology.radial_next
        is_smooth = (topology.manifold_edges & ~is_sharp)[mesh.corner_edges] & ~on_flat & ~on_flat[across]
        fans = topology.fans(is_smooth)
    positions, normals = np.ascontiguousarray(mesh.positions), face_normals(mesh)

    def weigh(before: Array, vertices: Array, after: Array, faces: Array) -> Array:
        points = pick(positions, vertices).astype(np.float64)
        back, ahead = (unit_vectors(pick(positions, each) - points) for each in (before, after))
        angles = np.arccos(np.clip(dot(back, ahead), -1, 1))
        return pick(normals, faces) * np.maximum(angles, _LEAST_ANGLE)[:, None]

    vertices = mesh.corner_vertices
    before, after = pick(vertices, topology.previous_corners), next_values(vertices, mesh.face_offsets)
    weighted = in_blocks(weigh, before, vertices, after, topology.corner_faces)
    return pick(unit_vectors(sums_by_key(fans, weighted)).astype(np.float32), fans)


def _flags(mesh: Mesh, name: str, domain: Domain) -> Mask:
    return mesh.attributes[name].values if name in mesh.attributes else np.zeros(mesh.count(domain), bool)
