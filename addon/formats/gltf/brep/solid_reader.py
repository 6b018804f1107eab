"""Reads the solids of KITTYCAD_boundary_representation, in any of its four dialects."""

import math
from functools import cache

import numpy as np

from ....cad.geometry.curves import Circle, Curve, Line, NurbsCurve
from ....cad.geometry.solid import Edge, Face, Loop, Solid, reversed_loop
from ....mesh.arrays import Array
from ....storage.json_tree import JsonNode
from ....storage.limits import MAX_EDGE_USES
from ...common.brep_values import check_magnitude, read_number, read_rows
from .shapes import read_curve, read_surface

_FULL_TURN = 2 * np.pi


class SolidReader:
    """Reads solids from a file's extension object. Curves and surfaces that they share are read once.

    A "sense" is 1 where a reference uses its target as it is, and -1 where it reverses the target.
    """

    def __init__(self, extension: JsonNode) -> None:
        # The first dialect says "breps" for solids, and nests faces and loops where later ones refer to them.
        self._is_first_dialect = bool(extension["breps"])
        # The senses in older files contradict each other.
        self.has_reliable_senses = bool(extension["curves3D"])
        self.solids = list(extension["breps"] or extension["solids"])
        self._table = cache(lambda name: list(extension[name]))
        self._curve_table = "curves3D" if extension["curves3D"] else "curves"
        self._curve = cache(lambda index: read_curve(self._table(self._curve_table)[index]))
        self._surface = cache(lambda index: read_surface(self._table("surfaces")[index]))
        self._vertices = cache(lambda: read_rows(extension["edgeVertices"] or extension["vertices"], 3))
        self._reference_count = 0

    def read(self, index: int) -> Solid:
        """Returns a solid with only the edges and vertices that it uses, in the file's order."""
        node = self.solids[index]
        self._reference_count = 0
        shells = self._read_shells(node)
        faces = [face for shell in shells for face in shell]
        if not faces:
            raise node.error("must have faces")
        used_edges = sorted({edge for face in faces for loop in face.loops for edge, _ in loop})
        edges = [self._read_edge(self._table("edges")[edge]) for edge in used_edges]
        used_vertices = sorted({end for edge in edges for end in (edge.start, edge.end) if end is not None})
        edge_numbers = {edge: number for number, edge in enumerate(used_edges)}
        vertex_numbers = {vertex: number for number, vertex in enumerate(used_vertices)}
        return Solid(
            self._vertices()[used_vertices],
            [_renumber_vertices(edge, vertex_numbers) for edge in edges],
            [[_renumber_edges(face, edge_numbers) for face in shell] for shell in shells],
        )

    def _follow(self, reference: JsonNode, table: str) -> tuple[int, int]:
        """Returns the checked index into `table`, and the sense, that a reference holds."""
        index, sense = _split_reference(reference)
        table_size = len(self._table(table))
        if index.index() >= table_size:
            raise index.error(f"must be an index into {table}, which has {table_size} items")
        # References can share what they name, so a small file could stand for a huge solid.
        self._reference_count += 1
        if self._reference_count > MAX_EDGE_USES:
            raise reference.refusal(f"is one of over {MAX_EDGE_USES} references in one solid")
        return index.index(), sense

    def _read_shells(self, solid: JsonNode) -> list[list[Face]]:
        if self._is_first_dialect:
            return [[self._read_face(face) for face in solid["faces"]]]
        outer = [solid["outerShell"]] if solid["outerShell"] else []
        return [self._read_shell(shell) for shell in (*outer, *solid["innerShells"], *solid["shells"])]

    def _read_shell(self, reference: JsonNode) -> list[Face]:
        shell, shell_sense = self._follow(reference, "shells")
        faces = []
        for face_reference in self._table("shells")[shell]["faces"]:
            index, sense = self._follow(face_reference, "faces")
            face = self._read_face(self._table("faces")[index])
            faces.append(face if sense == shell_sense else face.flipped())
        return faces

    def _read_face(self, node: JsonNode) -> Face:
        surface, sense = self._follow(node["surface"], "surfaces")
        outer = [node["outerLoop"]] if node["outerLoop"] else []
        loops = [self._read_loop(loop) for loop in (*outer, *node["innerLoops"], *node["loops"])]
        return Face(self._surface(surface), sense, loops)

    def _read_loop(self, reference: JsonNode) -> Loop:
        if self._is_first_dialect:
            edges = reference["trims"]
            is_reversed = reference["reverse"].flag(False)
        else:
            index, sense = self._follow(reference, "loops")
            edges = self._table("loops")[index]["edges"]
            is_reversed = sense < 0
        loop = [self._follow(edge, "edges") for edge in edges]
        return reversed_loop(loop) if is_reversed else loop

    def _read_edge(self, node: JsonNode) -> Edge:
        index, sense = self._follow(node["curve"], self._curve_table)
        curve = self._curve(index)
        vertex_count = len(self._vertices())
        has_ends = (node["start"] and node["end"]) or not node["closed"].flag(False)
        ends = [node[key].index(vertex_count) for key in ("start", "end")] if has_ends else []
        ends_along_curve = ends if sense > 0 else ends[::-1]
        domain = self._table(self._curve_table)[index]["domain"]
        low, high = self._read_interval(node["t"], domain, curve, ends_along_curve)
        if high < low:
            low, high = high, low
            sense = -sense
        start, end = ends or (None, None)
        return Edge(curve, sense, (low, high), start, end)

    def _read_interval(
        self, interval: JsonNode, domain: JsonNode, curve: Curve, ends: list[int]
    ) -> tuple[float, float]:
        """Returns the range of the curve's parameter that an edge covers.

        That is the edge's own `interval`, or else the curve's `domain`, or else what lies between the `ends`.
        """
        if interval:
            low, high = check_magnitude(interval, np.array(interval.numbers(2))).tolist()
            return low, high
        if domain:
            is_in_degrees = self._is_first_dialect and isinstance(curve, Circle)
            scale = np.pi / 180 if is_in_degrees else 1
            return read_number(domain["min"]) * scale, read_number(domain["max"]) * scale
        if isinstance(curve, NurbsCurve):
            return curve.basis.domain
        if isinstance(curve, Line):
            if not ends:
                raise interval.error("is missing")
            return _line_interval(curve, self._vertices()[ends])
        if not ends:
            return 0.0, _FULL_TURN
        return _arc_interval(curve, self._vertices()[ends])


