"""A solid as its boundary: shells of faces, each a surface trimmed by loops of edges."""

from dataclasses import dataclass, replace
from functools import cache

from ...mesh.arrays import Array
from .curves import Curve, Line
from .frame import Similarity
from .surfaces import AnySurface

# Edges in order: each one's index, and 1 or -1 for the way along it.
Loop = list[tuple[int, int]]


def reversed_loop(loop: Loop) -> Loop:
    return [(edge, -sense) for edge, sense in reversed(loop)]


@dataclass(frozen=True, eq=False)
class Edge:
    """With a sense of -1 it starts at the curve's highest parameter. A closed edge may have no vertices."""

    curve: Curve
    sense: int
    interval: tuple[float, float]
    start: int | None
    end: int | None


@dataclass(frozen=True, eq=False)
class Face:
    """The outward normal is `sense` times the surface's. Seen from outside, the face is left of its loops."""

    surface: AnySurface
    sense: int
    loops: list[Loop]

    def flipped(self) -> "Face":
        return Face(self.surface, -self.sense, [reversed_loop(loop) for loop in self.loops])


@dataclass(frozen=True, eq=False)
class Solid:
    """The first shell is the outer one. The faces of the others point into their cavities."""

    vertices: Array
    edges: list[Edge]
    shells: list[list[Face]]

    @property
    def faces(self) -> list[Face]:
        return [face for shell in self.shells for face in shell]

    def with_faces(self, faces: list[Face]) -> "Solid":
        remaining = iter(faces)
        return replace(self, shells=[[next(remaining) for _ in shell] for shell in self.shells])

    def moved(self, by: Similarity) -> "Solid":
        moved = cache(lambda shape: shape.moved(by))  # What was shared stays shared.

        def moved_edge(edge: Edge) -> Edge:
            scale = by.scale if isinstance(edge.curve, Line) else 1
            return replace(
                edge, curve=moved(edge.curve), interval=(edge.interval[0] * scale, edge.interval[1] * scale)
            )

        solid = Solid(by.points(self.vertices), [moved_edge(edge) for edge in self.edges], self.shells)
        return solid.with_faces([replace(face, surface=moved(face.surface)) for face in self.faces])
