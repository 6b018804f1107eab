"""Encodes polygons in the order of triangles: a run of triangles with the same first vertex is one polygon.

Such a run is a fan, and the vertex that its triangles share is its anchor. The fans always draw the
surface that Blender draws. A face that no single fan can draw becomes several fans.
"""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from .anchors import NO_CORNER, find_anchors
from .arrays import (
    Array,
    Indices,
    Mask,
    Ragged,
    in_blocks,
    list_indices,
    offsets_from_sizes,
    ordered_keys,
    take_rows,
)
from .batches import Batch
from .model import Domain, Mesh


class Fans(NamedTuple):
    """Triangles in fan order, in two versions: from each fan's first anchor, and from its second.

    `starts` marks the triangles that begin a fan.
    """

    first: Array
    second: Array
    starts: Mask


def plan_fans(mesh: Mesh, triangles: Indices) -> Fans:
    """Rearranges the triangles that Blender draws, given as corners, into fans.

    The triangles of each face stay in the same rows of the array.
    """
    first_anchors, second_anchors = find_anchors(mesh, triangles)
    # The arrays from here on have one value for each triangle.
    faces = list_indices(offsets_from_sizes(mesh.face_sizes - 2))
    face_ends = take_rows(mesh.face_offsets[1:], faces)
    face_sizes = take_rows(mesh.face_sizes, faces)
    # A rank is a triangle's index within its face. Each earlier face has two more corners than triangles.
    ranks: Indices = np.arange(len(faces), dtype=np.int32) + 2 * faces + face_sizes - face_ends
    first_anchors = take_rows(first_anchors, faces)
    second_anchors = take_rows(second_anchors, faces)

    fans = Fans(
        first=in_blocks(_fan_triangles, first_anchors, ranks, face_ends, face_sizes),
        second=in_blocks(_fan_triangles, second_anchors, ranks, face_ends, face_sizes),
        starts=ranks == 0,
    )
    unanchored = first_anchors == NO_CORNER
    if unanchored.any():
        partial_fans = _several_fans(triangles[unanchored], face_sizes[unanchored])
        fans.first[unanchored] = partial_fans.first
        fans.second[unanchored] = partial_fans.second
        fans.starts[unanchored] = partial_fans.starts
    return fans


def plan_batch(meshes: list[Mesh], triangles: list[Indices]) -> list[Fans]:
    """Returns the result of `plan_fans` for each mesh, computed for all of them at once."""
    batch = Batch(meshes)
    fans = plan_fans(batch.mesh, batch.join(triangles, Domain.CORNER))
    row_ranges = pairwise(accumulate(map(len, triangles), initial=0))
    plans = [Fans(*(array[start:end] for array in fans)) for start, end in row_ranges]
    for plan, first_corner in zip(plans[1:], batch.starts[Domain.CORNER][1:], strict=False):
        plan.first[:] -= first_corner
        plan.second[:] -= first_corner
    return plans


def _fan_triangles(anchors: Indices, ranks: Indices, face_ends: Indices, face_sizes: Indices) -> Indices:
    """Returns the corners of the triangle with each rank in the fan round each anchor."""
    triangles = np.empty((len(anchors), 3), np.int32)
    triangles[:, 0] = anchors
    for column in (1, 2):
        corners = anchors + ranks + column
        # A corner past the end of its face wraps round to the start.
        triangles[:, column] = corners - face_sizes * (corners >= face_ends)
    return triangles


def _several_fans(triangles: Indices, face_sizes: Indices) -> Fans:
    """Sorts the triangles of faces that have no anchor into smaller fans, and keeps their shapes.

    Each triangle starts at whichever of its corners is used by the most triangles.
    """
    most_used = np.bincount(triangles.ravel())[triangles].argmax(axis=1)
    rotated = _rotated(triangles, most_used)
    first = rotated[np.lexsort(((rotated[:, 1] - rotated[:, 0]) % face_sizes, rotated[:, 0]))]
    starts = _fan_starts(first)
    # Only a fan of one triangle has a second anchor.
    is_single = starts & np.append(starts[1:], True)
    second = np.where(is_single[:, None], np.roll(first, -1, axis=1), first)
    return Fans(first, second, starts)


def _rotated(triangles: Array, first_columns: Array) -> Array:
    """Returns the triangles with the same winding, each starting from the given column."""
    return np.take_along_axis(triangles, (first_columns[:, None] + np.arange(3)) % 3, axis=1)