def _split_reference(reference: JsonNode) -> tuple[JsonNode, int]:
    """Returns the index and the sense in `{edge, reverse}`, in `[index, sense]`, or in a signed number."""
    if isinstance(reference.value, dict):
        return reference["edge"], -1 if reference["reverse"].flag(False) else 1
    if isinstance(reference.value, list):
        items = list(reference)
        if len(items) != 2 or items[1].value not in (1, -1, "Same", "Reverse"):
            raise reference.error("must be an index and a sense of 1 or -1")
        return items[0], 1 if items[1].value in (1, "Same") else -1
    number = reference.number()
    # `copysign` also sees the sign of -0.0, which is how index 0 is reversed.
    return JsonNode(abs(number), reference.path), int(math.copysign(1, number))


def _line_interval(line: Line, end_points: Array) -> tuple[float, float]:
    """Returns the parameters of two points on a line."""
    low, high = (end_points - line.origin) @ line.direction / (line.direction @ line.direction)
    return low, high


def _arc_interval(circle: Circle, end_points: Array) -> tuple[float, float]:
    """Returns the angles of the arc from one point on a circle to another. Equal points give a full turn."""
    low, high = circle.frame.polar(end_points)[0]
    sweep = (high - low) % _FULL_TURN
    return low, low + (sweep or _FULL_TURN)


def _renumber_vertices(edge: Edge, numbers: dict[int, int]) -> Edge:
    if edge.start is None or edge.end is None:
        return edge
    return Edge(edge.curve, edge.sense, edge.interval, numbers[edge.start], numbers[edge.end])


def _renumber_edges(face: Face, numbers: dict[int, int]) -> Face:
    loops = [[(numbers[edge], sense) for edge, sense in loop] for loop in face.loops]
    return Face(face.surface, face.sense, loops)
