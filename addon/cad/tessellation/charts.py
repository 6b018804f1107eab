"""Lays a surface out flat for triangulation, in cells that are each about one triangle wide.

*Chart coordinates* count cells along U and V. A *node* is a corner of a cell, so its coordinates are whole.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ...mesh.arrays import Array, ordered_keys
from ..geometry.frame import Frame, extent
from ..geometry.nurbs import Tolerances, refine
from ..geometry.nurbs_surface import NurbsSurface
from ..geometry.surfaces import Cone, Cylinder, Plane, Sphere, Surface, Torus

_MAX_TWIST_CELLS = 2**14
# A point within this share of the face's size from a pole lies on the pole.
_POLE_REACH = 1e-6
# So many axes are tried for a sphere whose own axis does not suit the face.
_SPHERE_AXES = 64


@dataclass(frozen=True, eq=False)
class Pole:
    """A whole side of the chart that is one point in space."""

    axis: int
    cell: int
    point: Array


@dataclass(frozen=True, eq=False)
class Chart:
    """A grid over the parameters of a surface."""

    surface: Surface
    breaks: tuple[Array, Array]  # the parameters at which cells meet
    wraps: tuple[bool, bool] = (False, False)
    poles: list[Pole] = field(default_factory=list)
    # A surface that bends both ways needs points inside its faces.
    needs_grid: bool = False
    # For each parameter, this has the grid lines that the face comes near. If it is empty, all are used.
    lines: tuple[Array, ...] = ()

    @property
    def cells(self) -> Array:
        """Returns the number of cells along U and V."""
        return np.array([len(breaks) - 1 for breaks in self.breaks])

    def coordinates(self, points: Array) -> Array:
        """Returns the chart coordinates of points in space."""
        columns = []
        for values, breaks, wraps in zip(self.surface.locate(points).T, self.breaks, self.wraps, strict=True):
            if wraps:
                values = breaks[0] + (values - breaks[0]) % (breaks[-1] - breaks[0])
            columns.append(np.interp(values, breaks, np.arange(len(breaks))))
        return np.column_stack(columns)

    def around(self, points: Array) -> "Chart":
        """Limits the grid to near these points, which must cover the face. A fillet is little of a torus."""
        near = np.rint(self.coordinates(points)).astype(int)[:, None] + np.arange(-2, 3)[:, None]
        return replace(self, lines=tuple(map(np.unique, np.where(self.wraps, near % self.cells, near).T)))

    def nodes(self, candidates: Array) -> Array:
        """Returns the distinct nodes among these whole coordinates, except for nodes on a pole."""
        nodes = np.where(self.wraps, candidates % self.cells, candidates)
        nodes = nodes[((nodes >= 0) & (nodes <= self.cells)).all(axis=1) & self.needs_grid]
        for axis, lines in enumerate(self.lines):
            nodes = nodes[np.isin(nodes[:, axis], lines)]
        for pole in self.poles:
            nodes = nodes[nodes[:, pole.axis] != pole.cell]
        return nodes[np.unique(ordered_keys(*nodes.T), return_index=True)[1]]

    def at(self, nodes: Array) -> Array:
        """Returns the point in space of each node."""
        return self.surface.at(np.column_stack([self.breaks[axis][nodes[:, axis]] for axis in range(2)]))


def on_pole(points: Array, pole: Array) -> Array:
    """Returns whether each point lies on the pole."""
    return np.linalg.norm(points - pole, axis=1) <= _POLE_REACH * extent(points)


def make_chart(surface: Surface, rim: Array, fineness: Tolerances) -> Chart:
    """Returns the chart for a face on this surface. `rim` has both ends of each segment of its boundary."""
    points = rim.reshape(-1, 3)
    if isinstance(surface, NurbsSurface):
        return _nurbs_chart(surface, fineness)
    if isinstance(surface, Sphere):
        return _sphere_chart(surface, rim, fineness)
    if isinstance(surface, Torus):
        us = _full_turn(surface.major_radius + surface.minor_radius, fineness)
        vs = _full_turn(surface.minor_radius, fineness)
        return Chart(surface, (us, vs), wraps=(True, True), needs_grid=True)
    uv = surface.locate(points)
    low, high = uv.min(axis=0), uv.max(axis=0)
    if isinstance(surface, Plane):
        side = np.array([0, (high - low).max()])
        return Chart(surface, (low[0] + side, low[1] + side))
    # One cell for the whole height makes triangles follow the straight lines of the surface.
    if isinstance(surface, Cylinder):
        heights = np.array([low[1], high[1]])
        return Chart(surface, (_full_turn(surface.radius, fineness), heights), wraps=(True, False))
    return _cone_chart(surface, points, low[1], high[1], fineness)


def _full_turn(radius: float, fineness: Tolerances) -> Array:
    """Returns the angles at which cells meet round a whole circle."""
    return np.linspace(-np.pi, np.pi, fineness.steps(radius) + 1)


def _cone_chart(cone: Cone, points: Array, low: float, high: float, fineness: Tolerances) -> Chart:
    """Returns a chart that covers V from `low` to `high`, and goes on to the apex."""
    apex = cone.at(np.array([[0, cone.apex_v]]))[0]
    is_apex_first = cone.apex_v < (low + high) / 2
    heights = [low, high] if high - low > _POLE_REACH * extent(points) else [low]
    if not on_pole(points, apex).any():
        heights.insert(0 if is_apex_first else len(heights), cone.apex_v)
    radius = np.abs(cone.radii(np.array([low, high]))).max()
    pole = Pole(1, 0 if is_apex_first else len(heights) - 1, apex)
    return Chart(cone, (_full_turn(radius, fineness), np.array(heights)), wraps=(True, False), poles=[pole])


def _sphere_chart(sphere: Sphere, rim: Array, fineness: Tolerances) -> Chart:
    """Returns a chart round the sphere's own axis, or round another if the boundary runs close by a pole."""
    points, centre = rim.reshape(-1, 3), sphere.frame.origin
    at_pole = on_pole(points, centre + sphere.radius * sphere.frame.z)
    at_pole |= on_pole(points, centre - sphere.radius * sphere.frame.z)
    turns = np.diff(sphere.locate(points)[:, 0].reshape(-1, 2))[~at_pole.reshape(-1, 2).any(axis=1)]
    if (np.cos(turns) < np.cos(3 * fineness.angle)).any():
        # A Fibonacci spiral spreads the axes evenly. The axis furthest from the boundary wins.
        spiral = np.arange(_SPHERE_AXES) + 0.5
        longitudes = spiral * np.pi * (3 - np.sqrt(5))
        axes = sphere.normals(np.column_stack([longitudes, np.arcsin(spiral / _SPHERE_AXES)]))
        axis = axes[np.abs((points - centre) @ axes.T).max(axis=0).argmin()]
        sphere = replace(sphere, frame=Frame.around(centre, axis))
    around = _full_turn(sphere.radius, fineness)
    rows = (len(around) - 1) // 2
    poles = [
        Pole(1, row, centre + side * sphere.radius * sphere.frame.z) for row, side in ((0, -1), (rows, 1))
    ]
    latitudes = np.linspace(-np.pi / 2, np.pi / 2, rows + 1)
    return Chart(sphere, (around, latitudes), wraps=(True, False), poles=poles, needs_grid=True)


