"""Decides which triangles were one face, and joins them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import (
    Array,
    Indices,
    Ragged,
    find,
    offsets_from_sizes,
    ordered_keys,
    owners,
    ranges,
    steps_to_end,
)
from ..quads import quad_corners
from .matching import ShapeMatch
from .ngons import clipped_runs, fan_runs, flat_patches, runs
from .order import FAN, Order, Pattern
from .triangles import Triangles

# A mesh was made of triangles if fewer of them than this pair into quads that are plain to see.
_MIN_PLAIN_SHARE = 0.4
_NONE = np.empty(0, np.int32)
_NO_GROUPS = runs(_NONE, _NONE)


class Faces(NamedTuple):
    offsets: Indices
    corners: Indices  # of the triangles
    of_triangles: Indices  # the face that each triangle is part of


def find_pattern(order: Order, match: ShapeMatch) -> Pattern | None:
    """The writer's pattern, if these triangles show that they are still in its order."""
    obvious = order.obvious_pattern()
    return order.learned_pattern(match) if obvious is None else obvious


def infer_faces(triangles: Triangles, file_pattern: Callable[[], Pattern | None] = lambda: None) -> Faces:
    """Faces come in the order of their first triangles.

    `file_pattern` is asked what the rest of the file shows, if these triangles show no pattern.
    """
    if len(triangles) < 2:
        return join_faces(triangles)
    order, match = Order(triangles), ShapeMatch(triangles)
    if (pattern := find_pattern(order, match)) is not None:
        return _faces_in_order(triangles, order, pattern)
    if (pattern := file_pattern()) is not None:
        return _faces_in_order(triangles, order, pattern)
    return faces_by_shape(triangles, match)


def faces_by_shape(triangles: Triangles, match: ShapeMatch) -> Faces:
    if 2 * np.count_nonzero(match.is_plain) < _MIN_PLAIN_SHARE * len(triangles):
        return join_faces(triangles)
    chosen = match.with_flow()
    ngons, is_free = flat_patches(triangles, match, chosen), np.ones(len(triangles), bool)
    is_free[ngons.values] = False
    chosen = chosen & is_free[match.ones // 3] & is_free[match.others // 3]
    return join_faces(triangles, match.ones[chosen], match.others[chosen], ngons)


def _faces_in_order(triangles: Triangles, order: Order, pattern: Pattern) -> Faces:
    is_free = np.ones(len(triangles), bool)
    quads, (starts, sizes) = order.quads(pattern, is_free), (_NONE, _NONE)
    if 2 * len(quads) < len(triangles):
        starts, sizes = clipped_runs(triangles, order.firsts[quads])
    fans = fan_runs(triangles, order.firsts[order.patterns == FAN]) if pattern == (FAN,) else (_NONE, _NONE)
    # A writer makes its n-gons in one way.
    if len(fans[0]) > 4 * len(starts):
        starts, sizes = fans
    ngons = runs(starts, sizes)
    if len(starts):
        is_free[ngons.values] = False
        quads = order.quads(pattern, is_free)
    quads = quads[~order.are_chance(quads, is_free)]
    return join_faces(triangles, order.ones[quads], order.others[quads], ngons)


def join_faces(
    triangles: Triangles, ones: Array = _NONE, others: Array = _NONE, ngons: Ragged = _NO_GROUPS
) -> Faces:
    """Quads are given by the two sides of their diagonals, and n-gons by their triangles."""
    face_sizes = np.full(len(triangles), 3, np.int32)
    starts, sizes = ngons.values[ngons.offsets[:-1]], np.diff(ngons.offsets) + 2
    face_sizes[others // 3] = face_sizes[ngons.values] = 0
    face_sizes[ones // 3], face_sizes[starts] = 4, sizes
    places = offsets_from_sizes(face_sizes)
    corners = np.empty(places[-1], np.int32)
    alone = np.flatnonzero(face_sizes == 3)
    corners[ranges(places[alone], face_sizes[alone])] = ranges(3 * alone, face_sizes[alone])
    corners[places[ones // 3, None] + np.arange(4, dtype=np.int32)] = quad_corners(ones, others)
    if len(starts):
        corners[ranges(places[starts], sizes)] = _outlines(triangles, ngons)
    faces = np.cumsum(face_sizes > 0, dtype=np.int32) - 1
    faces[others // 3], faces[ngons.values] = faces[ones // 3], faces[starts].repeat(sizes - 2)
    return Faces(offsets_from_sizes(face_sizes[face_sizes > 0]), corners, faces)


def _outlines(triangles: Triangles, ngons: Ragged) -> Array:
    """Each from the tip of its first ear, which is where Blender starts clipping."""
    sides, offsets = (3 * ngons.values[:, None] + np.arange(3)).ravel(), 3 * ngons.offsets
    faces = owners(offsets)
    tails = np.unique(ordered_keys(faces, triangles.corners[sides]), return_inverse=True)[1]
    heads = np.roll(tails.reshape(-1, 3), -1, axis=1).ravel()
    is_outer = find(ordered_keys(heads, tails), ordered_keys(tails, heads)) < 0
    leaving = np.empty(np.count_nonzero(is_outer), np.int64)
    leaving[tails[is_outer]] = np.flatnonzero(is_outer)
    following, faces = heads[leaving], faces[leaving]
    is_last = following == tails[offsets[:-1] + 1][faces]
    steps, _ = steps_to_end(np.where(is_last, np.arange(len(following)), following))
    return sides[leaving[np.lexsort((-steps, faces))]]
