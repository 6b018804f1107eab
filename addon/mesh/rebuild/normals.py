"""Tells from the file's normals which faces were triangles all along.

A vertex normal is the mean of its faces' normals, weighted by angle. A bent quad gives another mean than
its two halves do, so the file's normal shows which of them the writer had.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Floats, Mask, connected_components, sums_by_key, take_rows
from ..geometry import dot, unit_vectors
from .triangles import Faces, Triangles

# Unit normals this close count as equal. Blender's exporter rounds them to four decimals.
_NOISE = 1.5e-4
_SAMPLE_SIZE = 1000
# Noise in the normals of very small faces makes up to this share of vertices vote for triangles.
_CHANCE = 0.015
# A connected piece was all triangles if it has so many times more votes for triangles than against,
# and if this share of its vertices vote for triangles. Flat quads cannot vote.
_MAJORITY = 10
_QUORUM = 0.25
# A single face was triangles if so many more of its vertices vote for triangles than against.
_FACE_VOTES = 2
# A flat-shaded triangle shows as a facet if it leans this many degrees from its face.
_FACET_BEND = 0.5


class NormalFit(NamedTuple):
    """How far each vertex's normal is from the one that the triangles give, and that the faces give."""

    triangle_errors: Array
    face_errors: Array

    @classmethod
    def measure(cls, triangles: Triangles, triangle_faces: Array, is_asked: Mask) -> "NormalFit":
        """Measures the vertices that are asked for. The errors of the others are infinite."""
        fit = cls(np.full(len(is_asked), np.inf), np.full(len(is_asked), np.inf))
        is_near = np.zeros(len(triangles), bool)
        is_near[triangle_faces[np.flatnonzero(take_rows(is_asked, triangles.corners)) // 3]] = True
        nearby = np.flatnonzero(take_rows(is_near, triangle_faces))
        if not len(nearby):
            return fit
        areas, faces = triangles.areas(nearby), triangle_faces[nearby]
        angles = np.ascontiguousarray(triangles.angles(nearby))
        vertices = triangles.rows[nearby].T.ravel()
        asked = np.flatnonzero(is_asked[: vertices.max() + 1])
        file_normals = unit_vectors(triangles.normals[asked].astype(np.float64))
        for errors, directions in zip(fit, (areas, take_rows(sums_by_key(faces, areas), faces)), strict=True):
            sums = np.column_stack(
                [np.bincount(vertices, (angles * column).ravel()) for column in unit_vectors(directions).T]
            )
            gaps = unit_vectors(sums[asked]) - file_normals
            errors[asked] = np.sqrt(dot(gaps, gaps))
        return fit

    @classmethod
    def sample(cls, triangles: Triangles, triangle_faces: Array) -> "NormalFit":
        """Returns the errors of a sample of the vertices, or of all if they are few."""
        count = len(triangles.positions)
        is_sampled = np.full(count, count <= _SAMPLE_SIZE)
        if count > _SAMPLE_SIZE:
            is_sampled[np.random.default_rng(0).integers(count, size=_SAMPLE_SIZE)] = True
        return cls(*(errors[is_sampled] for errors in cls.measure(triangles, triangle_faces, is_sampled)))

    @property
    def fits_triangles(self) -> Mask:
        return self.triangle_errors < _NOISE

    @property
    def needs_triangles(self) -> Mask:
        """Returns whether the triangles give each normal, and the faces do not."""
        return self.fits_triangles & (self.face_errors > self.triangle_errors + _NOISE)

    @property
    def needs_faces(self) -> Mask:
        """Returns whether the faces give each normal, and the triangles do not."""
        return (self.face_errors < _NOISE) & (self.triangle_errors > 2 * _NOISE)

    @property
    def prefers_faces(self) -> Mask:
        """Returns whether the faces come much nearer to each normal than the triangles do."""
        return (self.face_errors < self.triangle_errors / 2) & (self.triangle_errors > _NOISE)


def were_triangles(triangles: Triangles, faces: Faces) -> Mask:
    """Returns whether the normals show that each inferred face was really separate triangles."""
    count = len(triangles.positions)
    is_joined = np.diff(faces.offsets) > 3
    if not (is_joined.any() and triangles.normals.any()):
        return np.zeros_like(is_joined)
    # A large mesh is sampled first, since most have no votes for triangles.
    fit = NormalFit.sample(triangles, faces.triangle_faces)
    if fit.needs_triangles.mean() <= _CHANCE:
        return np.zeros_like(is_joined)
    if count > _SAMPLE_SIZE:
        fit = NormalFit.measure(triangles, faces.triangle_faces, np.ones(count, bool))

    is_for, is_against = fit.needs_triangles, fit.prefers_faces
    pieces = connected_components(count, triangles.rows[:, :2].ravel(), triangles.rows[:, 1:].ravel())
    votes_for = np.bincount(pieces[is_for], minlength=count)
    votes_against = np.bincount(pieces[is_against], minlength=count)
    has_quorum = votes_for > _QUORUM * np.bincount(pieces, minlength=count)
    is_all_triangles = has_quorum & (votes_for > _MAJORITY * votes_against + 2)
    vertices, starts = triangles.corners[faces.corners], faces.offsets[:-1]
    face_votes = np.add.reduceat((is_for.astype(np.int32) - is_against)[vertices], starts)
    return is_joined & (is_all_triangles[pieces[vertices[starts]]] | (face_votes >= _FACE_VOTES))


def have_one_normal(normals: Floats, groups: Array) -> Mask:
    """Returns whether all vertices in each row of `groups` have the same normal, as on a flat-shaded face."""
    first, *others = (take_rows(normals, vertices) for vertices in groups.T)
    is_same = dot(first, first) > 0
    for other in others:
        is_same &= dot(other - first, other - first) < (3 * _NOISE) ** 2
    return is_same


def would_lose_facets(triangles: Triangles, faces: Faces) -> Mask:
    """Returns whether each face is bent and has no normals, so that each of its triangles is shaded flat."""
    loses_facets = np.zeros(len(faces.offsets) - 1, bool)
    lacks_normal = dot(triangles.normals, triangles.normals) == 0
    if lacks_normal.any():
        members = np.flatnonzero(lacks_normal[triangles.rows[:, 0]])
        member_faces = faces.triangle_faces[members]
        loses_facets[member_faces[triangles.leans(members, member_faces) > _FACET_BEND]] = True
    return loses_facets
