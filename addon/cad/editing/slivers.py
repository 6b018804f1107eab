"""Removes triangles whose three points lie in a line. Blender gives their corners normals of length zero."""

import numpy as np

from ...mesh.arrays import Array, Mask, find_indices, ordered_keys, take_rows
from ...mesh.geometry import cross, dot
from ..geometry.frame import float32_noise
from ..geometry.triangles import next_in_triangle

# Slivers lie one upon another, and each round removes the outermost.
_ROUNDS = 64


def flip_slivers(points: Array, corner_points: Array, faces: Array) -> Array:
    """Returns, for each corner, the corner that takes its place once the slivers are gone.

    A sliver's longest side is flipped, which splits the triangle beside it and moves no surface. No side
    is flipped between triangles that differ in `faces`.
    """
    # At a size of about 1, float32 holds the fourth powers of lengths.
    points = np.ldexp(points, -np.frexp(np.abs(points).max(initial=0))[1])
    noise = 2 * float32_noise(points)
    corners = np.arange(len(corner_points))
    is_sliver, _ = _find_slivers(points, corner_points, noise)
    if not is_sliver.any():
        return corners
    # Only the triangles that touch a sliver can change.
    is_on_sliver = np.zeros(len(points), bool)
    is_on_sliver[corner_points.reshape(-1, 3)[is_sliver]] = True
    nearby = np.flatnonzero(is_on_sliver[corner_points].reshape(-1, 3).any(axis=1).repeat(3))
    side_faces = faces[nearby // 3]
    following = next_in_triangle(np.arange(len(nearby)))
    for _ in range(_ROUNDS):
        starts = corner_points[corners[nearby]]
        keys = ordered_keys(starts, starts[following])
        is_sliver, longest = _find_slivers(points, starts, noise)
        sides = 3 * np.flatnonzero(is_sliver) + longest[is_sliver]
        twins = find_indices(ordered_keys(starts[following[sides]], starts[sides]), keys)
        # The flipped edge joins the sliver's middle point to the tip of its neighbour.
        middles, tips = following[following[sides]], following[following[twins]]
        can_flip = (twins >= 0) & ~is_sliver[twins // 3] & (side_faces[sides] == side_faces[twins])
        can_flip &= find_indices(ordered_keys(starts[middles], starts[tips]), keys) < 0
        can_flip &= starts[middles] != starts[tips]
        flips = np.flatnonzero(can_flip)
        flips = flips[np.unique(twins[flips] // 3, return_index=True)[1]]
        if not len(flips):
            break
        sides, twins, middles, tips = sides[flips], twins[flips], middles[flips], tips[flips]
        targets = nearby[np.concatenate([sides, following[sides], following[twins]])]
        corners[targets] = corners[nearby[np.concatenate([following[twins], tips, middles])]]
    return corners


def _find_slivers(points: Array, corner_points: Array, noise: np.floating) -> tuple[Mask, Array]:
    """Returns whether each triangle is a sliver, and which of its sides is the longest."""
    a, b, c = (take_rows(points, column) for column in corner_points.reshape(-1, 3).T)
    sides = b - a, c - b, a - c
    first, second, third = (dot(side, side) for side in sides)
    areas = cross(sides[0], sides[1])
    longest = np.maximum(np.maximum(first, second), third)
    is_sliver = dot(areas, areas) <= noise**2 * longest
    return is_sliver, np.where(first == longest, 0, 1 + (second != longest))
