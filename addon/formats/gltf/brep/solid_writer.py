"""Writes solids as KITTYCAD_boundary_representation, in its current dialect."""

from typing import Any

from ....cad.geometry.curves import Curve
from ....cad.geometry.solid import Edge, Face, Solid
from ....cad.geometry.surfaces import AnySurface
from .shapes import write_shape

_TABLES = ("solids", "shells", "faces", "loops", "edges", "vertices", "surfaces", "curves3D")


class SolidWriter:
    """All solids of a file share `tables`, which is the extension object."""

    def __init__(self) -> None:
        self.tables: dict[str, list[Any]] = {name: [] for name in _TABLES}
        self._shapes: dict[Curve | AnySurface, int] = {}

    def add(self, solid: Solid) -> int:
        first_vertex, first_edge = len(self.tables["vertices"]), len(self.tables["edges"])
        self.tables["vertices"] += solid.vertices.tolist()
        self.tables["edges"] += [self._edge(edge, first_vertex) for edge in solid.edges]
        shells = [
            [self._append("shells", {"faces": [[self._face(face, first_edge), 1] for face in shell]}), 1]
            for shell in solid.shells
        ]
        return self._append("solids", {"shells": shells})

    def _append(self, table: str, item: dict[str, Any]) -> int:
        self.tables[table].append(item)
        return len(self.tables[table]) - 1

    def _shape(self, table: str, shape: Curve | AnySurface) -> int:
        if shape not in self._shapes:
            self._shapes[shape] = self._append(table, write_shape(shape))
        return self._shapes[shape]

    def _edge(self, edge: Edge, first_vertex: int) -> dict[str, Any]:
        members = {
            "curve": [self._shape("curves3D", edge.curve), edge.sense],
            "t": list(map(float, edge.interval)),
        }
        if edge.start is None or edge.end is None:
            return members | {"start": None, "end": None, "closed": True}
        return members | {"start": first_vertex + edge.start, "end": first_vertex + edge.end}

    def _face(self, face: Face, first_edge: int) -> int:
        loops = [
            [self._append("loops", {"edges": [[first_edge + edge, sense] for edge, sense in loop]}), 1]
            for loop in face.loops
        ]
        return self._append(
            "faces", {"surface": [self._shape("surfaces", face.surface), face.sense], "loops": loops}
        )
