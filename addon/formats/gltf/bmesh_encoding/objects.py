"""Reads and writes the JSON layout, for small meshes: each vertex, edge, loop and face is an object."""

from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ....mesh import Domain, Mesh, Topology
from ....mesh.arrays import Array, find_indices, next_values, offsets_from_sizes, pair_keys
from ....mesh.check import check_face_offsets
from ....mesh.geometry import face_normals
from ....storage.json_tree import FormatError, JsonNode
from ....storage.limits import MAX_STRING_BYTES
from ....storage.packing import to_json_lists
from ..storage import Document, read_array
from ..structure import JSON_INTEGER_LIMIT
from .tables import SECTIONS, Columns, Loops, StoredTables, find_corner_loops

# A member of a face in the draft's example.
FACE_MATERIAL = "materialIndex"

# Material indices pass through a float32 column, which holds every integer up to this exactly.
_MATERIAL_LIMIT = 2**24


def write_objects(mesh: Mesh, columns: Columns) -> dict[str, Any]:
    """Returns the extension object in the JSON layout. Each element's id is its index."""
    topology = Topology(mesh)
    fields = {
        Domain.VERTEX: {"position": to_json_lists(mesh.positions), "edges": _lists(*topology.vertex_edges)},
        Domain.EDGE: {
            "vertices": to_json_lists(mesh.edges),
            "faces": _lists(*topology.edge_faces),
            "manifold": to_json_lists(topology.manifold_edges),
        },
        Domain.CORNER: {
            "vertex": to_json_lists(mesh.corner_vertices),
            "edge": to_json_lists(mesh.corner_edges),
            "face": to_json_lists(topology.corner_faces),
            "next": to_json_lists(topology.next_corners),
            "prev": to_json_lists(topology.previous_corners),
            "radial_next": to_json_lists(topology.radial_next),
            "radial_prev": to_json_lists(topology.radial_previous),
        },
        Domain.FACE: {
            "vertices": _lists(mesh.face_offsets, mesh.corner_vertices),
            "edges": _lists(mesh.face_offsets, mesh.corner_edges),
            "loops": _lists(mesh.face_offsets, np.arange(len(mesh.corner_vertices))),
            "normal": to_json_lists(face_normals(mesh)),
        },
    }
    extension = {}
    for domain, name in SECTIONS.items():
        table = {"id": list(range(mesh.count(domain)))} | fields[domain]
        if columns[domain]:
            table["attributes"] = _objects(
                {key: to_json_lists(values) for key, values in columns[domain].items()}
            )
        extension[name] = _objects(table)
    return extension


def _lists(offsets: Array, values: Array) -> list[list[int]]:
    """Splits a flat array into a list of lists at the offsets."""
    flat = values.tolist()
    return [flat[start:end] for start, end in pairwise(offsets.tolist())]


def _objects(table: dict[str, list[Any]]) -> list[dict[str, Any]]:
    """Turns a dict of columns into a list with one dict for each row."""
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def read_objects(extension: JsonNode, document: Document) -> StoredTables:
    """Reads the geometry of an extension object in the JSON layout, and finds its columns."""
    tables = {domain: _Table(extension[name], document) for domain, name in SECTIONS.items()}
    vertices, edges, loops, faces = tables.values()
    edge_vertices = vertices.indices_of(edges.field("vertices", np.int64, 2), edges.path("vertices"))
    ids_by_face = [[vertex.index(JSON_INTEGER_LIMIT) for vertex in face["vertices"]] for face in faces.items]
    offsets = offsets_from_sizes(np.array([len(ids) for ids in ids_by_face], np.int32))
    corner_vertices = vertices.indices_of(np.fromiter(chain(*ids_by_face), np.int64), faces.path("vertices"))
    check_face_offsets(offsets, len(corner_vertices))

    corner_loops: Array | slice = slice(None)
    if loops.items:
        links = Loops(
            vertex=loops.links("vertex", vertices),
            edge=loops.links("edge", edges),
            face=loops.links("face", faces),
            next=loops.links("next", loops),
        )
        corner_loops = find_corner_loops(extension["loops"], links, offsets, corner_vertices)
        corner_edges = links.edge[corner_loops]
    else:
        sides = np.column_stack([corner_vertices, next_values(corner_vertices, offsets)])
        corner_edges = find_indices(pair_keys(sides), pair_keys(edge_vertices)).astype(np.int32)

    positions = vertices.field("position", np.float32, 3)
    mesh = Mesh("", positions, edge_vertices, offsets, corner_vertices, corner_edges)
    keys = {domain: table.attribute_keys() for domain, table in tables.items()}
    # This column holds each material's index plus one, so that 0 means none, as in any other column.
    materials = [
        face[FACE_MATERIAL].index(_MATERIAL_LIMIT) + 1 if face[FACE_MATERIAL] else 0 for face in faces.items
    ]
    keys[Domain.FACE] = [key for key in keys[Domain.FACE] if key != FACE_MATERIAL]
    if any(materials):
        keys[Domain.FACE].append(FACE_MATERIAL)

    def column(domain: Domain, key: str) -> JsonNode:
        if (domain, key) == (Domain.FACE, FACE_MATERIAL):
            return JsonNode(materials, faces.path(key))
        return tables[domain].column(key)

    return StoredTables(mesh, document, keys, column, corner_loops)


class _Table:
    """The JSON array of a mesh's vertices, edges, loops or faces. Elements refer to each other by id."""

    def __init__(self, node: JsonNode, document: Document) -> None:
        self._node = node
        self._document = document
        self.items = list(node)
        self._ids = np.array([item["id"].index(JSON_INTEGER_LIMIT) for item in self.items], np.int64)
        if len(np.unique(self._ids)) < len(self._ids):
            raise node.error("must not have an id twice")

    def path(self, key: str) -> str:
        """Returns the path by which errors name a member of all the elements."""
        return f"{self._node.path}/*/{key}"

    def indices_of(self, ids: Array, path: str) -> Array:
        """Returns the index of the element with each id. `path` says where the ids came from, for errors."""
        indices = find_indices(ids.ravel(), self._ids)
        missing = ids.ravel()[indices < 0]
        if len(missing):
            raise FormatError(f"{path} names the id {missing[0]}, which {self._node.path} lacks")
        return indices.astype(np.int32).reshape(ids.shape)

    def links(self, key: str, target: "_Table") -> Array:
        """Returns, for each element, the index in `target` of the element that its member `key` names."""
        return target.indices_of(self.field(key, np.int64), self.path(key))

    def field(self, key: str, dtype: DTypeLike, width: int = 1) -> Array:
        """Returns a required member of all the elements as one array."""
        members = [item[key] for item in self.items]
        for member in members:
            if not member:
                raise member.error("is missing")
        gathered = JsonNode([member.value for member in members], self.path(key))
        return read_array(gathered, self._document, dtype, len(members), width)

    def attribute_keys(self) -> list[str]:
        return list(dict.fromkeys(key for item in self.items for key in item["attributes"].members()))

    def column(self, key: str) -> JsonNode:
        """Returns an attribute of all the elements as one JSON array, with zeros where one lacks it."""
        path = self.path(f"attributes/{key}")
        values = [item["attributes"][key].value for item in self.items]
        sample = next((value for value in values if value is not None), None)
        if sample is None and values:
            raise FormatError(f"{path} is missing")
        zero = [0] * min(len(sample), MAX_STRING_BYTES) if isinstance(sample, list) else 0
        return JsonNode([zero if value is None else value for value in values], path)
