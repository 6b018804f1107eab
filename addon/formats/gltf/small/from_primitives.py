"""Takes a mesh's corners, positions, UVs and normals from its primitives, with patches where they differ."""

from dataclasses import replace
from typing import Any

import numpy as np

from ....mesh import Attribute, AttributeType, Domain, Mesh
from ....mesh.arrays import Array, Floats, Indices, rows_that_differ, take_rows, zero_non_finite
from ....mesh.geometry import transform_normals, unit_vectors
from ....mesh.model import MATERIAL_INDEX, typed_attribute
from ....storage.json_tree import JsonNode
from ....storage.packing import Load, Store, check_range
from ....storage.patches import read_patched, write_patch
from ...common.packed_mesh import (
    read_attribute,
    read_edges,
    read_faces,
    write_attribute,
    write_edges,
    write_faces,
)
from ...common.space import flip_v, from_file_axes, uvs_that_change
from ..record import MeshRecord
from .corners import DrawnVertices, Fans, joined_corners, match_corners, read_corners, write_corners

# The stock exporter rounds normals to four places.
_NORMAL_TOLERANCE = 3e-4
_POSITION_BYTES = 12


def write_with_primitives(
    record: MeshRecord, y_up: bool, drawn: DrawnVertices, fans: Fans, store: Store
) -> dict[str, Any] | None:
    """Stores the parts of a mesh that cannot be taken from its primitives, and returns their JSON members.

    Returns None, and stores nothing, if the primitives lack a vertex that a face uses.
    """
    mesh = record.mesh
    # `corners` has the glTF vertex of each corner, and `vertices` the mesh vertex of each glTF vertex.
    corners = joined_corners(fans, drawn)
    vertices = np.full(len(drawn.positions), -1, np.int32)
    vertices[corners] = fans.mesh.corner_vertices
    if mesh.corner_vertices is fans.mesh.corner_vertices:
        members = write_corners(mesh, drawn, corners, store)
    else:
        # The primitives draw a repaired copy, whose fans say nothing about this mesh's corners.
        corners = match_corners(mesh, drawn, vertices)
        if corners.min() < 0:
            return None
        members = {"corners": store(corners)}
    positions = _drawn_positions(len(mesh.positions), vertices, drawn, y_up)
    members |= write_faces(mesh, store) | write_edges(mesh, store)
    members["vertices"] = store(vertices)
    members["positions"] = write_patch(mesh.positions, rows_that_differ(mesh.positions, positions), store)
    members["attributes"] = _write_attributes(mesh, drawn, corners, store)
    if mesh.custom_normals is not None:
        errors = np.abs(mesh.custom_normals - _drawn_normals(drawn, corners, y_up, record.skin_matrix))
        # NaN is never close, so it goes into the patch.
        is_close = errors.max(axis=1) <= _NORMAL_TOLERANCE
        members["customNormals"] = write_patch(mesh.custom_normals, ~is_close, store)
    return members


def _write_attributes(
    mesh: Mesh, drawn: DrawnVertices, corners: Indices, store: Store
) -> list[dict[str, Any]]:
    """Stores each attribute whole, except for the UV maps that the primitives have: those get a patch."""
    uv_keys = {name: f"TEXCOORD_{number}" for number, name in enumerate(mesh.uv_maps)}
    entries = []
    for name, attribute in mesh.attributes.items():
        drawn_uvs = drawn.layer(uv_keys[name], 2) if name in uv_keys else None
        if drawn_uvs is None:
            entries.append(write_attribute(name, attribute, store))
        else:
            changed = uvs_that_change(attribute.values, take_rows(flip_v(drawn_uvs), corners))
            patch = write_patch(attribute.values, changed, store)
            entries.append({"name": name, "from": uv_keys[name], "patch": patch})
    return entries


