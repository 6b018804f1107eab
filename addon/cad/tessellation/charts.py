"""Lays a surface out flat for triangulation, in cells that are each about one triangle wide."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...mesh.arrays import Array, ordered_keys
from ..geometry.frame import Frame, extent
from ..geometry.nurbs import Fineness, refine
from ..geometry.nurbs_surface import NurbsSurface
from ..geometry.surfaces import Cone, Cylinder, Plane, Sphere, Surface, Torus

_MAX_TWIST_CELLS = 2**14
# As a share of the face's size: how near a point must be to count as lying on a pole.
_POLE_REACH = 1e-6


@dataclass(frozen=True, eq=False)
class Pole:
    """A whole side of the chart that is one point in space."""

    axis: int
    cell: int
    point: Array


@dataclass(frozen=True, eq=False)
class Chart:
    surface: Surface
    breaks: tuple[Array, Array]  # the parameters at which cells meet
    wraps: tuple[bool, bool] = (False, False)
    poles: list[Pole] = field(default_factory=list)
    # Whether it bends both ways, so that a face needs points inside it.
    needs_grid: bool = False
    # For each parameter, the lines of the grid that the face comes near. All, if that is not known.
    lines: tuple[Array, ...] = ()

    @property
    def cells(self) -> Array:
        return np.array([len(each) - 1 for each in self.breaks])

    def place(self, points: Array) -> Array:
        places = []
        for values, breaks, wraps in zip(self.surface.locate(points).T, self.breaks, self.wraps, strict=True):
            if wraps:
                values = breaks[0] + (values - breaks[0]) % (breaks[-1] - breaks[0])
            places.append(np.interp(values, breaks, np.arange(len(breaks))))
        return np.column_stack(places)

    def around(self, points: Array) -> "Chart":
        """With a grid only near these points, which must cover the face. A fillet is little of its torus."""
        near = np.rint(self.place(points)).astype(int)[:, None] + np.arange(-2, 3)[:, None]
        return replace(self, lines=tuple(map(np.unique, np.where(self.wraps, near % self.cells, near).T)))

    def nodes(self, candidates: Array) -> Array:
        """Those of these whole numbers that are corners of cells, each once, and not on a pole."""
        nodes = np.where(self.wraps, candidates % self.cells, candidates)
        nodes = nodes[((nodes >= 0) & (nodes <= self.cells)).all(axis=1) & self.needs_grid]
        for axis, lines in enumerate(self.lines):
            nodes = nodes[np.isin(nodes[:, axis], lines)]
        for pole in self.poles:
            nodes = nodes[nodes[:, pole.axis] != pole.cell]
        return nodes[np.unique(ordered_keys(*nodes.T), return_index=True)[1]]

    def at(self, nodes: Array) -> Array:
        return self.surface.at(np.column_stack([self.breaks[axis][nodes[:, axis]] for axis in range(2)]))


def on_pole(points: Array, pole: Array) -> Array:
    return np.linalg.norm(points - pole, axis=1) <= _POLE_REACH * extent(points)


def make_chart(surface: Surface, rim: Array, fineness: Fineness) -> Chart:
    """`rim` has the two ends of each segment of the face's boundary."""
    points = rim.reshape(-1, 3)
    if isinstance(surface, NurbsSurface):
        return _nurbs_chart(surface, fineness)
    if isinstance(surface, Sphere):
        return _sphere_chart(surface, rim, fineness)
    if isinstance(surface, Torus):
        radii = (surface.major_radius + surface.minor_radius, surface.minor_radius)
        return Chart(
            surface, (_round(radii[0], fineness), _round(radii[1], fineness)), (True, True), [], True
        )
    uv = surface.locate(points)
    low, high = uv.min(axis=0), uv.max(axis=0)
    if isinstance(surface, Plane):
        side = np.array([0, (high - low).max()])
        return Chart(surface, (low[0] + side, low[1] + side))
    # One cell for the whole height makes triangles follow the straight lines of the surface.
    if isinstance(surface, Cylinder):
        return Chart(surface, (_round(surface.radius, fineness), np.array([low[1], high[1]])), (True, False))
    return _cone_chart(surface, points, low[1], high[1], fineness)


