"""Computes face normals, areas and flatness, and transforms points and normals."""

from dataclasses import replace

import numpy as np

from .arrays import (
    Array,
    Floats,
    Mask,
    in_blocks,
    list_indices,
    next_values,
    offsets_from_sizes,
    ranges,
    take_rows,
    zero_non_finite,
)
from .model import Mesh

# A face counts as flat if it leaves its plane by no more than this share of its size.
_FLATNESS_TOLERANCE = 1e-5


def dot(left: Array, right: Array) -> Array:
    """Returns the dot product of each pair of rows."""
    return np.einsum("ij,ij->i", left, right)


def cross(left: Array, right: Array) -> Array:
    """Returns the cross product of each pair of rows. `np.cross` has too much overhead for small meshes."""
    x, y, z = left.T
    u, v, w = right.T
    product = np.empty((len(left), 3), np.result_type(left, right))
    product[:, 0] = y * w - z * v
    product[:, 1] = z * u - x * w
    product[:, 2] = x * v - y * u
    return product


def unit_vectors(vectors: Array) -> Array:
    """Returns the rows scaled to length 1. A zero row becomes (0, 0, 1), as in Blender."""
    # No warning is needed, because `check_mesh` refuses values that are not finite.
    with np.errstate(invalid="ignore"):
        return in_blocks(_unit_vectors, vectors)


def _unit_vectors(vectors: Array) -> Array:
    lengths = np.sqrt(dot(vectors, vectors))
    if (lengths > 0).all():
        return vectors / lengths[:, None]
    units = vectors / np.where(lengths > 0, lengths, 1)[:, None]
    units[lengths == 0] = (0, 0, 1)
    return units


def face_normals(mesh: Mesh) -> Floats:
    """Returns the unit normal of each face."""

    def normalize(areas: Floats) -> Floats:
        return _unit_vectors(areas.astype(np.float64)).astype(np.float32)

    return in_blocks(normalize, face_area_vectors_float32(mesh))


def face_area_vectors(mesh: Mesh) -> Array:
    """Returns each face's area vector, which is its normal times twice its area, as float64."""
    return face_area_vectors_float32(mesh).astype(np.float64)


def face_area_vectors_float32(mesh: Mesh) -> Floats:
    """Returns the same vectors as `face_area_vectors`, in half the memory."""
    positions = np.ascontiguousarray(mesh.positions)
    vertices = np.ascontiguousarray(mesh.corner_vertices)
    starts = mesh.face_offsets[:-1]
    sizes = mesh.face_sizes

    def points(corners: Array) -> Floats:
        return positions.take(vertices.take(corners), axis=0)

    def from_diagonals(start: Array, end: Array) -> Floats:
        """Returns the cross product of the diagonals, which is right for triangles and quads."""
        return cross(points(start + 2) - points(start), points(end - 1) - points(start + 1))

    with np.errstate(over="ignore", invalid="ignore"):
        areas = in_blocks(from_diagonals, starts, mesh.face_offsets[1:])
        ngons = np.flatnonzero(sizes > 4)
        if len(ngons):
            starts, sizes = starts[ngons], sizes[ngons]
            offsets = offsets_from_sizes(sizes)
            # Measuring from each face's first corner keeps small faces far from the origin precise.
            spokes = points(ranges(starts, sizes))
            spokes -= points(starts).repeat(sizes, axis=0)
            areas[ngons] = np.add.reduceat(cross(spokes, next_values(spokes, offsets)), offsets[:-1])
    return zero_non_finite(areas)


def rounding_noise(mesh: Mesh) -> Array:
    """Returns, for each face, the distance that rounding its positions to float32 can account for."""
    corner_magnitudes = _largest_components(take_rows(mesh.positions, mesh.corner_vertices))
    face_magnitudes = np.maximum.reduceat(corner_magnitudes, mesh.face_offsets[:-1]).astype(np.float64)
    return 2 * np.finfo(np.float32).eps * face_magnitudes


def _largest_components(vectors: Array) -> Array:
    """Returns the largest absolute component of each vector."""
    x, y, z = np.abs(vectors).T
    return np.maximum(np.maximum(x, y), z)


def non_planar_faces(mesh: Mesh) -> Mask:
    """Returns a mask of the faces that are not planar."""
    starts = mesh.face_offsets[:-1]
    corner_faces = list_indices(mesh.face_offsets)
    spokes = take_rows(mesh.positions, mesh.corner_vertices).astype(np.float64)
    spokes -= take_rows(spokes, starts[corner_faces])
    heights = np.abs(dot(spokes, take_rows(face_normals(mesh), corner_faces)))
    extents = np.maximum.reduceat(_largest_components(spokes), starts)
    tolerances = _FLATNESS_TOLERANCE * extents + rounding_noise(mesh)
    return (np.maximum.reduceat(heights, starts) > tolerances) & (mesh.face_sizes > 3)


def transform_points(points: Floats, matrices: Array) -> Floats:
    """Returns the points transformed by one 4 x 4 matrix, or each by a matrix of its own."""
    # No warning is needed, because `check_mesh` refuses positions that have overflowed.
    with np.errstate(over="ignore", invalid="ignore"):
        moved = np.einsum("...ij,...j->...i", matrices[..., :3, :3], points) + matrices[..., :3, 3]
        return moved.astype(np.float32)


def transform_normals(normals: Floats, matrix: Array) -> Floats:
    """Returns the unit normals of a surface after `matrix` has transformed its points."""
    return unit_vectors(normals @ np.linalg.pinv(matrix[:3, :3])).astype(np.float32)


def scaled(mesh: Mesh, factor: float) -> Mesh:
    """Returns a copy of the mesh with its positions, shape keys and texture space scaled."""
    keys = [replace(key, positions=key.positions * np.float32(factor)) for key in mesh.shape_keys]
    space = None if mesh.texture_space is None else mesh.texture_space * np.float32(factor)
    return replace(mesh, positions=mesh.positions * np.float32(factor), shape_keys=keys, texture_space=space)
