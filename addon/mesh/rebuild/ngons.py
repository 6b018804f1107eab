"""Finds n-gons: as runs of triangles that ear clipping or a fan would give.

An ear is written as (previous, tip, next). So its last side is the cut, and meets a later triangle of the
same n-gon: its *parent*. A run is an n-gon if every triangle but the last has its parent inside the run.
"""

import numpy as np

from ..arrays import (
    Array,
    Mask,
    Ragged,
    list_indices,
    offsets_from_sizes,
    ordered_keys,
    ranges,
)
from .triangles import Triangles

_MAX_TRIANGLES = 4096

# The limits below are in degrees. A triangle may lean this far from its n-gon, or from a flat n-gon.
_MAX_BEND = 60
_FLAT_BEND = 1
# The order of ear clipping is seldom chance, so such an n-gon may bend further.
_MAX_CLIPPED_BEND = 100
# Two quads side by side fill about 180 degrees at the vertex that both start from.
_MAX_APEX = 150
_STRAIGHT = 175


def runs(starts: Array, sizes: Array) -> Ragged:
    """Returns the triangles of each run of consecutive triangles."""
    return Ragged(offsets_from_sizes(sizes), ranges(starts, sizes))


def clipped_runs(triangles: Triangles, quad_starts: Array) -> tuple[Array, Array]:
    """Returns the first triangle and the length of each run that ear clipping made from an n-gon.

    `quad_starts` has the first triangle of each pair that could be a quad instead.
    """
    starts, ends = _closed_runs(triangles, _run_starts(triangles, quad_starts), quad_starts)
    # A run in which each triangle just meets the next is as likely to be a strip of triangles.
    skips_before = np.append(0, np.cumsum(triangles.parents > np.arange(len(triangles)) + 1))
    is_clipped = skips_before[ends] > skips_before[starts]
    starts, ends = starts[is_clipped], ends[is_clipped]
    order = np.lexsort((-ends, starts))
    starts, ends = starts[order], ends[order]
    is_outermost = starts > np.append(-1, np.maximum.accumulate(ends))[:-1]
    return starts[is_outermost], (ends - starts + 1)[is_outermost]


def _run_starts(triangles: Triangles, quad_starts: Array) -> Array:
    """Returns the triangles that could be the first ear of an n-gon."""
    count, rows = len(triangles), triangles.rows
    is_paired = np.zeros(count, bool)
    is_paired[quad_starts] = is_paired[quad_starts + 1] = True
    # The first two ears may look like a quad. Then the third is clipped right beside them.
    pairs = quad_starts[quad_starts + 2 < count]
    continues = (rows[pairs + 1, 2] == rows[pairs + 2, 0]) | (rows[pairs + 1, 0] == rows[pairs + 2, 2])
    is_start = ~is_paired
    is_start[pairs[continues & ~is_paired[pairs + 2]]] = True
    return np.flatnonzero(is_start & (triangles.parents < count))


def _closed_runs(triangles: Triangles, starts: Array, quad_starts: Array) -> Array:
    """Grows a run from each start, and returns the first and the last triangle wherever one is an n-gon."""
    count, parents = len(triangles), triangles.parents
    is_quad_start = np.zeros(count, bool)
    is_quad_start[quad_starts] = True
    orphans = np.append(np.flatnonzero(parents == count), count - 1)
    limits = np.minimum(orphans[np.searchsorted(orphans, starts)], starts + _MAX_TRIANGLES)
    ends = parents[starts + is_quad_start[starts]]
    ngons = [np.empty((2, 0), int)]
    while len(starts):
        is_within = ends <= limits
        starts, ends, limits = starts[is_within], ends[is_within], limits[is_within]
        last_parents = np.maximum.reduceat(parents, np.column_stack([starts, ends]).ravel())[::2]
        is_closed = last_parents == ends
        firsts, lasts = starts[is_closed], ends[is_closed]
        is_ngon = are_polygons(triangles, runs(firsts, lasts - firsts + 1), _MAX_CLIPPED_BEND)
        ngons.append(np.array([firsts[is_ngon], lasts[is_ngon]]))
        # The last triangle may be one more ear, so the run grows on unless it would take in a quad.
        meets_quad = is_quad_start[np.minimum(lasts + 1, count - 1)] & (parents[lasts] <= lasts + 2)
        grows = ~is_closed
        grows[is_closed] = is_ngon & ~meets_quad
        ends = np.where(is_closed, parents[ends], last_parents)
        starts, ends, limits = starts[grows], ends[grows], limits[grows]
    return np.hstack(ngons)


