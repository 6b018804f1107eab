"""Tells from smooth normals which faces were triangles all along.

A vertex normal is the mean of its faces' normals, weighted by angle. A bent quad gives another mean than
its two halves do, so the file's normal shows which of them the writer had.
"""

import numpy as np

from ..arrays import Array, Floats, Mask, components, pick, sums_by_key
from ..geometry import dot, unit_vectors
from .faces import Faces
from .triangles import Triangles

# Between unit normals, which Blender's exporter rounds to four decimals.
_NOISE = 1.5e-4
_SAMPLE = 1000
# Noise in the normals of very small faces makes up to this share of vertices vote for triangles.
_CHANCE = 0.015
# A connected piece was all triangles if it has so many times more votes for them than against.
_MAJORITY = 10
# And if this share of its vertices vote so. Flat quads cannot vote.
_QUORUM = 0.5


def were_triangles(triangles: Triangles, normals: Floats, faces: Faces) -> Mask:
    """For each face. `normals` has a row for each of the triangles' positions."""
    count, is_joined = len(normals), np.diff(faces.offsets) > 3
    is_sampled = np.zeros(count, bool)
    is_sampled[np.random.default_rng(0).integers(count, size=_SAMPLE)] = True
    if not (is_joined.any() and normals.any()):
        return np.zeros_like(is_joined)
    votes = _votes(triangles, normals, faces, is_sampled if count > _SAMPLE else np.ones(count, bool))
    if np.count_nonzero(votes > 0) <= _CHANCE * min(count, _SAMPLE):
        return np.zeros_like(is_joined)
    if count > _SAMPLE:
        votes = _votes(triangles, normals, faces, np.ones(count, bool))
    pieces = components(count, triangles.rows[:, :2].ravel(), triangles.rows[:, 1:].ravel())
    ayes, noes = (np.bincount(pieces[each], minlength=count) for each in (votes > 0, votes < 0))
    rows, starts = triangles.corners[faces.corners], faces.offsets[:-1]
    is_outvoted = ((ayes > _MAJORITY * noes + 2) & (ayes > _QUORUM * np.bincount(pieces, minlength=count)))[
        pieces[rows[starts]]
    ]
    return is_joined & (is_outvoted | (np.add.reduceat(votes[rows], starts) > 1))


def _votes(triangles: Triangles, normals: Floats, faces: Faces, is_asked: Mask) -> Array:
    """For each vertex that is asked: 1 if only triangles give its normal, and -1 if only the faces do."""
    is_near = np.zeros(len(faces.offsets) - 1, bool)
    is_near[faces.of_triangles[np.flatnonzero(pick(is_asked, triangles.corners)) // 3]] = True
    near, votes = np.flatnonzero(pick(is_near, faces.of_triangles)), np.zeros(len(normals), np.int32)
    if not len(near):
        return votes
    areas, owners = triangles.areas(near), faces.of_triangles[near]
    angles = triangles.angles(near).ravel()
    vertices = triangles.rows[near].T.ravel()
    asked = np.flatnonzero(is_asked[: vertices.max() + 1])
    given = unit_vectors(normals[asked].astype(np.float64))

    def error(directions: Array) -> Array:
        sums = sums_by_key(vertices, np.tile(unit_vectors(directions), (3, 1)) * angles[:, None])
        gaps = unit_vectors(sums[asked]) - given
        return np.sqrt(dot(gaps, gaps))

    apart, joined = error(areas), error(pick(sums_by_key(owners, areas), owners))
    votes[asked[(apart < _NOISE) & (joined > apart + _NOISE)]] = 1
    votes[asked[(joined < apart / 2) & (apart > _NOISE)]] = -1
    return votes
