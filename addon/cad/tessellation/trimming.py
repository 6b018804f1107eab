"""Triangulates the part of a chart that lies left of a face's boundary.

The triangulation works on *sites*, which are positions in chart coordinates. A pole is a row of sites that
all stand for one point. A chart that wraps is laid out in several *tiles* side by side, so that it needs no
seam, and one copy of each triangle is kept. A segment's *jump* is the step from the tile of its start to the
tile of its end.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...mesh.arrays import (
    Array,
    connected_components,
    find_indices,
    have_distinct_corners,
    ordered_keys,
    ranges,
)
from ..geometry.nurbs_surface import lattice
from .charts import Chart, on_pole

# Takes 2D points and segments. Returns the anticlockwise triangles of their constrained Delaunay
# triangulation, with -1 for a point that it had to add.
Triangulate = Callable[[Array, Array], Array]

# The corners of a cell lie on one circle. A shear decides between its diagonals, in every copy alike.
_SHEAR = np.array([[1, 0], [1 / 64, 1]])
_COARSE_CELLS = 64
# At most this many cells of the neighbouring tiles are laid out. No triangle of a face is as wide.
_MARGIN = 64
_MAX_NODES = 2**18


class TrimError(ValueError):
    """The boundary does not enclose a part of the surface."""


class Patch(NamedTuple):
    """The triangles of a face. They index the boundary's points, followed by `inner_points`."""

    triangles: Array
    inner_points: Array


def trim(chart: Chart, points: Array, segments: Array, triangulate: Triangulate) -> Patch:
    """Fills the boundary that `segments` draws through `points`, or raises `TrimError`."""
    periods = chart.cells * chart.wraps
    sites, site_points, segments, pole_points = _with_poles(chart, points, segments)
    if not np.isfinite(sites).all():
        raise TrimError("its coordinates are too large to compute with")
    steps = sites[segments[:, 1]] - sites[segments[:, 0]]
    jumps = -np.rint(steps / chart.cells).astype(int) * chart.wraps
    blocked = _blocked_nodes(chart, sites[segments[:, 0]], steps + jumps * periods)

    def fill(candidates: Array) -> tuple[Array, Array, Array]:
        """Returns the nodes that are used, all sites, and the triangles between the sites."""
        nodes = chart.nodes(candidates)
        nodes = nodes[~np.isin(ordered_keys(*nodes.T), blocked)]
        all_sites = np.vstack([sites, nodes])
        corners, tiles = _triangulate_tiles(all_sites, segments, jumps, chart, triangulate)
        return nodes, all_sites, corners[_inside(corners, tiles, segments, jumps, points_of_sites(nodes))]

    def points_of_sites(nodes: Array) -> Array:
        """Returns the point that each site stands for, with these nodes as the last sites."""
        return np.append(site_points, len(points) + len(pole_points) + np.arange(len(nodes)))

    # A small face may lie on a huge surface, so a coarse grid first finds where the fine one is needed.
    strides = (chart.cells + _COARSE_CELLS - 1) // _COARSE_CELLS
    lines = [np.arange(0, count + 1, stride) for count, stride in zip(chart.cells, strides, strict=True)]
    coarse = lattice(*lines)
    nodes, all_sites, corners = fill(coarse)
    if chart.needs_grid and strides.max() > 1:
        nodes, _, corners = fill(np.vstack([coarse, _nodes_around(all_sites[np.unique(corners)], strides)]))
    triangles = points_of_sites(nodes)[corners]
    triangles = triangles[have_distinct_corners(triangles)]
    if not len(triangles):
        raise TrimError("it has no area")
    return Patch(triangles, np.vstack([pole_points, chart.at(nodes)]))


def _with_poles(chart: Chart, points: Array, segments: Array) -> tuple[Array, Array, Array, Array]:
    """Returns the sites, the point of each site, the segments between sites, and the poles' points."""
    sites = chart.coordinates(points)
    site_points = np.arange(len(points))
    segments = segments.copy()
    is_used = np.ones(len(points), bool)
    for number, pole in enumerate(chart.poles):
        touching = np.flatnonzero(on_pole(points, pole.point))
        is_used[touching] = False
        # A segment meets the pole straight above its other end.
        rows, ends = np.nonzero(np.isin(segments, touching))
        far_ends, sides = np.unique(segments[rows, 1 - ends], return_inverse=True)
        segments[rows, ends] = len(sites) + sides
        along = 1 - pole.axis
        met = sites[far_ends, along]
        grid_lines = np.arange(chart.cells[along] + 1 - chart.wraps[along])
        row = np.concatenate([met, np.setdiff1d(grid_lines, _rounded(met, chart, along))])
        added = np.full((len(row), 2), float(pole.cell))
        added[:, along] = row
        sites = np.vstack([sites, added])
        site_points = np.append(
            site_points, np.full(len(row), touching[0] if len(touching) else len(points) + number)
        )
    is_used = np.append(is_used, np.ones(len(sites) - len(points), bool))
    pole_points = np.array([pole.point for pole in chart.poles]).reshape(-1, 3)
    return sites[is_used], site_points[is_used], (np.cumsum(is_used) - 1)[segments], pole_points