def _nurbs_chart(surface: NurbsSurface, fineness: Tolerances) -> Chart:
    across_u, across_v = surface.diagonal(9).T
    along_u, along_v = (basis.breaks(*basis.domain) for basis in surface.bases)
    us = refine(along_u, lambda t: surface.grid(t, across_v), fineness)
    vs = refine(along_v, lambda t: surface.grid(across_u, t).transpose(1, 0, 2), fineness)
    # A twisted cell is bent even if all its sides are straight.
    while len(us) * len(vs) < _MAX_TWIST_CELLS and _twist(surface.grid(us, vs)) > fineness.distance:
        if len(us) <= len(vs):
            us = _halved(us)
        else:
            vs = _halved(vs)
    poles = []
    for axis, breaks in enumerate((us, vs)):
        for end in range(2):
            side = surface.rim(axis, end)
            if extent(side) <= _POLE_REACH * surface.size:
                poles.append(Pole(axis, end * (len(breaks) - 1), side[0]))
    wraps = (bool(surface.is_closed[0]), bool(surface.is_closed[1]))
    return Chart(surface, (us, vs), wraps, poles, needs_grid=True)


def _twist(grid: Array) -> float:
    """Returns the greatest distance of a cell's middle from its diagonals."""
    rising, falling = grid[1:, 1:] - grid[:-1, :-1], grid[1:, :-1] - grid[:-1, 1:]
    normals = np.cross(rising, falling)
    gaps = np.abs(np.einsum("...i,...i", normals, grid[1:, :-1] - grid[:-1, :-1]))
    return float((gaps / np.maximum(np.linalg.norm(normals, axis=-1), np.finfo(float).tiny)).max() / 2)


def _halved(breaks: Array) -> Array:
    return np.sort(np.concatenate([breaks, (breaks[:-1] + breaks[1:]) / 2]))
