"""Removes triangles whose three points lie in a line. Blender gives their corners normals of length zero."""

import numpy as np

from ...mesh.arrays import Array, Mask, find, ordered_keys, pick
from ...mesh.geometry import cross, dot
from ..geometry.frame import float32_noise
from ..geometry.triangles import next_in_triangle

# Slivers lie one upon another, and each round removes the outermost.
_ROUNDS = 64


def flip_slivers(points: Array, ids: Array, faces: Array) -> Array:
    """For each corner, the one that takes its place. `ids` has the point of each.

    A sliver's longest side is flipped, which splits the triangle beside it and moves no surface.
    """
    # At a size of about 1, float32 holds the fourth powers of lengths.
    points = np.ldexp(points, -np.frexp(np.abs(points).max(initial=0))[1])
    corners, noise = np.arange(len(ids)), 2 * float32_noise(points)
    is_sliver = _slivers(points, ids, noise)[0]
    if not is_sliver.any():
        return corners
    is_near = np.zeros(len(points), bool)
    is_near[ids.reshape(-1, 3)[is_sliver]] = True
    near = np.flatnonzero(is_near[ids].reshape(-1, 3).any(axis=1).repeat(3))
    own, following = faces[near // 3], next_in_triangle(np.arange(len(near)))
    for _ in range(_ROUNDS):
        at = ids[corners[near]]
        keys, (is_sliver, longest) = ordered_keys(at, at[following]), _slivers(points, at, noise)
        sides = 3 * np.flatnonzero(is_sliver) + longest[is_sliver]
        twins = find(ordered_keys(at[following[sides]], at[sides]), keys)
        middles, tips = following[following[sides]], following[following[twins]]
        is_new = (find(ordered_keys(at[middles], at[tips]), keys) < 0) & (at[middles] != at[tips])
        chosen = np.flatnonzero((twins >= 0) & ~is_sliver[twins // 3] & (own[sides] == own[twins]) & is_new)
        chosen = chosen[np.unique(twins[chosen] // 3, return_index=True)[1]]
        if not len(chosen):
            break
        sides, twins, middles, tips = (each[chosen] for each in (sides, twins, middles, tips))
        targets = near[np.concatenate([sides, following[sides], following[twins]])]
        corners[targets] = corners[near[np.concatenate([following[twins], tips, middles])]]
    return corners


def _slivers(points: Array, ids: Array, noise: np.floating) -> tuple[Mask, Array]:
    """Whether each triangle is one, and which of its sides is the longest."""
    a, b, c = (pick(points, each) for each in ids.reshape(-1, 3).T)
    sides = b - a, c - b, a - c
    (one, two, three), areas = (dot(each, each) for each in sides), cross(sides[0], sides[1])
    longest = np.maximum(np.maximum(one, two), three)
    return dot(areas, areas) <= noise**2 * longest, np.where(one == longest, 0, 1 + (two != longest))
