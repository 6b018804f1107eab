"""Reads the implicit layer: polygons from triangle order, and all else from the primitives' attributes."""

import numpy as np

from ...mesh.arrays import Array, Ragged, have_distinct_corners, offsets_from_sizes
from ...mesh.check import check_mesh
from ...mesh.fans import polygons_from_fans
from ...mesh.polygons import mesh_from_polygons
from ...storage.json_tree import JsonNode
from .drawn_layers import DrawnLayers, Sources
from .options import ReadOptions
from .primitives import LINES, Primitives
from .record import MeshRecord
from .storage import Document


def read_fans(
    gltf_mesh: JsonNode, document: Document, options: ReadOptions, has_fans: list[bool]
) -> MeshRecord:
    """`has_fans` is for each primitive. One without keeps its triangles."""
    primitives = Primitives.read(gltf_mesh, document)
    layers = DrawnLayers(gltf_mesh, primitives, options)
    kept = vertex_ids = np.arange(primitives.vertex_count)
    if options.merge_vertices:
        kept, vertex_ids = _merge(layers.vertex_data())

    faces = _Faces(primitives, vertex_ids, has_fans)
    lines = [vertex_ids[part.indices].reshape(-1, 2) for part in primitives.parts if part.mode == LINES]
    edges = np.concatenate([np.empty((0, 2), int), *lines])
    mesh = mesh_from_polygons(
        gltf_mesh["name"].text(""),
        layers.positions[kept],
        faces.offsets,
        vertex_ids[faces.corners],
        edges[edges[:, 0] != edges[:, 1]],
    )
    check_mesh(mesh)
    record = MeshRecord(mesh)
    if faces.collapsed:
        record.losses.append(f"{faces.collapsed} triangles that use one vertex twice were left out")
    layers.add_to(record, Sources(kept, faces.corners, faces.parts))
    check_mesh(mesh)
    return record


class _Faces:
    """The polygons of all primitives, with corners as joined glTF vertices."""

    def __init__(self, primitives: Primitives, vertex_ids: Array, has_fans: list[bool]) -> None:
        sizes, corners = [np.empty(0, np.int32)], [np.empty(0, np.int32)]
        self.collapsed = 0
        for part, is_fans in zip(primitives.parts, has_fans, strict=True):
            ids = vertex_ids[part.triangles]
            triangles = part.triangles[have_distinct_corners(ids)]
            self.collapsed += len(ids) - len(triangles)
            polygons = (
                polygons_from_fans(triangles, vertex_ids)
                if is_fans
                else Ragged(np.arange(0, triangles.size + 1, 3, dtype=np.int32), triangles.ravel())
            )
            sizes.append(np.diff(polygons.offsets))
            corners.append(polygons.values)
        self.parts = np.repeat(np.arange(len(has_fans)), [len(each) for each in sizes[1:]])
        self.offsets = offsets_from_sizes(np.concatenate(sizes))
        self.corners = np.concatenate(corners)


def _merge(vertex_data: list[Array]) -> tuple[Array, Array]:
    """One glTF vertex for each set of equal ones, and for each glTF vertex its set."""
    _, kept, vertex_ids = np.unique(
        np.hstack(vertex_data) + 0.0, axis=0, return_index=True, return_inverse=True
    )
    return kept, vertex_ids.ravel()