def order_fans(fans: Fans) -> Array:
    """Returns the triangles, with anchors chosen so that no fan has the anchor of the fan before it.

    Here `fans` holds vertices and not corners, and is the content of one index buffer.
    """
    triangles = fans.first.copy()
    start_rows = np.flatnonzero(fans.starts)
    # `take` indexes the flattened array, in which a row's first vertex is at three times its index.
    anchors = triangles.take(3 * start_rows)
    if (anchors[1:] == anchors[:-1]).any():
        uses_second = _choose_anchors(anchors, fans.second.take(3 * start_rows))
        changed_rows = np.flatnonzero(uses_second.repeat(np.diff(start_rows, append=len(triangles))))
        triangles[changed_rows] = fans.second[changed_rows]
        _separate_clashing_fans(triangles, fans.starts.copy())
    return triangles


def _choose_anchors(first: Array, second: Array) -> Mask:
    """Returns a mask of the fans that should use their second anchor."""
    preferred, fallback = _propagate_forced_anchors(first, second)
    # A fan falls back if the fan before it used its preferred anchor. So its choice either is fixed, or
    # repeats the earlier fan's choice, or reverses it. The reversals since the last fixed choice decide.
    clashes_with_preferred = np.append(False, preferred[1:] == preferred[:-1])
    clashes_with_fallback = np.append(False, preferred[1:] == fallback[:-1])
    is_fixed = clashes_with_preferred == clashes_with_fallback
    last_fixed = np.maximum.accumulate(np.where(is_fixed, np.arange(len(preferred)), 0))
    reversals = np.cumsum(clashes_with_preferred)
    falls_back = (reversals - reversals[last_fixed] + clashes_with_preferred[last_fixed]) % 2 == 1
    return np.where(falls_back, fallback, preferred) != first


def _propagate_forced_anchors(first: Array, second: Array) -> tuple[Array, Array]:
    """Returns each fan's preferred and fallback anchor, which are equal where it has no choice.

    A fan with only one anchor takes that vertex away from the fan before it, and so on backwards.
    """
    preferred, fallback = first.copy(), second.copy()
    forced = np.flatnonzero(preferred == fallback)
    while len(forced):
        previous = forced[forced > 0] - 1
        taken = preferred[previous + 1]
        has_choice = preferred[previous] != fallback[previous]
        loses_anchor = has_choice & ((preferred[previous] == taken) | (fallback[previous] == taken))
        forced, taken = previous[loses_anchor], taken[loses_anchor]
        remaining = np.where(preferred[forced] == taken, fallback[forced], preferred[forced])
        preferred[forced] = fallback[forced] = remaining
    return preferred, fallback


def _separate_clashing_fans(triangles: Array, starts: Mask) -> None:
    """Separates consecutive fans that cannot avoid having the same anchor. Both arrays change in place.

    The later fan's first triangle is rotated, which makes that triangle a fan of its own.
    """
    while True:
        clashes = starts & np.append(False, triangles[1:, 0] == triangles[:-1, 0])
        rows = np.flatnonzero(clashes)
        if not len(rows):
            return
        # Neighbours must not rotate in the same round, or they might clash again.
        neighbour_clashes = clashes[rows - 1] | np.append(clashes, False)[rows + 1]
        rows = rows[(rows % 2 == 0) | ~neighbour_clashes]
        next_rows = np.minimum(rows + 1, len(triangles) - 1)
        first_columns = np.where(triangles[rows, 1] == triangles[next_rows, 0], 2, 1)
        triangles[rows] = _rotated(triangles[rows], first_columns)
        starts[next_rows] = True


def polygons_from_fans(triangles: Array, vertex_ids: Array) -> Ragged:
    """Returns the polygons that an index buffer encodes, as lists of the buffer's indices.

    `vertex_ids` maps each index to a mesh vertex. A fan that uses a vertex twice stays as triangles.
    """
    starts = _fan_starts(triangles)
    polygons = _merge_fans(triangles, starts)
    # Each key holds a polygon in its upper 32 bits, and one of that polygon's vertices in the lower.
    keys = np.sort(ordered_keys(list_indices(polygons.offsets), vertex_ids[polygons.values]))
    invalid_polygons = keys[1:][keys[1:] == keys[:-1]] >> 32
    if len(invalid_polygons):
        triangle_polygons = np.cumsum(starts) - 1
        return _merge_fans(triangles, starts | np.isin(triangle_polygons, invalid_polygons))
    return polygons


def _fan_starts(triangles: Array) -> Mask:
    """Returns a mask of the triangles that do not continue the fan of the triangle before them."""
    starts = np.ones(len(triangles), bool)
    starts[1:] = (triangles[1:, 0] != triangles[:-1, 0]) | (triangles[1:, 1] != triangles[:-1, 2])
    return starts


def _merge_fans(triangles: Array, starts: Mask) -> Ragged:
    """Returns a polygon for each fan. The first triangle gives three corners, and each later one adds one."""
    sizes = np.diff(np.flatnonzero(starts), append=len(starts)) + 2
    adds_corner = np.column_stack([starts, starts, np.ones_like(starts)])
    return Ragged(offsets_from_sizes(sizes), triangles[adds_corner].astype(np.int32))
