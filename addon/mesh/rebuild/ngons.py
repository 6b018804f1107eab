"""Finds n-gons: as runs of triangles that ear clipping or a fan would give, or else as flat patches.

An ear is written as (previous, tip, next). So its last side is the cut, and meets a later triangle of the
same n-gon: its *parent*. A run is an n-gon if every triangle but the last has its parent inside it.
"""

import numpy as np

from ..arrays import (
    Array,
    Mask,
    Ragged,
    components,
    group_by,
    offsets_from_sizes,
    ordered_keys,
    owners,
    ranges,
)
from ..geometry import dot, unit_vectors
from ..quads import angles_between
from .matching import ShapeMatch
from .triangles import Triangles

_MAX_TRIANGLES = 4096
# Degrees between a triangle and its n-gon: for any n-gon, and for one that counts as flat.
_MAX_BEND, _FLAT_BEND = 60, 1
# Degrees: the most between two triangles of a flat patch, and the most skew of a good quad.
_PATCH_BEND, _MAX_SKEW = 0.1, 60
# Two quads side by side fill about 180 degrees at the vertex that both start from.
_MAX_APEX = 150
_STRAIGHT = 178


def runs(starts: Array, sizes: Array) -> Ragged:
    return Ragged(offsets_from_sizes(sizes), ranges(starts, sizes))


def clipped_runs(triangles: Triangles, quad_starts: Array) -> tuple[Array, Array]:
    """The first triangle and the length of each. `quad_starts` begin pairs that could be quads instead."""
    count, parents, rows = len(triangles), triangles.parents, triangles.rows
    is_first, is_paired = np.zeros(count, bool), np.zeros(count, bool)
    is_first[quad_starts] = is_paired[quad_starts] = is_paired[quad_starts + 1] = True
    orphans = np.append(np.flatnonzero(parents == count), count - 1)
    # The first two ears may look like a quad. Then the third is clipped right beside them.
    pairs = quad_starts[quad_starts + 2 < count]
    goes_on = (rows[pairs + 1, 2] == rows[pairs + 2, 0]) | (rows[pairs + 1, 0] == rows[pairs + 2, 2])
    is_seed = ~is_paired
    is_seed[pairs[goes_on & ~is_paired[pairs + 2]]] = True
    starts = np.flatnonzero(is_seed & (parents < count))
    limits = np.minimum(orphans[np.searchsorted(orphans, starts)], starts + _MAX_TRIANGLES)
    ends, found = parents[starts + is_first[starts]], [np.empty((2, 0), int)]
    while len(starts):
        starts, ends, limits = (each[ends <= limits] for each in (starts, ends, limits))
        reached = np.maximum.reduceat(parents, np.column_stack([starts, ends]).ravel())[::2]
        is_closed = reached == ends
        closed = np.array([starts[is_closed], ends[is_closed]])
        is_ngon = _are_polygons(triangles, runs(closed[0], closed[1] - closed[0] + 1))
        found.append(closed[:, is_ngon])
        # The last triangle may be one more ear, unless a quad would be taken in for it.
        is_closed[is_closed] = ~is_ngon | is_first[np.minimum(closed[1] + 1, count - 1)] & (
            parents[closed[1]] <= closed[1] + 2
        )
        reached = np.where(reached == ends, parents[ends], reached)
        starts, ends, limits = starts[~is_closed], reached[~is_closed], limits[~is_closed]
    starts, ends = np.hstack(found)
    is_clipped = _skips(parents, starts, ends)
    starts, ends = starts[is_clipped], ends[is_clipped]
    order = np.lexsort((-ends, starts))
    starts, ends = starts[order], ends[order]
    is_outermost = starts > np.append(-1, np.maximum.accumulate(ends))[:-1]
    return starts[is_outermost], (ends - starts + 1)[is_outermost]


def _skips(parents: Array, starts: Array, ends: Array) -> Mask:
    """Runs in which each triangle just meets the next are as likely to be strips of triangles."""
    skips = np.append(0, np.cumsum(parents > np.arange(len(parents)) + 1))
    return skips[ends] > skips[starts]


def fan_runs(triangles: Triangles, firsts: Array) -> tuple[Array, Array]:
    """The n-gons among fans of three or more. `firsts` are the triangles whose fan the next continues."""
    apart = np.diff(firsts, prepend=-2, append=len(triangles) + 1) > 1
    starts = firsts[apart[:-1]]
    sizes = firsts[apart[1:]] - starts + 2
    starts, sizes = starts[sizes > 2], sizes[sizes > 2]
    is_ngon = _are_polygons(triangles, runs(starts, sizes)) & ~_are_fused(triangles, starts, sizes)
    return starts[is_ngon], sizes[is_ngon]


