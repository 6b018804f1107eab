"""A solid as its boundary: shells of faces, each a surface trimmed by loops of edges."""

from dataclasses import dataclass, replace
from functools import cache

from ...mesh.arrays import Array
from .curves import Curve, Line
from .frame import Similarity
from .surfaces import AnySurface

# A loop lists its edges in order, each as its index and a sense: 1 forwards, or -1 backwards.
Loop = list[tuple[int, int]]


def reversed_loop(loop: Loop) -> Loop:
    return [(edge, -sense) for edge, sense in reversed(loop)]


@dataclass(frozen=True, eq=False)
class Edge:
    """A stretch of a curve between two vertices. A closed edge may have no vertices.

    With a sense of -1, the edge starts at the highest parameter of its interval.
    """

    curve: Curve
    sense: int
    interval: tuple[float, float]
    start: int | None
    end: int | None


@dataclass(frozen=True, eq=False)
class Face:
    """A part of a surface, which lies left of its loops when seen from outside.

    The outward normal is `sense` times the surface's normal.
    """

    surface: AnySurface
    sense: int
    loops: list[Loop]

    def flipped(self) -> "Face":
        return Face(self.surface, -self.sense, [reversed_loop(loop) for loop in self.loops])


@dataclass(frozen=True, eq=False)
class Solid:
    """A solid body. Its first shell is the outer one, and the faces of the others point into cavities."""

    vertices: Array
    edges: list[Edge]
    shells: list[list[Face]]

    @property
    def faces(self) -> list[Face]:
        return [face for shell in self.shells for face in shell]

    def with_faces(self, faces: list[Face]) -> "Solid":
        """Returns a copy with new faces, which are given in the order of `self.faces`."""
        remaining = iter(faces)
        return replace(self, shells=[[next(remaining) for _ in shell] for shell in self.shells])

    def moved(self, by: Similarity) -> "Solid":
        moved = cache(lambda shape: shape.moved(by))  # What was shared stays shared.

        def moved_edge(edge: Edge) -> Edge:
            scale = by.scale if isinstance(edge.curve, Line) else 1
            low, high = edge.interval
            return replace(edge, curve=moved(edge.curve), interval=(low * scale, high * scale))

        solid = Solid(by.points(self.vertices), [moved_edge(edge) for edge in self.edges], self.shells)
        return solid.with_faces([replace(face, surface=moved(face.surface)) for face in self.faces])