def fan_runs(triangles: Triangles, firsts: Array) -> tuple[Array, Array]:
    """Returns the first triangle and the length of each fan of three or more that is an n-gon.

    `firsts` has the triangles whose fan the next triangle continues.
    """
    is_gap = np.diff(firsts, prepend=-2, append=len(triangles) + 1) > 1
    starts = firsts[is_gap[:-1]]
    sizes = firsts[is_gap[1:]] - starts + 2
    starts, sizes = starts[sizes > 2], sizes[sizes > 2]
    is_ngon = are_polygons(triangles, runs(starts, sizes)) & ~_are_fused(triangles, starts, sizes)
    # Two quads side by side are far commoner than a flat hexagon that runs straight on at its first corner.
    is_ngon &= (sizes != 4) | (_apex_angles(triangles, starts, sizes) < _STRAIGHT)
    return starts[is_ngon], sizes[is_ngon]


def split_fused_fans(positions: Array, faces: Ragged) -> Ragged:
    """Splits the faces that are really consecutive quads, which start from one vertex and read as one fan."""
    sizes = np.diff(faces.offsets)
    suspects = np.flatnonzero((sizes > 4) & (sizes % 2 == 0))
    starts, counts = faces.offsets[suspects], sizes[suspects] - 2
    rims = ranges(starts + 1, counts)
    fans = Triangles(positions, faces.values[np.column_stack([starts.repeat(counts), rims, rims + 1])])
    fused = suspects[_are_fused(fans, offsets_from_sizes(counts)[:-1], counts)]

    piece_counts = np.ones(len(sizes), np.int32)
    piece_counts[fused] = sizes[fused] // 2 - 1
    sizes[fused] = 4
    sizes = sizes.repeat(piece_counts)
    offsets = offsets_from_sizes(sizes)
    # Each quad of a fan starts two corners further round than the last, but keeps the fan's apex.
    apexes = faces.offsets[:-1].repeat(piece_counts)
    corners = ranges(apexes + 2 * ranges(np.zeros_like(piece_counts), piece_counts), sizes)
    corners[offsets[:-1]] = apexes
    return Ragged(offsets, faces.values[corners])


def _are_fused(triangles: Triangles, starts: Array, sizes: Array) -> Mask:
    """Returns whether each fan is really several faces, as it is if it is bent and too wide at its apex."""
    if not len(starts):
        return np.zeros(0, bool)
    is_wide = _apex_angles(triangles, starts, sizes) > _MAX_APEX
    return is_wide & (_bends(triangles, runs(starts, sizes)) > _FLAT_BEND)


def _apex_angles(triangles: Triangles, starts: Array, sizes: Array) -> Array:
    """Returns the sum of each fan's angles at its first corner."""
    offsets, members = runs(starts, sizes)
    return np.bincount(list_indices(offsets), triangles.angles(members)[0], len(starts))


def _bends(triangles: Triangles, groups: Ragged) -> Array:
    """Returns the widest angle between each group and its triangles. Slivers are ignored as noise."""
    return np.maximum.reduceat(
        triangles.leans(groups.values, list_indices(groups.offsets)), groups.offsets[:-1]
    )


def are_polygons(triangles: Triangles, groups: Ragged, max_bend: float = _MAX_BEND) -> Mask:
    """Returns whether each group of joined triangles is flat enough and has all vertices on its outline."""
    if not len(groups.values):
        return np.zeros(0, bool)
    visits = np.unique(ordered_keys(list_indices(3 * groups.offsets), triangles.rows[groups.values].ravel()))
    is_simple = np.bincount(visits >> 32) == np.diff(groups.offsets) + 2
    return is_simple & (_bends(triangles, groups) < max_bend)
