"""Normals, flatness and changes of space."""

from dataclasses import replace

import numpy as np

from .arrays import (
    Array,
    Floats,
    Mask,
    finite,
    in_blocks,
    next_values,
    offsets_from_sizes,
    owners,
    pick,
    ranges,
)
from .model import Mesh

# How far a flat face may leave its plane, as a share of its size.
_FLATNESS = 1e-5


def dot(left: Array, right: Array) -> Array:
    """Of each pair of rows."""
    return np.einsum("ij,ij->i", left, right)


def cross(left: Array, right: Array) -> Array:
    """Of each pair of rows. `np.cross` takes longer to start than a small mesh takes in all."""
    (x, y, z), (u, v, w) = left.T, right.T
    product = np.empty((len(left), 3), np.result_type(left, right))
    product[:, 0], product[:, 1], product[:, 2] = y * w - z * v, z * u - x * w, x * v - y * u
    return product


def unit_vectors(vectors: Array) -> Array:
    """Rows scaled to length 1. A zero row points up, as in Blender."""
    with np.errstate(invalid="ignore"):  # The checker refuses what is not finite.
        return in_blocks(_unit_vectors, vectors)


def _unit_vectors(vectors: Array) -> Array:
    lengths = np.sqrt(dot(vectors, vectors))
    if (lengths > 0).all():
        return vectors / lengths[:, None]
    units = vectors / np.where(lengths > 0, lengths, 1)[:, None]
    units[lengths == 0] = (0, 0, 1)
    return units


def face_normals(mesh: Mesh) -> Floats:
    return in_blocks(
        lambda areas: _unit_vectors(areas.astype(np.float64)).astype(np.float32), float32_areas(mesh)
    )


def face_areas(mesh: Mesh) -> Array:
    """Each face's normal times twice its area."""
    return float32_areas(mesh).astype(np.float64)


def float32_areas(mesh: Mesh) -> Floats:
    """As `face_areas`, in half the memory."""
    positions, vertices = np.ascontiguousarray(mesh.positions), np.ascontiguousarray(mesh.corner_vertices)
    starts, sizes = mesh.face_offsets[:-1], mesh.face_sizes

    def points(corners: Array) -> Floats:
        return positions.take(vertices.take(corners), axis=0)

    def from_diagonals(first: Array, end: Array) -> Floats:
        return cross(points(first + 2) - points(first), points(end - 1) - points(first + 1))

    with np.errstate(over="ignore", invalid="ignore"):
        areas = in_blocks(from_diagonals, starts, mesh.face_offsets[1:])
        if len(ngons := np.flatnonzero(sizes > 4)):
            # From each face's first corner, so that a small face far from the origin keeps its digits.
            starts, sizes = starts[ngons], sizes[ngons]
            spokes, offsets = points(ranges(starts, sizes)), offsets_from_sizes(sizes)
            spokes -= points(starts).repeat(sizes, axis=0)
            areas[ngons] = np.add.reduceat(cross(spokes, next_values(spokes, offsets)), offsets[:-1])
    return finite(areas)


def rounding_noise(mesh: Mesh) -> Array:
    """For each face, the distance below which its float32 positions say nothing."""
    sizes = _largest_parts(pick(mesh.positions, mesh.corner_vertices))
    return (
        2 * np.finfo(np.float32).eps * np.maximum.reduceat(sizes, mesh.face_offsets[:-1]).astype(np.float64)
    )


def _largest_parts(vectors: Array) -> Array:
    x, y, z = np.abs(vectors).T
    return np.maximum(np.maximum(x, y), z)


def bent_faces(mesh: Mesh) -> Mask:
    starts, faces = mesh.face_offsets[:-1], owners(mesh.face_offsets)
    spokes = pick(mesh.positions, mesh.corner_vertices).astype(np.float64)
    spokes -= pick(spokes, starts[faces])
    heights = np.abs(dot(spokes, pick(face_normals(mesh), faces)))
    allowed = _FLATNESS * np.maximum.reduceat(_largest_parts(spokes), starts) + rounding_noise(mesh)
    return (np.maximum.reduceat(heights, starts) > allowed) & (mesh.face_sizes > 3)


def transform_points(points: Floats, matrices: Array) -> Floats:
    """Apply one 4 x 4 matrix to all points, or one to each."""
    with np.errstate(over="ignore", invalid="ignore"):  # The checker refuses what overflows.
        moved = np.einsum("...ij,...j->...i", matrices[..., :3, :3], points) + matrices[..., :3, 3]
        return moved.astype(np.float32)


def transform_normals(normals: Floats, matrix: Array) -> Floats:
    return unit_vectors(normals @ np.linalg.pinv(matrix[:3, :3])).astype(np.float32)


def scaled(mesh: Mesh, factor: float) -> Mesh:
    keys = [replace(key, positions=key.positions * np.float32(factor)) for key in mesh.shape_keys]
    space = None if mesh.texture_space is None else mesh.texture_space * np.float32(factor)
    return replace(mesh, positions=mesh.positions * np.float32(factor), shape_keys=keys, texture_space=space)