def read_with_primitives(
    members: JsonNode, y_up: bool, skin_matrix: Array | None, drawn: DrawnVertices, load: Load
) -> Mesh:
    """Builds a mesh from its primitives and from what `write_with_primitives` stored."""
    counts, offsets = read_faces(members, load)
    empty = np.empty(0, np.int32)
    mesh = Mesh("", np.empty((0, 3), np.float32), empty, offsets, empty, empty)
    whole_attributes = {
        entry["name"].text(): read_attribute(entry, counts, load)
        for entry in members["attributes"]
        if not entry["from"]
    }
    corners = read_corners(members, _with_material_indices(mesh, whole_attributes), drawn, load)
    vertices = load(members["vertices"], np.int32, len(drawn.positions), 1)
    # A glTF vertex that no corner uses has -1.
    check_range(members["vertices"], vertices + 1, counts[Domain.VERTEX] + 1)
    _check_vertex_count(members, counts[Domain.VERTEX], len(vertices), load)
    positions = _drawn_positions(counts[Domain.VERTEX], vertices, drawn, y_up)
    mesh.positions = read_patched(positions, members["positions"], load)
    mesh.corner_vertices = take_rows(vertices, corners)
    mesh.edges, mesh.corner_edges = read_edges(
        members, load, counts[Domain.EDGE], offsets, mesh.corner_vertices
    )
    for entry in members["attributes"]:
        name = entry["name"].text()
        if entry["from"]:
            mesh.attributes[name] = _read_uv_map(entry, drawn, corners, load)
        else:
            mesh.attributes[name] = whole_attributes[name]
    if members["customNormals"]:
        normals = _drawn_normals(drawn, corners, y_up, skin_matrix)
        mesh.custom_normals = read_patched(normals, members["customNormals"], load)
    return mesh


def _with_material_indices(mesh: Mesh, attributes: dict[str, Attribute]) -> Mesh:
    """Returns a copy of the mesh with just the material indices from `attributes`, if they are valid."""
    with_all = replace(mesh, attributes=attributes)
    indices = typed_attribute(with_all, MATERIAL_INDEX, Domain.FACE, AttributeType.INT)
    return replace(mesh, attributes={MATERIAL_INDEX: indices} if indices else {})


def _check_vertex_count(members: JsonNode, vertex_count: int, drawn_count: int, load: Load) -> None:
    """Checks that the file has a position for each vertex, before memory is allocated for that many."""
    patched_count = members["positions"]["count"].index(default=0)
    if patched_count:
        # Loading fails if the patch is shorter than it claims.
        load(members["positions"]["values"], np.uint8, _POSITION_BYTES * patched_count, 1)
    if vertex_count > drawn_count + patched_count:
        raise members["counts"].error("has more vertices than the file holds")


def _drawn_positions(count: int, vertices: Indices, drawn: DrawnVertices, y_up: bool) -> Floats:
    """Returns the position of each mesh vertex's last glTF vertex, in Blender's axes.

    A vertex that is not drawn gets NaN, so that it is always in the patch.
    """
    # The extra entry at the end takes the glTF vertices that no corner uses, whose mesh vertex is -1.
    gltf_vertices = np.full(count + 1, -1, np.int32)
    np.maximum.at(gltf_vertices, vertices, np.arange(len(vertices), dtype=np.int32))
    gltf_vertices = gltf_vertices[:-1]
    positions = from_file_axes(take_rows(drawn.positions, gltf_vertices.clip(min=0)), y_up)
    positions[gltf_vertices < 0] = np.nan
    return positions


def _drawn_normals(drawn: DrawnVertices, corners: Indices, y_up: bool, skin_matrix: Array | None) -> Floats:
    """Returns the drawn normal of each corner, in the mesh's own space, or zeros if there are none."""
    normals = drawn.layer("NORMAL", 3)
    if normals is None:
        return np.zeros((len(corners), 3), np.float32)
    normals = unit_vectors(from_file_axes(zero_non_finite(normals), y_up))
    if skin_matrix is not None:
        normals = transform_normals(normals, np.linalg.pinv(skin_matrix))
    return take_rows(normals, corners)


def _read_uv_map(entry: JsonNode, drawn: DrawnVertices, corners: Indices, load: Load) -> Attribute:
    """Reads a UV map that is stored as a patch on a TEXCOORD attribute of the primitives."""
    drawn_uvs = drawn.layer(entry["from"].text(), 2)
    if drawn_uvs is None:
        raise entry["from"].error("must be two floats in every primitive")
    uvs = read_patched(take_rows(flip_v(drawn_uvs), corners), entry["patch"], load)
    return Attribute(Domain.CORNER, AttributeType.FLOAT2, uvs)
