"""Reads and writes node transforms: a position with a basis, or with a rotor and a scale."""

from itertools import product

import numpy as np

from ...mesh.arrays import Array
from ...scene.model import Bone, Camera, Content, Light
from ...storage.json_tree import JsonNode
from ...storage.limits import MAX_FLOAT, MAX_ROTOR_TERMS

TRANSFORM_KEYS = ("position", "basis", "rotor", "scale")

_Z_UP_TO_Y_UP = np.array([[1, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]], float)
_IDENTITY_BASIS = np.eye(3)


def axis_conversion(content: Content) -> Array:
    """Returns the matrix from a node's local axes in Blender to its local axes in the file.

    Cameras and lights look along -Z in both, and bones lie along +Y in both, so they need no conversion.
    """
    return np.eye(4) if isinstance(content, Camera | Light | Bone) else _Z_UP_TO_Y_UP


def write_transform(matrix: Array) -> dict[str, list[float]]:
    """Returns the `position` and `basis` of a 4x4 matrix, without those that have their default.

    It is always a basis, because Unreal 4D ignores a rotor, and Godot 4D takes a scale of three numbers as
    flat.
    """
    position = matrix[:3, 3]
    basis = matrix[:3, :3]
    members = {}
    if position.any():
        members["position"] = _short_floats(position)
    if (basis != _IDENTITY_BASIS).any():
        members["basis"] = _short_floats(basis.T.ravel())
    return members


def _short_floats(numbers: Array) -> list[float]:
    """Returns the numbers with only the digits of a float32. Blender has no more, so the rest is noise."""
    # Adding zero turns -0.0 into 0.0.
    return [float(str(number)) for number in numbers.astype(np.float32) + np.float32(0)]


def read_transform(node: JsonNode, dimension: int) -> Array:
    """Returns a node's transform as an affine matrix, with `dimension + 1` rows and columns."""
    matrix = np.eye(dimension + 1)
    if node["position"]:
        matrix[:-1, -1] = node["position"].numbers(dimension)
    if node["basis"]:
        if node["rotor"] or node["scale"]:
            raise node.error("must not have a basis together with a rotor or a scale")
        matrix[:-1, :-1] = np.reshape(node["basis"].numbers(dimension**2), (dimension, dimension)).T
    if node["rotor"]:
        matrix[:-1, :-1] = _rotation_matrix(_read_rotor(node["rotor"], dimension), dimension)
    if node["scale"]:
        # A scale is one number for all axes, or one for each.
        scale = node["scale"].numbers(*sorted({1, dimension}))
        if min(scale) <= 0:
            raise node["scale"].error("must be positive; a mirror needs a basis")
        matrix[:-1, :-1] *= scale
    if np.abs(matrix).max() > MAX_FLOAT:
        raise node.refusal("has a transform too large for Blender")
    return matrix


def _read_rotor(node: JsonNode, dimension: int) -> dict[int, float]:
    """Returns the non-zero coefficients of a normalised rotor, by their blades.

    A rotor is geometric algebra's quaternion for any dimension. A blade is a product of distinct axes, and
    is held here as a bit mask: 0b000 is the scalar part, and 0b011 is the xy part. Its grade is its number of
    axes, and a rotor has only blades of even grade.
    """
    # The file orders the blades by grade, and then by their highest axes.
    blades = sorted((bits for bits in range(1 << dimension) if bits.bit_count() % 2 == 0), key=int.bit_count)
    numbers = np.array(node.numbers())
    # The scalar and a coefficient for each plane are required. Higher grades are optional.
    min_count = 1 + dimension * (dimension - 1) // 2
    if not min_count <= len(numbers) <= len(blades):
        raise node.error(f"must have from {min_count} to {len(blades)} numbers, not {len(numbers)}")
    if not 0 < np.count_nonzero(numbers) <= MAX_ROTOR_TERMS:
        raise node.error(f"must have from 1 to {MAX_ROTOR_TERMS} numbers that are not zero")
    # Dividing by the largest first keeps the norm from overflowing.
    numbers /= np.abs(numbers).max()
    numbers /= np.linalg.norm(numbers)
    return {blade: number for blade, number in zip(blades, numbers, strict=False) if number}


def _rotation_matrix(rotor: dict[int, float], dimension: int) -> Array:
    """Returns the matrix that maps each axis v to reverse(R) v R. A positive xy part turns X towards Y."""
    rotation = np.zeros((dimension, dimension))
    # The product of two blades is the XOR of their masks, with a sign. Only results of one axis count.
    for (left, left_coefficient), (right, right_coefficient) in product(rotor.items(), repeat=2):
        if (left ^ right).bit_count() > 2:
            continue
        reversal_sign = -1 if left.bit_count() % 4 == 2 else 1
        for axis in range(dimension):
            axis_blade = 1 << axis
            left_times_axis = left ^ axis_blade
            result = left_times_axis ^ right
            if result.bit_count() == 1:
                sign = reversal_sign * _product_sign(left, axis_blade) * _product_sign(left_times_axis, right)
                rotation[result.bit_length() - 1, axis] += sign * left_coefficient * right_coefficient
    return rotation


def _product_sign(left: int, right: int) -> int:
    """Returns the sign of the product of two blades. Each swap that is needed to sort their axes flips it."""
    swaps = sum(((left >> shift) & right).bit_count() for shift in range(1, left.bit_length()))
    return -1 if swaps % 2 else 1
