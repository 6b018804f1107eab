"""The JSON layout, in which every vertex, edge, loop and face is an object. It suits small meshes."""

from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ....mesh import Domain, Mesh, Topology
from ....mesh.arrays import Array, find, next_values, offsets_from_sizes, pair_keys
from ....mesh.check import check_face_offsets
from ....mesh.geometry import face_normals
from ....storage.json_tree import FormatError, JsonNode
from ....storage.limits import MAX_STRING_BYTES
from ....storage.packing import inline
from ..storage import Document, read_array
from .tables import SECTIONS, Columns, Loops, StoredTables, find_corner_loops

# A member of a face in the draft's example.
FACE_MATERIAL = "materialIndex"

_MAX_ID = 2**53


def write_objects(mesh: Mesh, columns: Columns) -> dict[str, Any]:
    topology = Topology(mesh)
    fields = {
        Domain.VERTEX: {"position": inline(mesh.positions), "edges": _lists(*topology.vertex_edges)},
        Domain.EDGE: {
            "vertices": inline(mesh.edges),
            "faces": _lists(*topology.edge_faces),
            "manifold": inline(topology.manifold_edges),
        },
        Domain.CORNER: {
            "vertex": inline(mesh.corner_vertices),
            "edge": inline(mesh.corner_edges),
            "face": inline(topology.corner_faces),
            "next": inline(topology.next_corners),
            "prev": inline(topology.previous_corners),
            "radial_next": inline(topology.radial_next),
            "radial_prev": inline(topology.radial_previous),
        },
        Domain.FACE: {
            "vertices": _lists(mesh.face_offsets, mesh.corner_vertices),
            "edges": _lists(mesh.face_offsets, mesh.corner_edges),
            "loops": _lists(mesh.face_offsets, np.arange(len(mesh.corner_vertices))),
            "normal": inline(face_normals(mesh)),
        },
    }
    extension = {}
    for domain, name in SECTIONS.items():
        table = {"id": list(range(mesh.count(domain)))} | fields[domain]
        if columns[domain]:
            table["attributes"] = _rows({key: inline(values) for key, values in columns[domain].items()})
        extension[name] = _rows(table)
    return extension


def _lists(offsets: Array, values: Array) -> list[list[int]]:
    flat = values.tolist()
    return [flat[start:end] for start, end in pairwise(offsets.tolist())]


def _rows(table: dict[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def read_objects(extension: JsonNode, document: Document) -> StoredTables:
    tables = {domain: _Table(extension[name], document) for domain, name in SECTIONS.items()}
    vertices, edges, loops, faces = tables.values()
    ends = vertices.places(edges.field("vertices", np.int64, 2), edges.path("vertices"))
    face_ids = [[vertex.index(_MAX_ID) for vertex in face["vertices"]] for face in faces.items]
    offsets = offsets_from_sizes(np.array([len(ids) for ids in face_ids], np.int32))
    corner_vertices = vertices.places(np.fromiter(chain(*face_ids), np.int64), faces.path("vertices"))
    check_face_offsets(offsets, len(corner_vertices))

    corner_loops: Array | slice = slice(None)
    if loops.items:
        targets = zip(Loops._fields, (vertices, edges, faces, loops), strict=True)
        links = Loops(*(table.places(loops.field(key, np.int64), loops.path(key)) for key, table in targets))
        corner_loops = find_corner_loops(extension["loops"], links, offsets, corner_vertices)
        corner_edges = links.edge[corner_loops]
    else:
        sides = np.column_stack([corner_vertices, next_values(corner_vertices, offsets)])
        corner_edges = find(pair_keys(sides), pair_keys(ends)).astype(np.int32)

    mesh = Mesh("", vertices.field("position", np.float32, 3), ends, offsets, corner_vertices, corner_edges)
    keys = {domain: table.attribute_keys() for domain, table in tables.items()}
    # One more than each index, so that 0 is none, as in any other column.
    materials = [face[FACE_MATERIAL].index(2**24) + 1 if face[FACE_MATERIAL] else 0 for face in faces.items]
    keys[Domain.FACE] = [key for key in keys[Domain.FACE] if key != FACE_MATERIAL]
    keys[Domain.FACE] += [FACE_MATERIAL] * any(materials)

    def column(domain: Domain, key: str) -> JsonNode:
        if (domain, key) == (Domain.FACE, FACE_MATERIAL):
            return JsonNode(materials, faces.path(key))
        return tables[domain].column(key)

    return StoredTables(mesh, document, keys, column, corner_loops)


class _Table:
    """An array of objects, which others refer to by their ids."""

    def __init__(self, node: JsonNode, document: Document) -> None:
        self._node = node
        self._document = document
        self.items = list(node)
        self._ids = np.array([item["id"].index(_MAX_ID) for item in self.items], np.int64)
        if len(np.unique(self._ids)) < len(self._ids):
            raise node.error("must not have an id twice")

    def path(self, key: str) -> str:
        return f"{self._node.path}/*/{key}"

    def places(self, ids: Array, path: str) -> Array:
        places = find(ids.ravel(), self._ids)
        for missing in ids.ravel()[places < 0]:
            raise FormatError(f"{path} names the id {missing}, which {self._node.path} lacks")
        return places.astype(np.int32).reshape(ids.shape)

    def field(self, key: str, dtype: DTypeLike, width: int = 1) -> Array:
        members = [item[key] for item in self.items]
        for missing in (member for member in members if not member):
            raise missing.error("is missing")
        gathered = JsonNode([member.value for member in members], self.path(key))
        return read_array(gathered, self._document, dtype, len(members), width)

    def attribute_keys(self) -> list[str]:
        return list(dict.fromkeys(key for item in self.items for key in item["attributes"].members()))

    def column(self, key: str) -> JsonNode:
        """An element that lacks an attribute of the others gets zeros."""
        values = [item["attributes"][key].value for item in self.items]
        sample = next((value for value in values if value is not None), None)
        if sample is None and values:
            raise FormatError(f"{self.path(f'attributes/{key}')} is missing")
        zero = [0] * min(len(sample), MAX_STRING_BYTES) if isinstance(sample, list) else 0
        return JsonNode(
            [zero if value is None else value for value in values], self.path(f"attributes/{key}")
        )
