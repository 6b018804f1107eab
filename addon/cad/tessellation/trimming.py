"""Triangulates the part of a chart that lies left of a face's boundary.

A chart that wraps is laid out several times side by side, so that it needs no seam: of all copies of a
triangle, one is kept. A pole is a row of places that all stand for one point.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...mesh.arrays import Array, components, find, have_distinct_corners, ordered_keys, ranges
from ..geometry.nurbs_surface import lattice
from .charts import Chart, on_pole

# Takes 2D points and segments. Gives the anticlockwise triangles of their constrained Delaunay
# triangulation, with -1 for a point that it had to add.
Triangulate = Callable[[Array, Array], Array]

# The corners of a cell lie on one circle. A shear decides between its diagonals, in every copy alike.
_SHEAR = np.array([[1, 0], [1 / 64, 1]])
_COARSE_CELLS = 64
# How many cells of the neighbouring copies are laid out, at most. No triangle of a face is as wide.
_MARGIN = 64
_MAX_NODES = 2**18


class TrimError(ValueError):
    """The boundary does not enclose a part of the surface."""


class Patch(NamedTuple):
    """Triangles index the boundary's points, and after those `inner_points`."""

    triangles: Array
    inner_points: Array


def trim(chart: Chart, points: Array, segments: Array, triangulate: Triangulate) -> Patch:
    periods = chart.cells * chart.wraps
    places, ids, segments, pole_points = _with_poles(chart, points, segments)
    if not np.isfinite(places).all():
        raise TrimError("its numbers overflow")
    steps = places[segments[:, 1]] - places[segments[:, 0]]
    jumps = -np.rint(steps / chart.cells).astype(int) * chart.wraps
    blocked = _blocked_nodes(chart, places[segments[:, 0]], steps + jumps * periods)

    def fill(candidates: Array) -> tuple[Array, Array, Array]:
        """The nodes that are used, all places, and the triangles between those."""
        nodes = chart.nodes(candidates)
        nodes = nodes[~np.isin(ordered_keys(*nodes.T), blocked)]
        everywhere = np.vstack([places, nodes])
        corners, tiles = _triangulate_tiles(everywhere, segments, jumps, chart, triangulate)
        return nodes, everywhere, corners[_inside(corners, tiles, segments, jumps, numbered(nodes))]

    def numbered(nodes: Array) -> Array:
        return np.append(ids, len(points) + len(pole_points) + np.arange(len(nodes)))

    # A small face may lie on a huge surface, so a coarse grid first finds where the fine one is needed.
    strides = -(-chart.cells // _COARSE_CELLS)
    coarse = lattice(
        *(np.arange(0, count + 1, stride) for count, stride in zip(chart.cells, strides, strict=True))
    )
    nodes, everywhere, corners = fill(coarse)
    if chart.needs_grid and strides.max() > 1:
        nodes, _, corners = fill(np.vstack([coarse, _nodes_around(everywhere[np.unique(corners)], strides)]))
    triangles = numbered(nodes)[corners]
    triangles = triangles[have_distinct_corners(triangles)]
    if not len(triangles):
        raise TrimError("it has no area")
    return Patch(triangles, np.vstack([pole_points, chart.at(nodes)]))


def _with_poles(chart: Chart, points: Array, segments: Array) -> tuple[Array, Array, Array, Array]:
    """The places, the point that each stands for, the segments between places, and the poles' points."""
    places, ids, segments = chart.place(points), np.arange(len(points)), segments.copy()
    is_used = np.ones(len(points), bool)
    for number, pole in enumerate(chart.poles):
        touching = np.flatnonzero(on_pole(points, pole.point))
        is_used[touching] = False
        # A segment meets the pole straight above its other end.
        rows, ends = np.nonzero(np.isin(segments, touching))
        others, sides = np.unique(segments[rows, 1 - ends], return_inverse=True)
        segments[rows, ends] = len(places) + sides
        along = 1 - pole.axis
        met, count = places[others, along], chart.cells[along]
        row = np.concatenate(
            [met, np.setdiff1d(np.arange(count + 1 - chart.wraps[along]), _rounded(met, chart, along))]
        )
        added = np.full((len(row), 2), float(pole.cell))
        added[:, along] = row
        places = np.vstack([places, added])
        ids = np.append(ids, np.full(len(row), touching[0] if len(touching) else len(points) + number))
    is_used = np.append(is_used, np.ones(len(places) - len(points), bool))
    pole_points = np.array([pole.point for pole in chart.poles]).reshape(-1, 3)
    return places[is_used], ids[is_used], (np.cumsum(is_used) - 1)[segments], pole_points


def _rounded(values: Array, chart: Chart, axis: int) -> Array:
    nearest = np.rint(values).astype(np.int64)
    return nearest % chart.cells[axis] if chart.wraps[axis] else nearest


def _nodes_around(places: Array, strides: Array) -> Array:
    blocks = (places // strides).astype(int)[:, None] + lattice(*[np.arange(-1, 2)] * 2)
    blocks = np.unique(blocks.reshape(-1, 2), axis=0)
    if len(blocks) * strides.prod() > _MAX_NODES:
        raise TrimError(f"it needs over {_MAX_NODES} points at this tolerance")
    return ((blocks * strides)[:, None] + lattice(*map(np.arange, strides))).reshape(-1, 2)


def _blocked_nodes(chart: Chart, starts: Array, steps: Array) -> Array:
    """The keys of the nodes that are within about half a cell of the boundary."""
    counts = np.ceil(4 * np.abs(steps).max(axis=1, initial=0)).astype(np.int32) + 1
    rows = np.repeat(np.arange(len(starts)), counts)
    trail = starts[rows] + steps[rows] * (ranges(np.zeros_like(counts), counts) / counts[rows])[:, None]
    trail = np.vstack([trail, starts + steps])
    return ordered_keys(_rounded(trail[:, 0], chart, 0), _rounded(trail[:, 1], chart, 1))


def _triangulate_tiles(
    places: Array, segments: Array, jumps: Array, chart: Chart, triangulate: Triangulate
) -> tuple[Array, Array]:
    """One copy of each triangle: its three places, and the tile that each is in."""
    cells = chart.cells
    shifts = lattice(*(np.arange(-wraps, wraps + 1) for wraps in map(int, chart.wraps)))
    # Blender triangulates in float32. On this grid every copy is exactly a shifted one.
    quantum = 2.0 ** (np.ceil(np.log2(2 * cells.max())) - 24)
    flat = np.rint(places @ _SHEAR / quantum) * quantum + ((shifts * cells) @ _SHEAR)[:, None]
    is_near = (
        np.abs(places + (shifts[:, None] - 0.5) * cells) <= cells / 2 + np.minimum(cells / 2, _MARGIN)
    ).all(axis=2)
    numbers = np.where(is_near, np.cumsum(is_near).reshape(is_near.shape) - 1, -1)
    end_tiles = find(_tile_keys(shifts[:, None] + jumps).ravel(), _tile_keys(shifts)).reshape(len(shifts), -1)
    ends = np.where(end_tiles >= 0, numbers[end_tiles, segments[:, 1]], -1)
    copies = np.column_stack([numbers[:, segments[:, 0]].ravel(), ends.ravel()])

    triangles = triangulate(flat[is_near], copies[(copies >= 0).all(axis=1)])
    if (triangles < 0).any():
        raise TrimError("its edges cross")
    tile_of, place_of = np.nonzero(is_near)
    corners, tiles = place_of[triangles], shifts[tile_of[triangles]]
    is_home = ~tiles[np.arange(len(corners)), corners.argmin(axis=1)].any(axis=1)
    return corners[is_home], tiles[is_home]


def _tile_keys(shifts: Array) -> Array:
    return (shifts[..., 0] + 2) * 5 + shifts[..., 1] + 2


def _side_keys(starts: Array, ends: Array, jumps: Array) -> Array:
    return ordered_keys(starts, ends * 32 + _tile_keys(jumps))


def _inside(corners: Array, tiles: Array, segments: Array, jumps: Array, ids: Array) -> Array:
    """The triangles that can be reached from the left of a segment without crossing one."""
    starts, ends = corners.ravel(), np.roll(corners, -1, axis=1).ravel()
    shifts = (np.roll(tiles, -1, axis=1) - tiles).reshape(-1, 2)
    sides, opposites = _side_keys(starts, ends, shifts), _side_keys(ends, starts, -shifts)
    walls = _side_keys(segments[:, 0], segments[:, 1], jumps)
    is_left, is_right = np.isin(sides, walls), np.isin(opposites, walls)
    twins = find(opposites, sides)
    passable = np.flatnonzero(~is_left & ~is_right & (twins >= 0))
    labels = components(len(corners), passable // 3, twins[passable] // 3)
    inside = np.isin(labels, labels[np.flatnonzero(is_left) // 3]) | (len(segments) == 0)

    is_open = ~is_left & (is_right | ((twins < 0) & (ids[starts] != ids[ends])))
    if (is_open & np.repeat(inside, 3)).any() or not np.isin(walls, sides).all():
        raise TrimError("its loops do not enclose a part of its surface")
    return inside
