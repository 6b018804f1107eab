"""Compares 4 x 4 matrices, and splits them into the parts that glTF nodes and Blender objects can hold."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..mesh.arrays import Array

# Matrices go through float32 several times on their way.
_TOLERANCE = 1e-4
_NOISE = 1e-7
_IDENTITY = np.eye(4)


class Trs(NamedTuple):
    """A transform that scales, then rotates by a 3 x 3 matrix, and then translates."""

    translation: Array
    rotation: Array
    scale: Array

    @property
    def matrix(self) -> Array:
        matrix = translation(self.translation)
        matrix[:3, :3] = self.rotation * self.scale
        return matrix


def translation(offset: Array) -> Array:
    matrix = _IDENTITY.copy()
    matrix[:3, 3] = offset
    return matrix


def matrices_close(matrices: Array, reference: Array, tolerance: float = _TOLERANCE) -> bool:
    """Tells whether the matrices are all close to the reference.

    The linear parts are measured against their own size, so that a small scale hides no rotation.
    """
    error = np.abs(matrices - reference)
    linear_size, size = np.abs(reference[:3, :3]).max(), np.abs(reference[:3]).max()
    return bool(error[..., :3, :3].max() <= tolerance * linear_size and error.max() <= tolerance * size)


def relative(frame: Array, world: Array) -> Array:
    """Returns the matrix that gives `world` under `frame`, as nearly as a frame with a zero scale allows."""
    matrix = _IDENTITY.copy()
    matrix[:3] = _inverse(frame[:3, :3].astype(float).tobytes()) @ (translation(-frame[:3, 3]) @ world)[:3]
    return matrix


@lru_cache(16)
def _inverse(basis: bytes) -> Array:
    """Inverts a 3 x 3 matrix. Thousands of children or instances in a row may have the same frame."""
    return np.linalg.pinv(np.frombuffer(basis).reshape(3, 3), rcond=1e-12)


def split_transform(matrix: Array) -> list[Trs]:
    """Returns the matrix as one step, or as two if it has a shear. The outer step comes first.

    A mirror has all three scales negative.
    """
    if plain := _without_shear(matrix):
        return [plain]
    left, sizes, right = np.linalg.svd(matrix[:3, :3])
    rotation, stretch = left @ right, right.T * sizes @ right
    scale = stretch.diagonal().copy()
    if np.linalg.det(rotation) < 0:
        if sizes[2] > _NOISE * sizes[0]:
            rotation, scale = -rotation, -scale
        else:  # An axis of no length may point either way.
            rotation[:, scale.argmin()] *= -1
    lengths = np.abs(scale) + _NOISE * sizes[0]
    shear = np.abs(stretch - np.diag(stretch.diagonal()))
    if (shear <= _TOLERANCE / 10 * np.maximum.outer(lengths, lengths)).all():
        return [Trs(matrix[:3, 3], _denoised(rotation), scale)]
    outer, inner = np.sign(np.linalg.det(left)), np.sign(np.linalg.det(right))
    return [
        Trs(matrix[:3, 3], left * outer, sizes * outer * inner),
        Trs(np.zeros(3), right * inner, np.ones(3)),
    ]


def _without_shear(matrix: Array) -> Trs | None:
    """Returns None if the matrix has a shear or a mirror. Plain numbers are much quicker here than an SVD."""
    axes = (a, b, c), (d, e, f), (g, h, i) = matrix[:3, :3].T.tolist()
    x, y, z = scale = [math.hypot(*axis) for axis in axes]
    skews = (a * d + b * e + c * f) * z, (a * g + b * h + c * i) * y, (d * g + e * h + f * i) * x
    volume = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
    if not (min(scale) > _NOISE * max(scale) and max(map(abs, skews)) <= _NOISE * volume):
        return None
    return Trs(matrix[:3, 3], _denoised(matrix[:3, :3] / scale), np.array(scale))


def _denoised(rotation: Array) -> Array:
    return np.where(np.abs(rotation) < 1e-12, 0.0, rotation)