def _rounded(values: Array, chart: Chart, axis: int) -> Array:
    """Returns the nearest grid line to each coordinate along one axis."""
    nearest = np.rint(values).astype(np.int64)
    return nearest % chart.cells[axis] if chart.wraps[axis] else nearest


def _nodes_around(sites: Array, strides: Array) -> Array:
    """Returns all nodes of the coarse cells that hold these sites, and of the coarse cells beside them."""
    blocks = (sites // strides).astype(int)[:, None] + lattice(*[np.arange(-1, 2)] * 2)
    blocks = np.unique(blocks.reshape(-1, 2), axis=0)
    if len(blocks) * strides.prod() > _MAX_NODES:
        raise TrimError(f"it needs over {_MAX_NODES} points at this tolerance")
    return ((blocks * strides)[:, None] + lattice(*map(np.arange, strides))).reshape(-1, 2)


def _blocked_nodes(chart: Chart, starts: Array, steps: Array) -> Array:
    """Returns the keys of the nodes that are within about half a cell of the boundary."""
    counts = np.ceil(4 * np.abs(steps).max(axis=1, initial=0)).astype(np.int32) + 1
    rows = np.repeat(np.arange(len(starts)), counts)
    trail = starts[rows] + steps[rows] * (ranges(np.zeros_like(counts), counts) / counts[rows])[:, None]
    trail = np.vstack([trail, starts + steps])
    return ordered_keys(_rounded(trail[:, 0], chart, 0), _rounded(trail[:, 1], chart, 1))


def _triangulate_tiles(
    sites: Array, segments: Array, jumps: Array, chart: Chart, triangulate: Triangulate
) -> tuple[Array, Array]:
    """Returns one copy of each triangle: its three sites, and the tile that each site is in."""
    cells = chart.cells
    shifts = lattice(*(np.arange(-wraps, wraps + 1) for wraps in map(int, chart.wraps)))
    # Blender triangulates in float32. On this grid every copy is exactly a shifted one.
    quantum = 2.0 ** (np.ceil(np.log2(2 * cells.max())) - 24)
    flat = np.rint(sites @ _SHEAR / quantum) * quantum + ((shifts * cells) @ _SHEAR)[:, None]
    reach = cells / 2 + np.minimum(cells / 2, _MARGIN)
    is_near = (np.abs(sites + (shifts[:, None] - 0.5) * cells) <= reach).all(axis=2)
    numbers = np.where(is_near, np.cumsum(is_near).reshape(is_near.shape) - 1, -1)
    end_tiles = find_indices(_tile_keys(shifts[:, None] + jumps).ravel(), _tile_keys(shifts)).reshape(
        len(shifts), -1
    )
    ends = np.where(end_tiles >= 0, numbers[end_tiles, segments[:, 1]], -1)
    copies = np.column_stack([numbers[:, segments[:, 0]].ravel(), ends.ravel()])

    triangles = triangulate(flat[is_near], copies[(copies >= 0).all(axis=1)])
    if (triangles < 0).any():
        raise TrimError("its edges cross")
    tile_of, site_of = np.nonzero(is_near)
    corners, tiles = site_of[triangles], shifts[tile_of[triangles]]
    is_home = ~tiles[np.arange(len(corners)), corners.argmin(axis=1)].any(axis=1)
    return corners[is_home], tiles[is_home]


def _tile_keys(shifts: Array) -> Array:
    """Returns a number below 25 for each shift of up to two tiles along U and V."""
    return (shifts[..., 0] + 2) * 5 + shifts[..., 1] + 2


def _side_keys(starts: Array, ends: Array, jumps: Array) -> Array:
    """Returns one integer for each directed side and its jump."""
    return ordered_keys(starts, ends * 32 + _tile_keys(jumps))


def _inside(corners: Array, tiles: Array, segments: Array, jumps: Array, site_points: Array) -> Array:
    """Returns whether each triangle can be reached from the left of a segment without crossing one."""
    starts, ends = corners.ravel(), np.roll(corners, -1, axis=1).ravel()
    shifts = (np.roll(tiles, -1, axis=1) - tiles).reshape(-1, 2)
    sides, opposites = _side_keys(starts, ends, shifts), _side_keys(ends, starts, -shifts)
    walls = _side_keys(segments[:, 0], segments[:, 1], jumps)
    is_left, is_right = np.isin(sides, walls), np.isin(opposites, walls)
    twins = find_indices(opposites, sides)
    passable = np.flatnonzero(~is_left & ~is_right & (twins >= 0))
    labels = connected_components(len(corners), passable // 3, twins[passable] // 3)
    inside = np.isin(labels, labels[np.flatnonzero(is_left) // 3]) | (len(segments) == 0)

    is_open = ~is_left & (is_right | ((twins < 0) & (site_points[starts] != site_points[ends])))
    if (is_open & np.repeat(inside, 3)).any() or not np.isin(walls, sides).all():
        raise TrimError("its loops do not enclose a part of its surface")
    return inside
