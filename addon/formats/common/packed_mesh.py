"""A whole mesh in few bytes, for the array codec. What follows from other arrays is left out."""

from typing import Any

import numpy as np

from ...mesh import Attribute, AttributeType, Domain, Mesh, check_mesh
from ...mesh.arrays import Array, Indices, next_values, offsets_from_sizes
from ...mesh.model import ATTRIBUTE_TYPES, DOMAINS
from ...scene.stacks import PackedMesh
from ...storage.array_codec import ArrayReader, ArrayWriter
from ...storage.json_tree import JsonNode
from ...storage.limits import MAX_STRING_BYTES
from ...storage.packing import Load, Store, check_range
from .mesh_extras import read_mesh_extras, read_vertex_groups, write_mesh_extras, write_vertex_groups


def pack_mesh(mesh: Mesh) -> PackedMesh:
    arrays = ArrayWriter()
    members = write_arrays(mesh, arrays.store) | write_mesh_extras(mesh, arrays.store)
    if mesh.vertex_groups:
        members["vertexGroups"] = write_vertex_groups(mesh, arrays.store)
    return PackedMesh(mesh.name, [name or "" for name in mesh.material_slots], members, arrays.finish())


def unpack_mesh(packed: PackedMesh) -> Mesh:
    """Raises FormatError or MeshError; a result is checked."""
    members, load = JsonNode(packed.members, "its cage"), ArrayReader(packed.data, "its cage").load
    mesh = read_arrays(members, load)
    mesh.name, mesh.material_slots = packed.name, [name or None for name in packed.materials]
    mesh.vertex_groups = read_vertex_groups(members["vertexGroups"], load)
    read_mesh_extras(mesh, members, load)
    check_mesh(mesh)
    return mesh


def write_arrays(mesh: Mesh, store: Store) -> dict[str, Any]:
    members = write_faces(mesh, store) | write_edges(mesh, store)
    members |= {
        "positions": store(mesh.positions),
        "cornerVertices": store(mesh.corner_vertices),
        "attributes": [write_attribute(name, each, store) for name, each in mesh.attributes.items()],
    }
    return members | ({} if mesh.custom_normals is None else {"customNormals": store(mesh.custom_normals)})


def read_arrays(members: JsonNode, load: Load) -> Mesh:
    counts, offsets = read_faces(members, load)
    positions = load(members["positions"], np.float32, counts[Domain.VERTEX], 3)
    corner_vertices = load(members["cornerVertices"], np.int32, counts[Domain.CORNER], 1)
    edges, corner_edges = read_edges(members, load, counts[Domain.EDGE], offsets, corner_vertices)
    mesh = Mesh("", positions, edges, offsets, corner_vertices, corner_edges)
    mesh.attributes = {
        each["name"].text(): read_attribute(each, counts, load) for each in members["attributes"]
    }
    if members["customNormals"]:
        mesh.custom_normals = load(members["customNormals"], np.float32, counts[Domain.CORNER], 3)
    return mesh


def write_faces(mesh: Mesh, store: Store) -> dict[str, Any]:
    return {"counts": [mesh.count(domain) for domain in Domain], "faceSizes": store(mesh.face_sizes)}


def read_faces(members: JsonNode, load: Load) -> tuple[dict[Domain, int], Indices]:
    """The size of each domain, and where each face starts."""
    counts = {
        domain: each.index()
        for domain, each in zip(Domain, members["counts"].sized(len(Domain)), strict=True)
    }
    sizes = load(members["faceSizes"], np.int32, counts[Domain.FACE], 1)
    if sizes.min(initial=1) < 1 or sizes.sum(dtype=np.int64) != counts[Domain.CORNER]:
        raise members["faceSizes"].error(f"must be sizes that add up to {counts[Domain.CORNER]}")
    return counts, offsets_from_sizes(sizes)


def write_edges(mesh: Mesh, store: Store) -> dict[str, Any]:
    """An edge of a face needs only its direction."""
    is_loose = np.ones(len(mesh.edges), bool)
    is_loose[mesh.corner_edges] = False
    members = {
        "cornerEdges": store(mesh.corner_edges),
        "descends": store(mesh.edges[:, 0] > mesh.edges[:, 1]),
    }
    return members | ({"looseEdges": store(np.sort(mesh.edges[is_loose]))} if is_loose.any() else {})


def read_edges(
    members: JsonNode, load: Load, count: int, offsets: Indices, corner_vertices: Indices
) -> tuple[Array, Indices]:
    descends = load(members["descends"], np.bool_, count, 1)
    corner_edges = load(members["cornerEdges"], np.int32, len(corner_vertices), 1)
    check_range(members["cornerEdges"], corner_edges, count)
    following = next_values(corner_vertices, offsets)
    low, high = np.full((2, count), -1, np.int32)
    low[corner_edges], high[corner_edges] = (
        np.minimum(corner_vertices, following),
        np.maximum(corner_vertices, following),
    )
    if len(loose := np.flatnonzero(high < 0)):
        low[loose], high[loose] = load(members["looseEdges"], np.int32, len(loose), 2).T
    return np.column_stack([np.where(descends, high, low), np.where(descends, low, high)]), corner_edges


def write_attribute(name: str, attribute: Attribute, store: Store) -> dict[str, Any]:
    members: dict[str, Any] = {"name": name, "domain": attribute.domain.value, "type": attribute.type.name}
    if attribute.type is AttributeType.STRING:
        members["length"] = attribute.values.shape[1]
    return members | {"values": store(attribute.values)}


def read_attribute(node: JsonNode, counts: dict[Domain, int], load: Load) -> Attribute:
    domain = node["domain"].choice(DOMAINS)
    kind = node["type"].choice(ATTRIBUTE_TYPES)
    width, rows = kind.width or node["length"].index(below=MAX_STRING_BYTES + 1), counts[domain]
    values = load(node["values"], kind.dtype, rows, width)
    return Attribute(domain, kind, values if kind.width else values.reshape(rows, width))
