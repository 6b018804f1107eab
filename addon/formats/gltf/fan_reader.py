"""Reads a mesh that is not stored whole: faces from its primitives, and all else from their attributes."""

import numpy as np

from ...mesh.arrays import Ragged, take_rows
from ...mesh.check import check_geometry, check_layers
from ...mesh.polygons import mesh_from_polygons
from ...mesh.rebuild.welding import equal_rows, separate_doubled_faces
from ...storage.json_tree import JsonNode
from .drawn_layers import DrawnLayers, Sources
from .face_reader import PrimitiveFaces
from .options import ReadOptions
from .primitives import LINES, Primitives
from .record import MeshRecord
from .storage import Document


def read_from_primitives(
    gltf_mesh: JsonNode, document: Document, options: ReadOptions, has_fans: list[bool]
) -> MeshRecord:
    """Builds a mesh from its primitives alone. `has_fans` says which of them are in fan order.

    A primitive with neither fans nor polygons keeps its triangles, unless `options.rebuild` is set.
    """
    primitives = Primitives.read(gltf_mesh, document)
    layers = DrawnLayers(gltf_mesh, primitives, options)
    is_bound = options.joint_matrices is not None and layers.bind(options.joint_matrices)
    # `kept` has the glTF vertex of each mesh vertex, and `vertex_ids` the mesh vertex of each glTF vertex.
    kept = vertex_ids = np.arange(primitives.vertex_count)
    if options.merge_vertices or options.rebuild:
        kept, vertex_ids = equal_rows(layers.vertex_data())

    faces = PrimitiveFaces(primitives, layers, vertex_ids, options, has_fans)
    corner_vertices = take_rows(vertex_ids, faces.corners)
    if options.rebuild:
        copied, corner_vertices = separate_doubled_faces(
            Ragged(faces.offsets, corner_vertices), faces.corners, len(kept)
        )
        kept = np.append(kept, kept[copied])
    lines = [vertex_ids[part.indices].reshape(-1, 2) for part in primitives.parts if part.mode == LINES]
    edges = np.concatenate([np.empty((0, 2), int), *lines])
    mesh = mesh_from_polygons(
        gltf_mesh["name"].text(""),
        take_rows(layers.positions, kept),
        faces.offsets,
        corner_vertices,
        edges[edges[:, 0] != edges[:, 1]],
    )
    check_geometry(mesh)
    record = MeshRecord(mesh, inferred=faces.inferred_count, is_bound=is_bound)
    if faces.degenerate_count:
        record.losses.append(f"{faces.degenerate_count} triangles that use one vertex twice were left out")
    if faces.divided_count:
        record.losses.append(
            f"{faces.divided_count} polygons with holes or inner vertices became several faces each"
        )
    layers.add_to(record, Sources(kept, faces.corners, faces.parts), marks_edges=bool(options.rebuild))
    check_layers(mesh)
    return record
