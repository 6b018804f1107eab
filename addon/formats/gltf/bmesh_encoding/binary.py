"""Reads and writes the Full and Compact layouts, in which every array is a buffer view."""

from typing import Any

import numpy as np

from ....mesh import Domain, Mesh, Topology
from ....mesh.arrays import Indices, stack_columns
from ....mesh.check import check_face_offsets
from ....mesh.geometry import face_normals
from ....storage.json_tree import JsonNode
from ....storage.packing import Store
from ..storage import Document, read_array
from .tables import LOOP_LINKS, SECTIONS, Columns, Loops, StoredTables, find_corner_loops

# A member of `faces` that the draft's own encoder adds.
FACE_SMOOTH = "smooth"

# The Full layout gives each face three offsets: into the faces' vertices, their edges and their loops.
_OFFSETS_PER_FACE = 3


def write_binary(mesh: Mesh, columns: Columns, store: Store, full: bool) -> dict[str, Any]:
    """Returns the extension object in the Full layout, or in Compact, which omits the derivable arrays.

    Indices are never negative, so their int32 bytes are the draft's u32 bytes.
    """
    topology = Topology(mesh)
    # These are in the order of `LOOP_LINKS`.
    loop_links = [
        mesh.corner_vertices,
        mesh.corner_edges,
        topology.corner_faces,
        topology.next_corners,
        topology.previous_corners,
        topology.radial_next,
        topology.radial_previous,
    ]
    arrays: Columns = {
        Domain.VERTEX: {"positions": mesh.positions},
        Domain.EDGE: {"vertices": mesh.edges},
        Domain.CORNER: {"topology": stack_columns(*loop_links)},
        Domain.FACE: {"vertices": mesh.corner_vertices, "offsets": mesh.face_offsets},
    }
    if full:
        face_starts = [mesh.face_offsets[:-1]] * _OFFSETS_PER_FACE
        arrays[Domain.VERTEX] |= {"edges": topology.vertex_edges.values}
        arrays[Domain.EDGE] |= {"faces": topology.edge_faces.values, "manifold": topology.manifold_edges}
        arrays[Domain.FACE] |= {
            "edges": mesh.corner_edges,
            "loops": np.arange(len(mesh.corner_vertices), dtype=np.int32),
            "offsets": stack_columns(*face_starts),
            "normals": face_normals(mesh),
        }

    extension: dict[str, Any] = {}
    for domain, name in SECTIONS.items():
        views = {key: store(array) for key, array in arrays[domain].items()}
        extension[name] = {"count": mesh.count(domain)} | views
        if columns[domain]:
            extension[name]["attributes"] = {key: store(array) for key, array in columns[domain].items()}
    return extension


def read_binary(extension: JsonNode, document: Document) -> StoredTables:
    """Reads the geometry of an extension object in either binary layout, and finds its columns."""
    vertices, edges, loops, faces = (extension[name] for name in SECTIONS.values())
    loop_count = loops["count"].index()
    face_count = faces["count"].index()
    links = _read_loops(loops, document)
    corner_vertices = read_array(faces["vertices"], document, np.int32, loop_count)
    face_offsets = _read_face_offsets(faces["offsets"], document, face_count, loop_count)
    check_face_offsets(face_offsets, loop_count)
    corner_loops = find_corner_loops(loops, links, face_offsets, corner_vertices)

    mesh = Mesh(
        name="",
        positions=read_array(vertices["positions"], document, np.float32, vertices["count"].index(), 3),
        edges=read_array(edges["vertices"], document, np.int32, edges["count"].index(), 2),
        face_offsets=face_offsets,
        corner_vertices=corner_vertices,
        corner_edges=np.ascontiguousarray(links.edge[corner_loops]),
    )
    columns = {domain: extension[name]["attributes"].members() for domain, name in SECTIONS.items()}
    if faces[FACE_SMOOTH]:
        columns[Domain.FACE][FACE_SMOOTH] = faces[FACE_SMOOTH]

    def column(domain: Domain, key: str) -> JsonNode:
        # The node of a missing column still has the path that an error should name.
        return columns[domain].get(key, extension[SECTIONS[domain]]["attributes"][key])

    keys = {domain: list(columns[domain]) for domain in columns}
    return StoredTables(mesh, document, keys, column, corner_loops)


def _read_face_offsets(view: JsonNode, document: Document, face_count: int, loop_count: int) -> Indices:
    """Returns where each face starts, followed by the number of loops. The view's size tells the layout."""
    compact_bytes = (face_count + 1) * np.dtype(np.int32).itemsize
    if len(document.view(view)) == compact_bytes:
        return read_array(view, document, np.int32, face_count + 1)
    starts = read_array(view, document, np.int32, face_count, _OFFSETS_PER_FACE)[:, 0]
    return np.append(starts, np.int32(loop_count))


def _read_loops(loops: JsonNode, document: Document) -> Loops:
    """Reads the links of the loops from one interleaved view or, as in later drafts, from a view each."""
    count = loops["count"].index()
    if loops["topology_vertex"]:
        views = (loops[f"topology_{link}"] for link in Loops._fields)
        return Loops(*(read_array(view, document, np.int32, count) for view in views))
    rows = read_array(loops["topology"], document, np.int32, count, len(LOOP_LINKS))
    return Loops(*rows.T[: len(Loops._fields)])
