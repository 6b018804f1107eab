"""The two binary layouts, in which every array is a buffer view."""

from typing import Any

import numpy as np

from ....mesh import Domain, Mesh, Topology
from ....mesh.arrays import side_by_side
from ....mesh.check import check_face_offsets
from ....mesh.geometry import face_normals
from ....storage.json_tree import JsonNode
from ....storage.packing import Store
from ..storage import Document, read_array
from .tables import SECTIONS, Columns, Loops, StoredTables, find_corner_loops

# A member of `faces` that the draft's own encoder adds.
FACE_SMOOTH = "smooth"

_LOOP_FIELDS = 7


def write_binary(mesh: Mesh, columns: Columns, store: Store, full: bool) -> dict[str, Any]:
    """Indices are never negative, so their int32 bytes are the draft's u32 bytes."""
    topology = Topology(mesh)
    loops = [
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
        Domain.CORNER: {"topology": side_by_side(*loops)},
        Domain.FACE: {"vertices": mesh.corner_vertices, "offsets": mesh.face_offsets},
    }
    if full:
        arrays[Domain.VERTEX] |= {"edges": topology.vertex_edges.values}
        arrays[Domain.EDGE] |= {"faces": topology.edge_faces.values, "manifold": topology.manifold_edges}
        arrays[Domain.FACE] |= {
            "edges": mesh.corner_edges,
            "loops": np.arange(len(mesh.corner_vertices), dtype=np.int32),
            "offsets": side_by_side(*[mesh.face_offsets[:-1]] * 3),
            "normals": face_normals(mesh),
        }

    extension: dict[str, Any] = {}
    for domain, name in SECTIONS.items():
        extension[name] = {"count": mesh.count(domain)} | {
            key: store(each) for key, each in arrays[domain].items()
        }
        if columns[domain]:
            extension[name]["attributes"] = {key: store(each) for key, each in columns[domain].items()}
    return extension


def read_binary(extension: JsonNode, document: Document) -> StoredTables:
    vertices, edges, loops, faces = (extension[name] for name in SECTIONS.values())
    loop_count, face_count = loops["count"].index(), faces["count"].index()
    links = _read_loops(loops, document)
    corner_vertices = read_array(faces["vertices"], document, np.int32, loop_count)
    if len(document.view(faces["offsets"])) == 4 * (face_count + 1):
        face_offsets = read_array(faces["offsets"], document, np.int32, face_count + 1)
    else:
        starts = read_array(faces["offsets"], document, np.int32, face_count, 3)[:, 0]
        face_offsets = np.append(starts, np.int32(loop_count))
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
    return StoredTables(
        mesh,
        document,
        keys={domain: list(each) for domain, each in columns.items()},
        column=lambda domain, key: columns[domain].get(key, extension[SECTIONS[domain]]["attributes"][key]),
        corner_loops=corner_loops,
    )


def _read_loops(loops: JsonNode, document: Document) -> Loops:
    """Later drafts give each link a view of its own."""
    count = loops["count"].index()
    if loops["topology_vertex"]:
        views = (loops[f"topology_{link}"] for link in Loops._fields)
        return Loops(*(read_array(view, document, np.int32, count) for view in views))
    return Loops(*read_array(loops["topology"], document, np.int32, count, _LOOP_FIELDS).T[:4])
