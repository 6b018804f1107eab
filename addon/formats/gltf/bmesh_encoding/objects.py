"""The JSON layout, in which every vertex, edge, loop and face is an object. It suits small meshes."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ....mesh import Domain, Mesh, Topology
from ....mesh.arrays import Array, offsets_from_sizes
from ....mesh.geometry import face_normals
from ...json_tree import JsonNode
from ...packing import inline
from ..storage import Document, read_array
from .tables import SECTIONS, Columns, StoredTables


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
    items = {domain: list(extension[name]) for domain, name in SECTIONS.items()}

    def gathered(domain: Domain, key: str, values: list[JsonNode]) -> JsonNode:
        missing = next((value for value in values if not value), None)
        if missing is not None:
            raise missing.error("is missing")
        return JsonNode([value.value for value in values], f"{extension.path}/{SECTIONS[domain]}/*/{key}")

    def field(domain: Domain, key: str, dtype: DTypeLike = np.int32, width: int = 1) -> Array:
        node = gathered(domain, key, [item[key] for item in items[domain]])
        return read_array(node, document, dtype, len(items[domain]), width)

    for domain, name in SECTIONS.items():
        if (field(domain, "id") != np.arange(len(items[domain]))).any():
            raise extension[name].error("must have ids that count up from 0")
    face_loops = [[loop.index() for loop in face["loops"]] for face in items[Domain.FACE]]
    if [loop for loops in face_loops for loop in loops] != list(range(len(items[Domain.CORNER]))):
        raise extension["loops"].error("does not list the corners of the faces in order")

    mesh = Mesh(
        name="",
        positions=field(Domain.VERTEX, "position", np.float32, 3),
        edges=field(Domain.EDGE, "vertices", width=2),
        face_offsets=offsets_from_sizes(np.array([len(loops) for loops in face_loops], np.int32)),
        corner_vertices=field(Domain.CORNER, "vertex"),
        corner_edges=field(Domain.CORNER, "edge"),
    )
    return StoredTables(
        mesh,
        keys={
            domain: list(each[0]["attributes"].members()) if each else [] for domain, each in items.items()
        },
        column=lambda domain, key: gathered(domain, key, [item["attributes"][key] for item in items[domain]]),
    )