def split_fused_fans(positions: Array, faces: Ragged) -> Ragged:
    """Where a writer let quads in a row start from one vertex, so that they read as one fan."""
    sizes = np.diff(faces.offsets)
    suspects = np.flatnonzero((sizes > 4) & (sizes % 2 == 0))
    starts, counts = faces.offsets[suspects], sizes[suspects] - 2
    rims = ranges(starts + 1, counts)
    fans = Triangles(positions, faces.values[np.column_stack([starts.repeat(counts), rims, rims + 1])])
    fused = suspects[_are_fused(fans, offsets_from_sizes(counts)[:-1], counts)]
    pieces = np.ones(len(sizes), np.int32)
    pieces[fused], sizes[fused] = sizes[fused] // 2 - 1, 4
    apexes, sizes = faces.offsets[:-1].repeat(pieces), sizes.repeat(pieces)
    offsets, places = offsets_from_sizes(sizes), ranges(apexes + 2 * ranges(0 * pieces, pieces), sizes)
    places[offsets[:-1]] = apexes
    return Ragged(offsets, faces.values[places])


def _are_fused(triangles: Triangles, starts: Array, sizes: Array) -> Mask:
    """Whether each fan is several faces that start from one vertex: it is bent, and too wide there."""
    if not len(starts):
        return np.zeros(0, bool)
    members = ranges(starts, sizes)
    apex, left, right = (triangles.points(3 * members + k).astype(np.float64) for k in range(3))
    angles = angles_between(unit_vectors(left - apex), unit_vectors(right - apex))
    widths = np.add.reduceat(angles, offsets_from_sizes(sizes)[:-1])
    return (widths > _MAX_APEX) & (_bends(triangles, runs(starts, sizes)) > _FLAT_BEND)


def _bends(triangles: Triangles, groups: Ragged) -> Array:
    """The widest angle between a group and any of its triangles but slivers, whose normals are noise."""
    offsets, areas = groups.offsets, triangles.areas(groups.values)
    sums = np.add.reduceat(areas, offsets[:-1]).repeat(np.diff(offsets), axis=0)
    is_sliver = dot(areas, areas) <= 1e-6 * dot(sums, sums)
    angles = angles_between(unit_vectors(areas), unit_vectors(sums))
    return np.maximum.reduceat(np.where(is_sliver, 0, angles), offsets[:-1])


def _are_polygons(triangles: Triangles, groups: Ragged) -> Mask:
    """Whether each group of joined triangles has an outline through all its vertices, and is flat enough."""
    if not len(groups.values):
        return np.zeros(0, bool)
    visits = np.unique(ordered_keys(owners(3 * groups.offsets), triangles.rows[groups.values].ravel()))
    is_simple = np.bincount(visits >> 32) == np.diff(groups.offsets) + 2
    return is_simple & (_bends(triangles, groups) < _MAX_BEND)


def _with_straight_corners(triangles: Triangles, members: Array, patches: Array) -> Array:
    """An outline that runs straight on or turns inwards is more often that of several faces."""
    angles = triangles.angles(members).ravel()
    keys, corners = np.unique(
        ordered_keys(np.tile(patches, 3), triangles.rows[members].T.ravel()), return_inverse=True
    )
    return keys[np.bincount(corners, angles) > _STRAIGHT] >> 32


def flat_patches(triangles: Triangles, match: ShapeMatch, chosen: Mask) -> Ragged:
    """Those with no vertex inside, unless the `chosen` diagonals make good quads of them."""
    count, (skews, _, bends) = len(triangles), match.shapes
    ones, others = match.ones // 3, match.others // 3
    is_flat = bends < _PATCH_BEND
    patches = components(count, ones[is_flat], others[is_flat])
    sizes = np.bincount(patches, minlength=count)
    cuts = np.bincount(patches[ones[is_flat]], minlength=count)
    is_good = chosen & (skews < _MAX_SKEW)
    in_quads = np.bincount(patches[np.append(ones[is_good], others[is_good])], minlength=count)
    is_ngon = (sizes > 2) & (cuts == sizes - 1) & (in_quads < sizes)
    members = np.flatnonzero(is_ngon[patches])
    is_ngon[_with_straight_corners(triangles, members, patches[members])] = False

    def grouped() -> Ragged:
        members = np.flatnonzero(is_ngon[patches])
        offsets, order = group_by(np.cumsum(is_ngon)[patches[members]] - 1, np.count_nonzero(is_ngon))
        return Ragged(offsets, members[order].astype(np.int32))

    is_ngon[is_ngon] = _are_polygons(triangles, grouped())
    return grouped()
