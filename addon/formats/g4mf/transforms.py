"""Node transforms: a position with a basis, or with a rotor and a scale."""

from itertools import product
from typing import Any

import numpy as np

from ...mesh.arrays import Array
from ...scene.model import Bone, Camera, Content, Light
from ...storage.json_tree import JsonNode
from ...storage.limits import MAX_FLOAT, MAX_ROTOR_TERMS

TRANSFORM_KEYS = ("position", "basis", "rotor", "scale")

# From Blender's axes to the file's.
_Y_UP = np.array([[1, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]], float)
_NO_TURN = np.eye(3)


def axes_of(content: Content) -> Array:
    """From a node's own axes in Blender to those in the file.

    Cameras and lights look along -Z, and bones lie along +Y, in both.
    """
    return np.eye(4) if isinstance(content, Camera | Light | Bone) else _Y_UP


def write_transform(matrix: Array) -> dict[str, Any]:
    """Always a basis: Unreal 4D ignores a rotor, and Godot 4D takes a scale of three numbers as flat."""
    members = {"position": _listed(matrix[:3, 3])} if matrix[:3, 3].any() else {}
    return members | (
        {"basis": _listed(matrix[:3, :3].T.ravel())} if (matrix[:3, :3] != _NO_TURN).any() else {}
    )


def _listed(numbers: Array) -> list[float]:
    # Blender has only float32, so further digits would be noise.
    return [float(str(number)) for number in numbers.astype(np.float32) + np.float32(0)]


def read_transform(node: JsonNode, dimension: int) -> Array:
    """A square matrix of one row more than `dimension`."""
    matrix = np.eye(dimension + 1)
    if node["position"]:
        matrix[:-1, -1] = node["position"].numbers(dimension)
    if node["basis"]:
        if node["rotor"] or node["scale"]:
            raise node.error("must not have a basis together with a rotor or a scale")
        matrix[:-1, :-1] = np.reshape(node["basis"].numbers(dimension**2), (dimension, dimension)).T
    if node["rotor"]:
        matrix[:-1, :-1] = _rotation_of(node["rotor"], dimension)
    if node["scale"]:
        scale = node["scale"].numbers(*sorted({1, dimension}))
        if min(scale) <= 0:
            raise node["scale"].error("must be positive; a mirror needs a basis")
        matrix[:-1, :-1] *= scale
    if np.abs(matrix).max() > MAX_FLOAT:
        raise node.refusal("has a transform too large for Blender")
    return matrix


def _rotation_of(node: JsonNode, dimension: int) -> Array:
    """Turn each axis v into reverse(R) v R, so that a positive xy part turns X towards Y."""
    # A blade is the set of its axes, as bits. The file has them by grade, then by their highest axes.
    blades = sorted((bits for bits in range(1 << dimension) if bits.bit_count() % 2 == 0), key=int.bit_count)
    numbers, least = np.array(node.numbers()), 1 + dimension * (dimension - 1) // 2
    if not least <= len(numbers) <= len(blades):
        raise node.error(f"must have from {least} to {len(blades)} numbers, not {len(numbers)}")
    if not 0 < np.count_nonzero(numbers) <= MAX_ROTOR_TERMS:
        raise node.error(f"must have from 1 to {MAX_ROTOR_TERMS} numbers that are not zero")
    numbers /= np.abs(numbers).max()
    terms = [
        (blade, number)
        for blade, number in zip(blades, numbers / np.linalg.norm(numbers), strict=False)
        if number
    ]

    rotation = np.zeros((dimension, dimension))
    for (left, first), (right, second) in product(terms, repeat=2):
        if (left ^ right).bit_count() > 2:
            continue
        reversal = -1 if left.bit_count() % 4 == 2 else 1
        for axis in range(dimension):
            partial = left ^ 1 << axis
            if (partial ^ right).bit_count() == 1:
                sign = reversal * _product_sign(left, 1 << axis) * _product_sign(partial, right)
                rotation[(partial ^ right).bit_length() - 1, axis] += sign * first * second
    return rotation


def _product_sign(left: int, right: int) -> int:
    """The sign that sorting the axes of two blades gives their product."""
    swaps = sum((left >> shift & right).bit_count() for shift in range(1, left.bit_length()))
    return -1 if swaps % 2 else 1
