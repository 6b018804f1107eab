"""Writes solids as KITTYCAD_boundary_representation, in its current dialect."""

from typing import Any

from ....cad.geometry.curves import Curve
from ....cad.geometry.solid import Edge, Face, Loop, Solid
from ....cad.geometry.surfaces import AnySurface
from .shapes import write_shape

_TABLES = ("solids", "shells", "faces", "loops", "edges", "vertices", "surfaces", "curves3D")
# A reference is an index and a sense. This sense uses a shell, face or loop as it is, without reversing it.
_FORWARD = 1


class SolidWriter:
    """Collects the solids of a file in `tables`, which is the extension object that they all share."""

    def __init__(self) -> None:
        self.tables: dict[str, list[Any]] = {name: [] for name in _TABLES}
        self._shape_indices: dict[Curve | AnySurface, int] = {}

    def add(self, solid: Solid) -> int:
        """Adds a solid with all its parts, and returns its index."""
        first_vertex = len(self.tables["vertices"])
        first_edge = len(self.tables["edges"])
        self.tables["vertices"] += solid.vertices.tolist()
        self.tables["edges"] += [self._write_edge(edge, first_vertex) for edge in solid.edges]
        shells = [[self._add_shell(shell, first_edge), _FORWARD] for shell in solid.shells]
        return self._append("solids", {"shells": shells})

    def _append(self, table: str, item: dict[str, Any]) -> int:
        self.tables[table].append(item)
        return len(self.tables[table]) - 1

    def _add_shape(self, table: str, shape: Curve | AnySurface) -> int:
        """Returns the index of a curve or a surface, which is added on first use."""
        if shape not in self._shape_indices:
            self._shape_indices[shape] = self._append(table, write_shape(shape))
        return self._shape_indices[shape]

    def _write_edge(self, edge: Edge, first_vertex: int) -> dict[str, Any]:
        members = {
            "curve": [self._add_shape("curves3D", edge.curve), edge.sense],
            "t": list(map(float, edge.interval)),
        }
        if edge.start is None or edge.end is None:
            return members | {"start": None, "end": None, "closed": True}
        return members | {"start": first_vertex + edge.start, "end": first_vertex + edge.end}

    def _add_shell(self, shell: list[Face], first_edge: int) -> int:
        faces = [[self._add_face(face, first_edge), _FORWARD] for face in shell]
        return self._append("shells", {"faces": faces})

    def _add_face(self, face: Face, first_edge: int) -> int:
        loops = [[self._add_loop(loop, first_edge), _FORWARD] for loop in face.loops]
        surface = [self._add_shape("surfaces", face.surface), face.sense]
        return self._append("faces", {"surface": surface, "loops": loops})

    def _add_loop(self, loop: Loop, first_edge: int) -> int:
        return self._append("loops", {"edges": [[first_edge + edge, sense] for edge, sense in loop]})
