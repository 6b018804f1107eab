"""Polygons as triangle order: a run of triangles with the same first vertex is one polygon.

The fans always draw the surface that Blender draws. A face that no single fan can draw becomes several.
"""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from .anchors import NONE, find_anchors
from .arrays import Array, Indices, Mask, Ragged, in_blocks, offsets_from_sizes, ordered_keys, owners, pick
from .batches import Batch
from .model import Domain, Mesh


class Fans(NamedTuple):
    """Triangles in fan order, twice: each fan from its first and from its second anchor."""

    first: Array
    second: Array
    starts: Mask  # the triangles that begin a fan


def plan_fans(mesh: Mesh, triangles: Indices) -> Fans:
    """Rearrange the triangles that Blender draws, given as corners. Each face keeps its rows."""
    anchors = find_anchors(mesh, triangles)
    sizes, faces = mesh.face_sizes, owners(offsets_from_sizes(mesh.face_sizes - 2))
    # Each face before a row has two more corners than triangles.
    ends, sizes = pick(mesh.face_offsets[1:], faces), pick(sizes, faces)
    ranks = np.arange(len(faces), dtype=np.int32) + 2 * faces + sizes - ends

    def fan_from(anchor: Indices, rank: Indices, end: Indices, size: Indices) -> Array:
        rows = np.empty((len(anchor), 3), np.int32)
        rows[:, 0] = anchor
        for step in (1, 2):
            rim = anchor + rank + step
            rows[:, step] = rim - size * (rim >= end)
        return rows

    first, second = (pick(each, faces) for each in anchors)
    fans = Fans(
        in_blocks(fan_from, first, ranks, ends, sizes),
        in_blocks(fan_from, second, ranks, ends, sizes),
        ranks == 0,
    )
    unanchored = first == NONE
    if unanchored.any():
        for whole, part in zip(fans, _several_fans(triangles[unanchored], sizes[unanchored]), strict=True):
            whole[unanchored] = part
    return fans


def plan_batch(meshes: list[Mesh], triangles: list[Indices]) -> list[Fans]:
    """`plan_fans` for each mesh."""
    batch = Batch(meshes)
    fans = plan_fans(batch.mesh, batch.join(triangles, Domain.CORNER))
    rows = pairwise(accumulate(map(len, triangles), initial=0))
    plans = [Fans(*(each[start:end] for each in fans)) for start, end in rows]
    for plan, start in zip(plans[1:], batch.starts[Domain.CORNER][1:], strict=False):
        plan.first[:] -= start
        plan.second[:] -= start
    return plans


def _several_fans(triangles: Indices, face_sizes: Indices) -> Fans:
    """Keep the triangles, and gather each round the busiest of its corners."""
    busiest = np.bincount(triangles.ravel())[triangles].argmax(axis=1)
    turned = np.take_along_axis(triangles, (busiest[:, None] + np.arange(3)) % 3, axis=1)
    first = turned[np.lexsort(((turned[:, 1] - turned[:, 0]) % face_sizes, turned[:, 0]))]
    starts = _fan_starts(first)
    alone = starts & np.append(starts[1:], True)
    return Fans(first, np.where(alone[:, None], np.roll(first, -1, axis=1), first), starts)


def order_fans(fans: Fans) -> Array:
    """Choose between the anchors so that no fan starts at the same vertex as the one before it.

    `fans` holds vertices here, and is the content of one index buffer.
    """
    triangles, rows = fans.first.copy(), np.flatnonzero(fans.starts)
    anchors = triangles.take(3 * rows)
    if (anchors[1:] == anchors[:-1]).any():
        use_second = _choose_anchors(anchors, fans.second.take(3 * rows))
        changed = np.flatnonzero(use_second.repeat(np.diff(rows, append=len(triangles))))
        triangles[changed] = fans.second[changed]
        _separate(triangles, fans.starts.copy())
    return triangles


def _choose_anchors(first: Array, second: Array) -> Mask:
    """True where a fan takes its second anchor."""
    wanted, fallback = first.copy(), second.copy()
    # A fan with one anchor takes that vertex away from the fan before it, and so on backwards.
    forced = np.flatnonzero(wanted == fallback)
    while len(forced):
        before = forced[forced > 0] - 1
        taken = wanted[before + 1]
        gives_way = (wanted[before] != fallback[before]) & (
            (wanted[before] == taken) | (fallback[before] == taken)
        )
        forced, taken = before[gives_way], taken[gives_way]
        wanted[forced] = fallback[forced] = np.where(
            wanted[forced] == taken, fallback[forced], wanted[forced]
        )

    # A fan falls back if the one before it used the anchor that it wants. That either does not depend
    # on the earlier fan's choice, or repeats it, or reverses it: count reversals since the last fixed one.
    after_wanted = np.append(False, wanted[1:] == wanted[:-1])
    after_fallback = np.append(False, wanted[1:] == fallback[:-1])
    last_fixed = np.maximum.accumulate(np.where(after_wanted == after_fallback, np.arange(len(wanted)), 0))
    reversals = np.cumsum(after_wanted)
    falls_back = (reversals - reversals[last_fixed] + after_wanted[last_fixed]) % 2 == 1
    return np.where(falls_back, fallback, wanted) != first


def _separate(triangles: Array, starts: Mask) -> None:
    """Where two fans cannot avoid one anchor, turn the later one's first triangle into a fan of its own."""
    while True:
        clashes = starts & np.append(False, triangles[1:, 0] == triangles[:-1, 0])
        rows = np.flatnonzero(clashes)
        if not len(rows):
            return
        # Neighbours must not turn at the same time, or they might meet again.
        rows = rows[(rows % 2 == 0) | ~(clashes[rows - 1] | np.append(clashes, False)[rows + 1])]
        following = np.minimum(rows + 1, len(triangles) - 1)
        turns = np.where(triangles[rows, 1] == triangles[following, 0], 2, 1)
        triangles[rows] = np.take_along_axis(triangles[rows], (turns[:, None] + np.arange(3)) % 3, axis=1)
        starts[following] = True


def polygons_from_fans(triangles: Array, vertex_ids: Array) -> Ragged:
    """The polygons that an index buffer stands for, as entries of it.

    `vertex_ids` says which entries are one vertex. A fan that meets a vertex twice stays triangles.
    """
    starts = _fan_starts(triangles)
    polygons = _join(triangles, starts)
    visits = np.sort(ordered_keys(owners(polygons.offsets), vertex_ids[polygons.values]))
    repeating = visits[1:][visits[1:] == visits[:-1]] >> 32
    if len(repeating):
        return _join(triangles, starts | np.isin(np.cumsum(starts) - 1, repeating))
    return polygons


def _fan_starts(triangles: Array) -> Mask:
    starts = np.ones(len(triangles), bool)
    starts[1:] = (triangles[1:, 0] != triangles[:-1, 0]) | (triangles[1:, 1] != triangles[:-1, 2])
    return starts


def _join(triangles: Array, starts: Mask) -> Ragged:
    sizes = np.diff(np.flatnonzero(starts), append=len(starts)) + 2
    adds_corner = np.column_stack([starts, starts, np.ones_like(starts)])
    return Ragged(offsets_from_sizes(sizes), triangles[adds_corner].astype(np.int32))
