"""Samples each edge of a solid once, so that the faces on both sides of it share their points."""

import numpy as np

from ...mesh.arrays import Array
from ..geometry.curves import Circle, Line
from ..geometry.frame import extent
from ..geometry.nurbs import Tolerances
from ..geometry.nurbs_surface import NurbsSurface
from ..geometry.solid import Edge, Loop, Solid
from .charts import make_chart

# A vertex within this share of a closed edge's size from the edge lies on it.
_REACH = 1e-5


class EdgeSamples:
    """Holds the points along all edges of a solid. `points` begins with the solid's vertices."""

    def __init__(self, solid: Solid, fineness: Tolerances) -> None:
        self._solid = solid
        self._parts = [solid.vertices]
        self._count = len(solid.vertices)
        self._neighbours = _vertices_beside_closed_edges(solid)
        line_steps = _line_steps(solid, fineness)
        self._chains = [
            self._sample(index, edge, fineness, line_steps.get(index, 1))
            for index, edge in enumerate(solid.edges)
        ]
        self.points = np.vstack(self._parts)

    def segments(self, loop: Loop) -> Array:
        """Returns the pairs of points along the edges of a loop."""
        chains = [self._chains[edge][::sense] for edge, sense in loop]
        pairs = [np.column_stack([chain[:-1], chain[1:]]) for chain in chains]
        return np.vstack([np.empty((0, 2), int), *pairs])

    def _add(self, points: Array) -> Array:
        """Adds points, and returns their indices."""
        self._parts.append(points)
        self._count += len(points)
        return np.arange(self._count - len(points), self._count)

    def _sample(self, index: int, edge: Edge, fineness: Tolerances, line_steps: int) -> Array:
        """Returns the indices of the points along an edge, from its start to its end."""
        curve = edge.curve
        low, high = edge.interval
        start, end = edge.start, edge.end
        if start is None or end is None:
            start, turn = self._start_of_closed(index, edge)
            end = start
            low, high = low + turn, high + turn
        breaks = (
            np.linspace(low, high, line_steps + 1) if line_steps > 1 else curve.breaks(low, high, fineness)
        )
        points = curve.at(breaks)[:: edge.sense]
        # Where the sense and the vertices disagree, the vertices are right.
        ends = self._solid.vertices[[start, end]] if start != end else points[[0, -1]]
        if np.abs(points[[-1, 0]] - ends).sum() < np.abs(points[[0, -1]] - ends).sum():
            points = points[::-1]
        return np.concatenate([[start], self._add(points[1:-1]), [end]])

    def _start_of_closed(self, index: int, edge: Edge) -> tuple[int, float]:
        """Returns the first point of a closed edge, and how far round it is. A seam's vertex is preferred."""
        curve = edge.curve
        for vertex in self._neighbours.get(index, ()):
            point = self._solid.vertices[[vertex]]
            turn = curve.frame.polar(point)[0][0] - edge.interval[0] if isinstance(curve, Circle) else 0.0
            nearest = curve.at(np.array([edge.interval[0] + turn]))
            if np.linalg.norm(nearest - point) <= _REACH * extent(curve.at(np.linspace(*edge.interval, 5))):
                return vertex, turn
        return self._add(curve.at(np.array(edge.interval[:1])))[0], 0.0


def _vertices_beside_closed_edges(solid: Solid) -> dict[int, list[int]]:
    """Returns, for each closed edge, the vertices of the edges that come before it in a loop."""
    beside: dict[int, list[int]] = {}
    for loop in (loop for face in solid.faces for loop in face.loops):
        for position, (index, _) in enumerate(loop):
            before = solid.edges[loop[position - 1][0]]
            if solid.edges[index].start is None and before.start is not None and before.end is not None:
                beside.setdefault(index, []).extend([before.start, before.end])
    return beside


def _line_steps(solid: Solid, fineness: Tolerances) -> dict[int, int]:
    """Returns the steps for each straight edge of a spline face, which needs a point in every cell."""
    steps: dict[int, int] = {}
    for face in solid.faces:
        lines = [edge for loop in face.loops for edge, _ in loop if isinstance(solid.edges[edge].curve, Line)]
        if lines and isinstance(face.surface, NurbsSurface):
            edges = [solid.edges[line] for line in lines]
            ends = np.array([edge.curve.at(np.array(edge.interval)) for edge in edges])
            chart = make_chart(face.surface, ends, fineness)
            spans = np.abs(np.diff(chart.coordinates(ends.reshape(-1, 3)).reshape(-1, 2, 2), axis=1))[:, 0]
            counts = np.nan_to_num(np.rint(spans * np.logical_not(chart.wraps)).max(axis=1))
            for edge, count in zip(lines, counts.astype(int).tolist(), strict=True):
                steps[edge] = max(steps.get(edge, 1), count)
    return steps
