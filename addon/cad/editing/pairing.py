"""Pairs triangles into quads. The squarest come first, which finds a grid wherever there is one."""

import numpy as np

from ...mesh import Mesh
from ...mesh.arrays import Array, pick
from ...mesh.geometry import cross, dot, unit_vectors

_ROUNDS = 16
# The widest corner that a quad may have, short of a straight line.
_MIN_TURN = np.sin(np.radians(0.5))


def pair_triangles(mesh: Mesh, normals: Array, max_folds: Array) -> Array:
    """Rows of four corners, which make convex quads. A corner's edge may go if its `max_folds` is over 0."""
    corners = np.flatnonzero(max_folds > 0)
    edges, last = mesh.corner_edges[corners], np.empty(len(mesh.edges), int)
    last[edges] = corners
    near, far = corners[last[edges] != corners], last[edges][last[edges] != corners]
    quads = np.stack([near, _previous(far), far, _previous(near)])
    a, b, c, d = (pick(mesh.positions, mesh.corner_vertices[each]) for each in quads)
    ab, bc, cd, da = (unit_vectors(each) for each in (b - a, c - b, d - c, a - d))
    one, other = (pick(normals.astype(np.float32), each // 3) for each in (near, far))
    folds = np.sqrt(dot(one - other, one - other))
    is_convex = np.minimum(dot(cross(da, ab), one), dot(cross(bc, cd), one)) > _MIN_TURN
    skews = np.abs(dot(da, ab)) + np.abs(dot(ab, bc)) + np.abs(dot(bc, cd)) + np.abs(dot(cd, da))
    allowed = np.flatnonzero(is_convex & (folds <= max_folds[near]))
    # The cells of a grid on a turned surface are flat, even where they are far from square.
    allowed = allowed[np.argsort((skews + 8 * folds)[allowed])]
    return quads.T[allowed[_matching(near[allowed] // 3, far[allowed] // 3, len(normals))]]


def _previous(corners: Array) -> Array:
    return corners + np.where(corners % 3, -1, 2)


def _matching(ones: Array, others: Array, count: int) -> Array:
    """Pairs that share no triangle. In each round, those that are the first choice of both are taken."""
    places, is_paired = np.arange(len(ones)), np.zeros(count, bool)
    chosen = [places[:0]]
    for _ in range(_ROUNDS):
        best = np.full(count, np.iinfo(places.dtype).max)
        np.minimum.at(best, ones, places)
        np.minimum.at(best, others, places)
        is_mutual = (best[ones] == places) & (best[others] == places)
        chosen.append(places[is_mutual])
        is_paired[ones[is_mutual]] = is_paired[others[is_mutual]] = True
        is_free = ~(is_paired[ones] | is_paired[others])
        ones, others, places = ones[is_free], others[is_free], places[is_free]
        if not len(places):
            break
    return np.concatenate(chosen)
