"""Stores a whole mesh in few bytes, by leaving out the arrays that follow from others."""

from typing import Any

import numpy as np

from ...mesh import Attribute, AttributeType, Domain, Mesh, check_mesh
from ...mesh.arrays import Array, Indices, next_values, offsets_from_sizes
from ...mesh.model import ATTRIBUTE_TYPES, DOMAINS
from ...scene.records import Record
from ...storage.array_codec import ArrayReader, ArrayWriter
from ...storage.json_tree import JsonNode
from ...storage.limits import MAX_STRING_BYTES
from ...storage.packing import Load, Store, check_range
from .mesh_extras import read_mesh_extras, read_vertex_groups, write_mesh_extras, write_vertex_groups


def pack_mesh(mesh: Mesh) -> Record:
    """Returns a record whose data holds the mesh's arrays, and whose settings say where they are."""
    arrays = ArrayWriter()
    members = write_arrays(mesh, arrays.store) | write_mesh_extras(mesh, arrays.store)
    if mesh.vertex_groups:
        members["vertexGroups"] = write_vertex_groups(mesh, arrays.store)
    return Record(settings=members, data=arrays.finish())


def unpack_mesh(packed: Record, name: str, slot_count: int) -> Mesh:
    """Returns a checked mesh with empty material slots. Raises FormatError or MeshError."""
    members = JsonNode(packed.settings, "its cage")
    load = ArrayReader(packed.data, "its cage").load
    mesh = read_arrays(members, load)
    mesh.name = name
    mesh.material_slots = [None] * slot_count
    mesh.vertex_groups = read_vertex_groups(members["vertexGroups"], load)
    read_mesh_extras(mesh, members, load)
    check_mesh(mesh)
    return mesh


def write_arrays(mesh: Mesh, store: Store) -> dict[str, Any]:
    """Stores the mesh's geometry and attributes, and returns the JSON that refers to them."""
    members = write_faces(mesh, store) | write_edges(mesh, store)
    members["positions"] = store(mesh.positions)
    members["cornerVertices"] = store(mesh.corner_vertices)
    members["attributes"] = [
        write_attribute(name, attribute, store) for name, attribute in mesh.attributes.items()
    ]
    if mesh.custom_normals is not None:
        members["customNormals"] = store(mesh.custom_normals)
    return members


def read_arrays(members: JsonNode, load: Load) -> Mesh:
    """Returns the unchecked mesh that `write_arrays` has stored."""
    counts, offsets = read_faces(members, load)
    positions = load(members["positions"], np.float32, counts[Domain.VERTEX], 3)
    corner_vertices = load(members["cornerVertices"], np.int32, counts[Domain.CORNER], 1)
    edges, corner_edges = read_edges(members, load, counts[Domain.EDGE], offsets, corner_vertices)
    mesh = Mesh("", positions, edges, offsets, corner_vertices, corner_edges)
    mesh.attributes = {
        node["name"].text(): read_attribute(node, counts, load) for node in members["attributes"]
    }
    if members["customNormals"]:
        mesh.custom_normals = load(members["customNormals"], np.float32, counts[Domain.CORNER], 3)
    return mesh


def write_faces(mesh: Mesh, store: Store) -> dict[str, Any]:
    return {"counts": [mesh.count(domain) for domain in Domain], "faceSizes": store(mesh.face_sizes)}


def read_faces(members: JsonNode, load: Load) -> tuple[dict[Domain, int], Indices]:
    """Returns the number of elements in each domain, and the corner at which each face starts."""
    count_nodes = members["counts"].sized(len(Domain))
    counts = {domain: node.index() for domain, node in zip(Domain, count_nodes, strict=True)}
    sizes = load(members["faceSizes"], np.int32, counts[Domain.FACE], 1)
    if sizes.min(initial=1) < 1 or sizes.sum(dtype=np.int64) != counts[Domain.CORNER]:
        raise members["faceSizes"].error(f"must be sizes that add up to {counts[Domain.CORNER]}")
    return counts, offsets_from_sizes(sizes)


def write_edges(mesh: Mesh, store: Store) -> dict[str, Any]:
    """Stores the edges. The corners give the vertices of a face's edge, so it needs only its direction."""
    is_loose = np.ones(len(mesh.edges), bool)
    is_loose[mesh.corner_edges] = False
    members = {
        "cornerEdges": store(mesh.corner_edges),
        "descends": store(mesh.edges[:, 0] > mesh.edges[:, 1]),
    }
    if is_loose.any():
        members["looseEdges"] = store(np.sort(mesh.edges[is_loose]))
    return members


def read_edges(
    members: JsonNode, load: Load, count: int, offsets: Indices, corner_vertices: Indices
) -> tuple[Array, Indices]:
    """Returns the two vertices of each edge, and the edge of each corner."""
    descends = load(members["descends"], np.bool_, count, 1)
    corner_edges = load(members["cornerEdges"], np.int32, len(corner_vertices), 1)
    check_range(members["cornerEdges"], corner_edges, count)
    next_vertices = next_values(corner_vertices, offsets)
    low, high = np.full((2, count), -1, np.int32)
    low[corner_edges] = np.minimum(corner_vertices, next_vertices)
    high[corner_edges] = np.maximum(corner_vertices, next_vertices)
    loose = np.flatnonzero(high < 0)
    if len(loose):
        low[loose], high[loose] = load(members["looseEdges"], np.int32, len(loose), 2).T
    return np.column_stack([np.where(descends, high, low), np.where(descends, low, high)]), corner_edges


def write_attribute(name: str, attribute: Attribute, store: Store) -> dict[str, Any]:
    members: dict[str, Any] = {"name": name, "domain": attribute.domain.value, "type": attribute.type.name}
    if attribute.type is AttributeType.STRING:
        members["length"] = attribute.values.shape[1]
    return members | {"values": store(attribute.values)}


def read_attribute(node: JsonNode, counts: dict[Domain, int], load: Load) -> Attribute:
    domain = node["domain"].choice(DOMAINS)
    value_type = node["type"].choice(ATTRIBUTE_TYPES)
    rows = counts[domain]
    if value_type.width:
        return Attribute(domain, value_type, load(node["values"], value_type.dtype, rows, value_type.width))
    # Strings have no fixed width, and always have two dimensions.
    length = node["length"].index(below=MAX_STRING_BYTES + 1)
    values = load(node["values"], value_type.dtype, rows, length)
    return Attribute(domain, value_type, values.reshape(rows, length))
