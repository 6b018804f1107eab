"""Takes a mesh's corners, positions, UVs and normals from its primitives, with patches where they differ."""

from dataclasses import replace
from typing import Any

import numpy as np

from ....mesh import Attribute, AttributeType, Domain, Mesh
from ....mesh.arrays import Array, Floats, Indices, finite, pick, rows_that_differ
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
from .corners import DrawnVertices, Fans, among_all, match_corners, read_corners, write_corners

# The stock exporter rounds normals to four places.
_NORMAL_TOLERANCE = 3e-4


def write_with_primitives(
    record: MeshRecord, y_up: bool, drawn: DrawnVertices, fans: Fans, store: Store
) -> dict[str, Any] | None:
    """None, with nothing stored, if the primitives lack a vertex that a face uses."""
    mesh, corners = record.mesh, among_all(fans, drawn)
    vertices = np.full(len(drawn.positions), -1, np.int32)
    vertices[corners] = fans.mesh.corner_vertices
    if mesh.corner_vertices is fans.mesh.corner_vertices:
        members = write_corners(mesh, drawn, corners, store)
    elif (corners := match_corners(mesh, drawn, vertices)).min() >= 0:
        members = {"corners": store(corners)}
    else:
        return None
    positions = _positions(len(mesh.positions), vertices, drawn, y_up)
    members |= write_faces(mesh, store) | write_edges(mesh, store)
    members["vertices"] = store(vertices)
    members["positions"] = write_patch(mesh.positions, rows_that_differ(mesh.positions, positions), store)
    members["attributes"], uv_maps = [], mesh.uv_maps
    for name, attribute in mesh.attributes.items():
        uvs = drawn.layer(key := f"TEXCOORD_{uv_maps.index(name)}", 2) if attribute.is_uv_map else None
        if uvs is None:
            members["attributes"].append(write_attribute(name, attribute, store))
        else:
            changed = uvs_that_change(attribute.values, pick(flip_v(uvs), corners))
            members["attributes"].append(
                {"name": name, "from": key, "patch": write_patch(attribute.values, changed, store)}
            )
    if (normals := mesh.custom_normals) is not None:
        gaps = np.abs(normals - _normals(drawn, corners, y_up, record.skin_matrix))
        members["customNormals"] = write_patch(normals, ~(gaps.max(axis=1) <= _NORMAL_TOLERANCE), store)
    return members


def read_with_primitives(
    members: JsonNode, y_up: bool, skin_matrix: Array | None, drawn: DrawnVertices, load: Load
) -> Mesh:
    counts, offsets = read_faces(members, load)
    nothing = np.empty(0, np.int32)
    mesh = Mesh("", np.empty((0, 3), np.float32), nothing, offsets, nothing, nothing)
    stored = {
        each["name"].text(): read_attribute(each, counts, load)
        for each in members["attributes"]
        if not each["from"]
    }
    slots = typed_attribute(replace(mesh, attributes=stored), MATERIAL_INDEX, Domain.FACE, AttributeType.INT)
    corners = read_corners(
        members, replace(mesh, attributes={MATERIAL_INDEX: slots} if slots else {}), drawn, load
    )
    vertices = load(members["vertices"], np.int32, len(drawn.positions), 1)
    check_range(members["vertices"], vertices + 1, counts[Domain.VERTEX] + 1)
    patched = members["positions"]["count"].index(default=0)
    if patched:  # Before memory is taken for so many.
        load(members["positions"]["values"], np.uint8, 12 * patched, 1)
    if counts[Domain.VERTEX] > len(vertices) + patched:
        raise members["counts"].error("has more vertices than the file holds")
    mesh.positions = read_patched(
        _positions(counts[Domain.VERTEX], vertices, drawn, y_up), members["positions"], load
    )
    mesh.corner_vertices = pick(vertices, corners)
    mesh.edges, mesh.corner_edges = read_edges(
        members, load, counts[Domain.EDGE], offsets, mesh.corner_vertices
    )
    for each in members["attributes"]:
        name = each["name"].text()
        mesh.attributes[name] = _read_uv_map(each, drawn, corners, load) if each["from"] else stored[name]
    if members["customNormals"]:
        mesh.custom_normals = read_patched(
            _normals(drawn, corners, y_up, skin_matrix), members["customNormals"], load
        )
    return mesh


def _positions(count: int, vertices: Indices, drawn: DrawnVertices, y_up: bool) -> Floats:
    """Each vertex takes its last glTF vertex. One that has none is NaN, so that it is always in the patch."""
    sources = np.full(count + 1, -1, np.int32)  # The last takes the glTF vertices that no corner has.
    np.maximum.at(sources, vertices, np.arange(len(vertices), dtype=np.int32))
    positions = from_file_axes(pick(drawn.positions, sources[:-1].clip(min=0)), y_up)
    positions[sources[:-1] < 0] = np.nan
    return positions


def _normals(drawn: DrawnVertices, corners: Indices, y_up: bool, skin_matrix: Array | None) -> Floats:
    normals = drawn.layer("NORMAL", 3)
    if normals is None:
        return np.zeros((len(corners), 3), np.float32)
    normals = unit_vectors(from_file_axes(finite(normals), y_up))
    return pick(
        normals if skin_matrix is None else transform_normals(normals, np.linalg.pinv(skin_matrix)), corners
    )


def _read_uv_map(node: JsonNode, drawn: DrawnVertices, corners: Indices, load: Load) -> Attribute:
    if (uvs := drawn.layer(node["from"].text(), 2)) is None:
        raise node["from"].error("must be two floats in every primitive")
    return Attribute(
        Domain.CORNER, AttributeType.FLOAT2, read_patched(pick(flip_v(uvs), corners), node["patch"], load)
    )
