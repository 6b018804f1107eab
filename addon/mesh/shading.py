"""Converts between corner normals and Blender's shading data: flat faces, sharp edges and custom normals."""

import numpy as np

from .arrays import Array, Floats, Indices, Mask, in_blocks, list_indices, next_values, sums_by_key, take_rows
from .geometry import dot, face_normals, unit_vectors
from .model import SHARP_EDGE, SHARP_FACE, Attribute, AttributeType, Domain, Mesh
from .topology import Topology

# Blender's glTF exporter rounds normals to four decimals.
_FLAT_TOLERANCE = 2e-4
# With this minimum weight, a corner whose angle is zero still gets the normal of its face.
_MIN_ANGLE = 1e-9


def set_shading_from_normals(mesh: Mesh, corner_normals: Floats) -> None:
    """Sets the mesh's flat faces and custom normals so that it is drawn with the given normals.

    A face is flat if each of its normals is zero or equals the face normal. The mesh gets custom
    normals unless every face is flat.
    """
    if not len(corner_normals):
        return
    flat_normals = face_normals(mesh)[list_indices(mesh.face_offsets)]
    normals = np.where(corner_normals.any(axis=1, keepdims=True), unit_vectors(corner_normals), flat_normals)
    deviates = np.abs(normals - flat_normals).max(axis=1) > _FLAT_TOLERANCE
    is_flat = ~np.logical_or.reduceat(deviates, mesh.face_offsets[:-1])
    mesh.attributes[SHARP_FACE] = Attribute(Domain.FACE, AttributeType.BOOLEAN, is_flat)
    mesh.custom_normals = None if is_flat.all() else normals


def corner_normals(mesh: Mesh) -> Floats:
    """Returns the normal that Blender draws at each corner.

    Without custom normals, that is the mean normal of the faces that join smoothly round the corner's
    vertex, weighted by their angles at the vertex.
    """
    if mesh.custom_normals is not None:
        return unit_vectors(mesh.custom_normals)
    if not len(mesh.corner_vertices):
        return np.empty((0, 3), np.float32)
    topology = Topology(mesh)
    fans = _smooth_fans(mesh, topology)
    weighted = _angle_weighted_normals(mesh, topology)
    return take_rows(unit_vectors(sums_by_key(fans, weighted)).astype(np.float32), fans)


def _smooth_fans(mesh: Mesh, topology: Topology) -> Array:
    """Returns a label for each corner. Corners that share a normal have the same label."""
    is_flat = _flags(mesh, SHARP_FACE, Domain.FACE)
    is_sharp = _flags(mesh, SHARP_EDGE, Domain.EDGE)
    if not (is_flat.any() or is_sharp.any()):
        return mesh.corner_vertices
    on_flat_face = is_flat[topology.corner_faces]
    on_smooth_edge = (topology.manifold_edges & ~is_sharp)[mesh.corner_edges]
    return topology.fans(on_smooth_edge & ~on_flat_face & ~on_flat_face[topology.radial_next])


def _angle_weighted_normals(mesh: Mesh, topology: Topology) -> Array:
    """Returns, for each corner, the normal of its face times the corner's angle."""
    positions = np.ascontiguousarray(mesh.positions)
    normals = face_normals(mesh)

    def weigh(previous: Indices, current: Indices, following: Indices, faces: Indices) -> Array:
        points = take_rows(positions, current).astype(np.float64)
        to_previous = unit_vectors(take_rows(positions, previous) - points)
        to_following = unit_vectors(take_rows(positions, following) - points)
        angles = np.arccos(np.clip(dot(to_previous, to_following), -1, 1))
        return take_rows(normals, faces) * np.maximum(angles, _MIN_ANGLE)[:, None]

    vertices = mesh.corner_vertices
    previous_vertices = take_rows(vertices, topology.previous_corners)
    next_vertices = next_values(vertices, mesh.face_offsets)
    return in_blocks(weigh, previous_vertices, vertices, next_vertices, topology.corner_faces)


def _flags(mesh: Mesh, name: str, domain: Domain) -> Mask:
    """Returns the values of a boolean attribute, which are all false if the mesh lacks it."""
    return mesh.attributes[name].values if name in mesh.attributes else np.zeros(mesh.count(domain), bool)
