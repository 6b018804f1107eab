"""Tells from smooth normals which faces were triangles all along.

A vertex normal is the mean of its faces' normals, weighted by angle. A bent quad gives another mean than
its two halves do, so the file's normal shows which of them the writer had.
"""

import numpy as np

from ..arrays import Array, Floats, Mask, connected_components, sums_by_key, take_rows
from ..geometry import dot, unit_vectors
from .faces import Faces
from .triangles import Triangles

# Unit normals this close count as equal. Blender's exporter rounds them to four decimals.
_NOISE = 1.5e-4
_SAMPLE_SIZE = 1000
# Noise in the normals of very small faces makes up to this share of vertices vote for triangles.
_CHANCE = 0.015
# A connected piece was all triangles if it has so many times more votes for triangles than against,
# and if this share of its vertices vote for triangles. Flat quads cannot vote.
_MAJORITY = 10
_QUORUM = 0.5
# A flat-shaded triangle shows as a facet if it leans this many degrees from its face.
_FACET_BEND = 0.5


def were_triangles(triangles: Triangles, normals: Floats, faces: Faces) -> Mask:
    """Returns whether the normals show that each inferred face was really separate triangles.

    `normals` has a row for each of the triangles' positions.
    """
    count = len(normals)
    is_joined = np.diff(faces.offsets) > 3
    is_sampled = np.zeros(count, bool)
    is_sampled[np.random.default_rng(0).integers(count, size=_SAMPLE_SIZE)] = True
    if not (is_joined.any() and normals.any()):
        return np.zeros_like(is_joined)
    # A large mesh is sampled first, since most have no votes for triangles.
    votes = _votes(triangles, normals, faces, is_sampled if count > _SAMPLE_SIZE else np.ones(count, bool))
    if np.count_nonzero(votes > 0) <= _CHANCE * min(count, _SAMPLE_SIZE):
        return np.zeros_like(is_joined)
    if count > _SAMPLE_SIZE:
        votes = _votes(triangles, normals, faces, np.ones(count, bool))

    pieces = connected_components(count, triangles.rows[:, :2].ravel(), triangles.rows[:, 1:].ravel())
    votes_for = np.bincount(pieces[votes > 0], minlength=count)
    votes_against = np.bincount(pieces[votes < 0], minlength=count)
    has_quorum = votes_for > _QUORUM * np.bincount(pieces, minlength=count)
    is_all_triangles = has_quorum & (votes_for > _MAJORITY * votes_against + 2)
    vertices, starts = triangles.corners[faces.corners], faces.offsets[:-1]
    face_votes = np.add.reduceat(votes[vertices], starts)
    return is_joined & (is_all_triangles[pieces[vertices[starts]]] | (face_votes > 1))


def would_lose_facets(triangles: Triangles, normals: Floats, faces: Faces) -> Mask:
    """Returns whether each face is bent and has no normals, so that each of its triangles is shaded flat."""
    loses_facets = np.zeros(len(faces.offsets) - 1, bool)
    lacks_normal = dot(normals, normals) == 0
    if lacks_normal.any():
        members = np.flatnonzero(lacks_normal[triangles.rows[:, 0]])
        member_faces = faces.triangle_faces[members]
        loses_facets[member_faces[triangles.leans(members, member_faces) > _FACET_BEND]] = True
    return loses_facets


def _votes(triangles: Triangles, normals: Floats, faces: Faces, is_voter: Mask) -> Array:
    """Returns each voting vertex's vote: 1 if only triangles give its normal, and -1 if only the faces do."""
    votes = np.zeros(len(normals), np.int32)
    has_voter = np.zeros(len(faces.offsets) - 1, bool)
    has_voter[faces.triangle_faces[np.flatnonzero(take_rows(is_voter, triangles.corners)) // 3]] = True
    nearby = np.flatnonzero(take_rows(has_voter, faces.triangle_faces))
    if not len(nearby):
        return votes
    areas = triangles.areas(nearby)
    angles = triangles.angles(nearby).ravel()
    vertices = triangles.rows[nearby].T.ravel()
    voters = np.flatnonzero(is_voter[: vertices.max() + 1])
    file_normals = unit_vectors(normals[voters].astype(np.float64))

    def errors(directions: Array) -> Array:
        """Returns how far each voter's normal is from the mean of these directions, one for each triangle."""
        sums = sums_by_key(vertices, np.tile(unit_vectors(directions), (3, 1)) * angles[:, None])
        gaps = unit_vectors(sums[voters]) - file_normals
        return np.sqrt(dot(gaps, gaps))

    nearby_faces = faces.triangle_faces[nearby]
    triangle_errors = errors(areas)
    face_errors = errors(take_rows(sums_by_key(nearby_faces, areas), nearby_faces))
    votes[voters[(triangle_errors < _NOISE) & (face_errors > triangle_errors + _NOISE)]] = 1
    votes[voters[(face_errors < triangle_errors / 2) & (triangle_errors > _NOISE)]] = -1
    return votes
