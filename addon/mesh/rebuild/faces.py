"""Decides which triangles were one face, and joins them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import (
    Array,
    Ragged,
    find_indices,
    list_indices,
    offsets_from_sizes,
    ordered_keys,
    ranges,
    steps_to_end,
)
from ..quads import quad_corners
from .clues import choose_quads
from .matching import ShapeMatch
from .ngons import clipped_runs, fan_runs, runs
from .normals import NormalFit
from .order import FAN, Pattern, TriangleOrder
from .patches import flat_patches
from .triangles import Faces, Triangles

# Fewer triangles than this may show a pattern by chance, so the whole file decides for them.
_MIN_TRIANGLES = 32
# A mesh was made of triangles if less than this share of them pair into obvious quads.
_MIN_OBVIOUS_SHARE = 0.25
# Its normals overrule that if this share of them show polygons.
_MIN_PROVEN_SHARE = 0.03
# A writer makes all its n-gons in one way. That way is fans if they outnumber clipped runs so many times.
_FAN_MAJORITY = 4
_EMPTY = np.empty(0, np.int32)
_NO_NGONS = runs(_EMPTY, _EMPTY)


class Writer(NamedTuple):
    """What the rest of a file says about the program that cut its faces into triangles."""

    # Returns the pattern that most of the file follows. It is None if the file has no other mesh.
    pattern: Callable[[], Pattern | None] | None
    # Blender cuts quads as fans and n-gons by clipping ears.
    is_blender: bool


def find_pattern(order: TriangleOrder, match: ShapeMatch, is_blender: bool) -> Pattern | None:
    """Returns the writer's pattern, if the triangles show that they are still in the writer's order."""
    if is_blender and order.is_blenders():
        return (FAN,)
    obvious = order.obvious_pattern()
    return order.learned_pattern(match) if obvious is None else obvious


def infer_faces(triangles: Triangles, writer: Writer) -> Faces:
    """Returns the likeliest faces, in the order of their first triangles."""
    if len(triangles) < 2:
        return join_faces(triangles)
    order, match = TriangleOrder(triangles), ShapeMatch(triangles)
    pattern = None
    if len(triangles) >= _MIN_TRIANGLES or writer.pattern is None:
        pattern = find_pattern(order, match, writer.is_blender)
    if pattern is None and writer.pattern:
        pattern = writer.pattern()
    if pattern is None:
        return faces_by_shape(triangles, match)
    return _faces_by_order(triangles, order, pattern, writer)


def faces_by_shape(triangles: Triangles, match: ShapeMatch) -> Faces:
    """Infers faces from the shapes of the triangles, whatever their order."""
    if not _had_polygons(triangles, match):
        return join_faces(triangles)
    is_chosen = choose_quads(triangles, match)
    ngons = flat_patches(triangles, match, is_chosen)
    is_free = np.ones(len(triangles), bool)
    is_free[ngons.values] = False
    is_chosen = is_chosen & is_free[match.sides // 3] & is_free[match.twins // 3]
    return join_faces(triangles, match.sides[is_chosen], match.twins[is_chosen], ngons)


def _had_polygons(triangles: Triangles, match: ShapeMatch) -> bool:
    """Tells whether a mesh shows enough square quads, or enough normals that only polygons would give."""
    if 2 * np.count_nonzero(match.is_obvious) >= _MIN_OBVIOUS_SHARE * len(triangles):
        return True
    if not triangles.normals.any():
        return False
    return bool(NormalFit.sample(triangles, match.triangle_faces).needs_faces.mean() > _MIN_PROVEN_SHARE)


def _faces_by_order(triangles: Triangles, order: TriangleOrder, pattern: Pattern, writer: Writer) -> Faces:
    """Infers faces from triangles that are still in the order of a writer with this pattern."""
    is_free = np.ones(len(triangles), bool)
    quads = order.quads(pattern, is_free)
    starts = sizes = _EMPTY
    if 2 * len(quads) < len(triangles):
        starts, sizes = clipped_runs(triangles, order.firsts[quads])
    if pattern == (FAN,) and not writer.is_blender:
        fan_starts, fan_sizes = fan_runs(triangles, order.firsts[order.patterns == FAN])
        if len(fan_starts) > _FAN_MAJORITY * len(starts):
            starts, sizes = fan_starts, fan_sizes
    ngons = runs(starts, sizes)
    if len(starts):
        is_free[ngons.values] = False
        quads = order.quads(pattern, is_free)
    quads = quads[~order.are_coincidences(quads, is_free)]
    return join_faces(triangles, order.sides[quads], order.twins[quads], ngons)


def join_faces(
    triangles: Triangles, sides: Array = _EMPTY, twins: Array = _EMPTY, ngons: Ragged = _NO_NGONS
) -> Faces:
    """Joins triangles into faces. Quads are given by their diagonals, and n-gons by their triangles."""
    ngon_starts = ngons.values[ngons.offsets[:-1]]
    ngon_sizes = np.diff(ngons.offsets) + 2
    # The first triangle of each face holds the size of the face, and its other triangles hold 0.
    sizes = np.full(len(triangles), 3, np.int32)
    sizes[twins // 3] = sizes[ngons.values] = 0
    sizes[sides // 3] = 4
    sizes[ngon_starts] = ngon_sizes

    offsets = offsets_from_sizes(sizes)
    corners = np.empty(offsets[-1], np.int32)
    unpaired = np.flatnonzero(sizes == 3)
    corners[ranges(offsets[unpaired], sizes[unpaired])] = ranges(3 * unpaired, sizes[unpaired])
    corners[offsets[sides // 3, None] + np.arange(4, dtype=np.int32)] = quad_corners(sides, twins)
    if len(ngon_starts):
        corners[ranges(offsets[ngon_starts], ngon_sizes)] = _outlines(triangles, ngons)

    triangle_faces = np.cumsum(sizes > 0, dtype=np.int32) - 1
    triangle_faces[twins // 3] = triangle_faces[sides // 3]
    triangle_faces[ngons.values] = triangle_faces[ngon_starts].repeat(ngon_sizes - 2)
    return Faces(offsets_from_sizes(sizes[sizes > 0]), corners, triangle_faces)


def _outlines(triangles: Triangles, ngons: Ragged) -> Array:
    """Returns the corners round each n-gon, from the tip of its first ear, where Blender starts clipping."""
    sides = (3 * ngons.values[:, None] + np.arange(3)).ravel()
    offsets = 3 * ngons.offsets
    side_ngons = list_indices(offsets)
    # Each n-gon gets vertex numbers of its own. A side runs from its tail to its head.
    tails = np.unique(ordered_keys(side_ngons, triangles.corners[sides]), return_inverse=True)[1]
    heads = np.roll(tails.reshape(-1, 3), -1, axis=1).ravel()
    is_outer = find_indices(ordered_keys(heads, tails), ordered_keys(tails, heads)) < 0
    leaving_sides = np.empty(np.count_nonzero(is_outer), np.int64)
    leaving_sides[tails[is_outer]] = np.flatnonzero(is_outer)
    next_vertices = heads[leaving_sides]
    vertex_ngons = side_ngons[leaving_sides]
    is_last = next_vertices == tails[offsets[:-1] + 1][vertex_ngons]
    steps, _ = steps_to_end(np.where(is_last, np.arange(len(next_vertices)), next_vertices))
    return sides[leaving_sides[np.lexsort((-steps, vertex_ngons))]]
