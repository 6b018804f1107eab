"""Normals, flatness and changes of space."""

from dataclasses import replace

import numpy as np

from .arrays import Array, Floats, Mask, owners, successors
from .model import Mesh

# How far a flat face may leave its plane, as a share of its size.
_FLATNESS = 1e-5


def unit_vectors(vectors: Array) -> Array:
    """Rows scaled to length 1. A zero row points up, as in Blender."""
    lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))[:, None]
    units = vectors / np.where(lengths > 0, lengths, 1)
    units[lengths[:, 0] == 0] = (0, 0, 1)
    return units


def face_normals(mesh: Mesh) -> Floats:
    return unit_vectors(face_areas(mesh)).astype(np.float32)


def face_areas(mesh: Mesh) -> Array:
    """Each face's normal times twice its area."""
    starts = mesh.face_offsets[:-1]
    if not len(starts):
        return np.empty((0, 3))
    # Measured from each face's first corner, so that a small face far from the origin keeps its digits.
    spokes = mesh.positions.take(mesh.corner_vertices, axis=0)
    spokes -= spokes.take(starts[owners(mesh.face_offsets)], axis=0)
    with np.errstate(over="ignore", invalid="ignore"):
        areas = np.add.reduceat(np.cross(spokes, spokes.take(successors(mesh.face_offsets), axis=0)), starts)
    return np.nan_to_num(areas).astype(np.float64)


def rounding_noise(mesh: Mesh) -> Array:
    """For each face, the distance below which its float32 positions say nothing."""
    sizes = np.abs(mesh.positions).max(axis=1)[mesh.corner_vertices]
    return (
        2 * np.finfo(np.float32).eps * np.maximum.reduceat(sizes, mesh.face_offsets[:-1]).astype(np.float64)
    )


def bent_faces(mesh: Mesh) -> Mask:
    starts, faces = mesh.face_offsets[:-1], owners(mesh.face_offsets)
    spokes = mesh.positions[mesh.corner_vertices].astype(np.float64)
    spokes -= spokes[starts[faces]]
    heights = np.abs(np.einsum("ij,ij->i", spokes, face_normals(mesh)[faces]))
    allowed = _FLATNESS * np.maximum.reduceat(np.abs(spokes).max(axis=1), starts) + rounding_noise(mesh)
    return (np.maximum.reduceat(heights, starts) > allowed) & (mesh.face_sizes > 3)


def transform_points(points: Floats, matrices: Array) -> Floats:
    """Apply one 4 x 4 matrix to all points, or one to each."""
    moved = np.einsum("...ij,...j->...i", matrices[..., :3, :3], points) + matrices[..., :3, 3]
    return moved.astype(np.float32)


def transform_normals(normals: Floats, matrix: Array) -> Floats:
    return unit_vectors(normals @ np.linalg.pinv(matrix[:3, :3])).astype(np.float32)


def scaled(mesh: Mesh, factor: float) -> Mesh:
    keys = [replace(key, positions=key.positions * np.float32(factor)) for key in mesh.shape_keys]
    space = None if mesh.texture_space is None else mesh.texture_space * np.float32(factor)
    return replace(mesh, positions=mesh.positions * np.float32(factor), shape_keys=keys, texture_space=space)