def _round(radius: float, fineness: Fineness) -> Array:
    return np.linspace(-np.pi, np.pi, fineness.steps(radius) + 1)


def _cone_chart(cone: Cone, points: Array, low: float, high: float, fineness: Fineness) -> Chart:
    apex = cone.at(np.array([[0, cone.apex_v]]))[0]
    is_apex_first = cone.apex_v < (low + high) / 2
    heights = [low, high] if high - low > _POLE_REACH * extent(points) else [low]
    if not on_pole(points, apex).any():
        heights.insert(0 if is_apex_first else len(heights), cone.apex_v)
    radius = np.abs(cone.radii(np.array([low, high]))).max()
    pole = Pole(1, 0 if is_apex_first else len(heights) - 1, apex)
    return Chart(cone, (_round(radius, fineness), np.array(heights)), (True, False), [pole])


def _sphere_chart(sphere: Sphere, rim: Array, fineness: Fineness) -> Chart:
    """Any axis will do for a sphere. Its own is kept unless the boundary runs across or close by a pole."""
    points, centre = rim.reshape(-1, 3), sphere.frame.origin
    at_pole = on_pole(points, centre + sphere.radius * sphere.frame.z)
    at_pole |= on_pole(points, centre - sphere.radius * sphere.frame.z)
    turns = np.diff(sphere.locate(points)[:, 0].reshape(-1, 2))[~at_pole.reshape(-1, 2).any(axis=1)]
    if (np.cos(turns) < np.cos(3 * fineness.angle)).any():
        spiral = np.arange(64) + 0.5
        axes = sphere.normals(np.column_stack([spiral * np.pi * (3 - np.sqrt(5)), np.arcsin(spiral / 64)]))
        axis = axes[np.abs((points - centre) @ axes.T).max(axis=0).argmin()]
        sphere = replace(sphere, frame=Frame.around(centre, axis))
    around = _round(sphere.radius, fineness)
    rows = (len(around) - 1) // 2
    poles = [
        Pole(1, row, centre + side * sphere.radius * sphere.frame.z) for row, side in ((0, -1), (rows, 1))
    ]
    return Chart(sphere, (around, np.linspace(-np.pi / 2, np.pi / 2, rows + 1)), (True, False), poles, True)


def _nurbs_chart(surface: NurbsSurface, fineness: Fineness) -> Chart:
    across_u, across_v = surface.diagonal(9).T
    along_u, along_v = (basis.breaks(*basis.domain) for basis in surface.bases)
    us = refine(along_u, lambda t: surface.grid(t, across_v), fineness)
    vs = refine(along_v, lambda t: surface.grid(across_u, t).transpose(1, 0, 2), fineness)
    # A twisted cell is bent even if all its sides are straight.
    while len(us) * len(vs) < _MAX_TWIST_CELLS and _twist(surface.grid(us, vs)) > fineness.distance:
        us, vs = (_halved(us), vs) if len(us) <= len(vs) else (us, _halved(vs))
    poles = [
        Pole(axis, end * (len(breaks) - 1), side[0])
        for axis, breaks in enumerate((us, vs))
        for end in range(2)
        if extent(side := surface.rim(axis, end)) <= _POLE_REACH * surface.size
    ]
    return Chart(surface, (us, vs), (bool(surface.is_closed[0]), bool(surface.is_closed[1])), poles, True)


def _twist(grid: Array) -> float:
    """How far a cell's middle is from its diagonals, at most."""
    one, other = grid[1:, 1:] - grid[:-1, :-1], grid[1:, :-1] - grid[:-1, 1:]
    normals = np.cross(one, other)
    gaps = np.abs(np.einsum("...i,...i", normals, grid[1:, :-1] - grid[:-1, :-1]))
    return float((gaps / np.maximum(np.linalg.norm(normals, axis=-1), np.finfo(float).tiny)).max() / 2)


def _halved(breaks: Array) -> Array:
    return np.sort(np.concatenate([breaks, (breaks[:-1] + breaks[1:]) / 2]))
