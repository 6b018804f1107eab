"""Reads the solids of KITTYCAD_boundary_representation, in any of its four dialects."""

import math
from functools import cache

import numpy as np

from ....cad.geometry.curves import Circle, Curve, Line, NurbsCurve
from ....cad.geometry.solid import Edge, Face, Loop, Solid, reversed_loop
from ....storage.json_tree import JsonNode
from ....storage.limits import MAX_EDGE_USES
from ...common.brep_values import checked, read_number, read_rows
from .shapes import read_curve, read_surface


class SolidReader:
    def __init__(self, extension: JsonNode) -> None:
        self._extension = extension
        self._is_first_dialect = bool(extension["breps"])
        # The senses in older files contradict each other.
        self.has_reliable_senses = bool(extension["curves3D"])
        self.solids = list(extension["breps"] or extension["solids"])
        self._table = cache(lambda name: list(extension[name]))
        self._curves = "curves3D" if extension["curves3D"] else "curves"
        self._curve = cache(lambda index: read_curve(self._table(self._curves)[index]))
        self._surface = cache(lambda index: read_surface(self._table("surfaces")[index]))
        self._vertices = cache(lambda: read_rows(extension["edgeVertices"] or extension["vertices"], 3))
        self._uses = 0

    def read(self, index: int) -> Solid:
        """With only the edges and vertices that it uses, in the file's order."""
        node, self._uses = self.solids[index], 0
        if self._is_first_dialect:
            shells = [[self._read_face(face) for face in node["faces"]]]
        else:
            outer = [node["outerShell"]] if node["outerShell"] else []
            shells = [self._read_shell(each) for each in (*outer, *node["innerShells"], *node["shells"])]
        faces = [face for shell in shells for face in shell]
        if not faces:
            raise node.error("must have faces")
        used = sorted({edge for face in faces for loop in face.loops for edge, _ in loop})
        edges = [self._read_edge(self._table("edges")[edge]) for edge in used]
        corners = sorted({end for edge in edges for end in (edge.start, edge.end) if end is not None})
        edge_numbers = {edge: number for number, edge in enumerate(used)}
        numbers: dict[int | None, int] = {vertex: number for number, vertex in enumerate(corners)}
        solid = Solid(
            self._vertices()[corners],
            [
                Edge(each.curve, each.sense, each.interval, numbers.get(each.start), numbers.get(each.end))
                for each in edges
            ],
            shells,
        )
        return solid.with_faces(
            [
                Face(
                    face.surface,
                    face.sense,
                    [[(edge_numbers[edge], sense) for edge, sense in loop] for loop in face.loops],
                )
                for face in faces
            ]
        )

    def _follow(self, reference: JsonNode, table: str) -> tuple[int, int]:
        """An index and a sense, from `[index, sense]`, a signed number, or `{edge, reverse}`."""
        if isinstance(reference.value, dict):
            index, sense = reference["edge"], -1 if reference["reverse"].flag(False) else 1
        elif isinstance(reference.value, list):
            if len(parts := list(reference)) != 2 or parts[1].value not in (1, -1, "Same", "Reverse"):
                raise reference.error("must be an index and a sense of 1 or -1")
            index, sense = parts[0], 1 if parts[1].value in (1, "Same") else -1
        else:
            number = reference.number()
            index, sense = JsonNode(abs(number), reference.path), int(math.copysign(1, number))
        if index.index() >= len(self._table(table)):
            raise index.error(f"must be an index into {table}, which has {len(self._table(table))} items")
        # References can share what they name, so a small file could stand for a huge solid.
        self._uses += 1
        if self._uses > MAX_EDGE_USES:
            raise reference.refusal(f"is one of over {MAX_EDGE_USES} references in one solid")
        return index.index(), sense

    def _read_shell(self, reference: JsonNode) -> list[Face]:
        shell, shell_sense = self._follow(reference, "shells")
        faces = []
        for use in self._table("shells")[shell]["faces"]:
            index, sense = self._follow(use, "faces")
            face = self._read_face(self._table("faces")[index])
            faces.append(face if sense == shell_sense else face.flipped())
        return faces

    def _read_face(self, node: JsonNode) -> Face:
        surface, sense = self._follow(node["surface"], "surfaces")
        outer = [node["outerLoop"]] if node["outerLoop"] else []
        loops = [self._read_loop(each) for each in (*outer, *node["innerLoops"], *node["loops"])]
        return Face(self._surface(surface), sense, loops)

    def _read_loop(self, reference: JsonNode) -> Loop:
        if self._is_first_dialect:
            uses, is_reversed = reference["trims"], reference["reverse"].flag(False)
        else:
            index, sense = self._follow(reference, "loops")
            uses, is_reversed = self._table("loops")[index]["edges"], sense < 0
        loop = [self._follow(use, "edges") for use in uses]
        return reversed_loop(loop) if is_reversed else loop

    def _read_edge(self, node: JsonNode) -> Edge:
        index, sense = self._follow(node["curve"], self._curves)
        curve, count = self._curve(index), len(self._vertices())
        has_ends = (node["start"] and node["end"]) or not node["closed"].flag(False)
        ends = [node[key].index(count) for key in ("start", "end")] if has_ends else []
        low, high = self._interval(
            node["t"], self._table(self._curves)[index]["domain"], curve, ends[::sense]
        )
        if high < low:
            low, high, sense = high, low, -sense
        start, end = ends or (None, None)
        return Edge(curve, sense, (low, high), start, end)

    def _interval(
        self, own: JsonNode, domain: JsonNode, curve: Curve, ends: list[int]
    ) -> tuple[float, float]:
        """The edge's own, or its curve's, or else what lies between its vertices."""
        if own:
            low, high = checked(own, np.array(own.numbers(2))).tolist()
            return low, high
        if domain:
            scale = np.pi / 180 if self._is_first_dialect and isinstance(curve, Circle) else 1
            return read_number(domain["min"]) * scale, read_number(domain["max"]) * scale
        if isinstance(curve, NurbsCurve):
            return curve.basis.domain
        if isinstance(curve, Line):
            if not ends:
                raise own.error("is missing")
            low, high = (
                (self._vertices()[ends] - curve.origin)
                @ curve.direction
                / (curve.direction @ curve.direction)
            )
            return low, high
        low, high = curve.frame.polar(self._vertices()[ends])[0] if ends else (0.0, 0.0)
        return low, low + ((high - low) % (2 * np.pi) or 2 * np.pi)
