"""Reads the implicit layer: polygons from triangle order, and all else from the primitives' attributes.

Layers get the names that Blender's own importer would give them.
"""

import re
from dataclasses import dataclass

import numpy as np

from ...mesh import ActiveLayers, Attribute, AttributeType, Domain, Mesh, ShapeKey, VertexGroup
from ...mesh.arrays import Array, Floats, group_by, offsets_from_sizes
from ...mesh.check import check_indices, check_mesh
from ...mesh.color import linear_to_bytes
from ...mesh.fans import polygons_from_fans
from ...mesh.model import MATERIAL_INDEX
from ...mesh.polygons import mesh_from_polygons
from ...mesh.shading import shade_like
from ..json_tree import JsonNode
from ..space import flip_v, from_file_axes
from .names import default_layer_name, target_names
from .primitives import LINES, TRIANGLES, Primitive, Primitives
from .record import MaterialLink, MeshRecord
from .storage import Document, Reference

_FLOAT_TYPES = {
    1: AttributeType.FLOAT,
    2: AttributeType.FLOAT2,
    3: AttributeType.FLOAT_VECTOR,
    4: AttributeType.FLOAT_COLOR,
    16: AttributeType.FLOAT4X4,
}


@dataclass(frozen=True)
class FanOptions:
    y_up: bool = True
    # Rejoin vertices that glTF split for their normals, UVs or colours.
    merge_vertices: bool = False
    # The bones of the skin that the mesh is shown with.
    joint_names: tuple[str, ...] = ()


def read_fans(gltf_mesh: JsonNode, document: Document, options: FanOptions) -> MeshRecord:
    primitives = Primitives.read(gltf_mesh, document)
    positions = from_file_axes(primitives.attribute("POSITION", 3).astype(np.float32), options.y_up)
    offsets = [
        from_file_axes(primitives.target_offsets(target).astype(np.float32), options.y_up)
        for target in range(primitives.target_count)
    ]
    joints, weights = _influences(primitives, len(options.joint_names))
    custom = {key: primitives.attribute(key) for key in primitives.attribute_keys if key.startswith("_")}

    kept = vertex_ids = np.arange(primitives.vertex_count)
    if options.merge_vertices:
        kept, vertex_ids = _merge([positions, *offsets, joints, weights, *custom.values()])

    faces = _Faces(primitives, vertex_ids)
    lines = [vertex_ids[part.indices].reshape(-1, 2) for part in primitives.parts if part.mode == LINES]
    edges = np.concatenate([np.empty((0, 2), int), *lines])
    mesh = mesh_from_polygons(
        gltf_mesh["name"].text(""),
        positions[kept],
        faces.offsets,
        vertex_ids[faces.corners],
        edges[edges[:, 0] != edges[:, 1]],
    )
    record = MeshRecord(mesh)
    if faces.collapsed:
        record.losses.append(f"{faces.collapsed} triangles that use one vertex twice were left out")
    _add_layers(mesh, primitives, faces.corners, kept)
    _add_custom_attributes(record, {key: values[kept] for key, values in custom.items()})
    normals = primitives.attribute("NORMAL", 3).astype(np.float32)[faces.corners]
    shade_like(mesh, from_file_axes(normals, options.y_up))
    _add_materials(record, primitives.parts, faces.counts)
    _add_vertex_groups(mesh, options.joint_names, joints[kept], weights[kept])
    _add_shape_keys(record, gltf_mesh, [each[kept] for each in offsets])
    check_mesh(mesh)
    return record


class _Faces:
    """The polygons of all primitives, with corners as joined glTF vertices."""

    def __init__(self, primitives: Primitives, vertex_ids: Array) -> None:
        sizes, corners = [np.empty(0, np.int32)], [np.empty(0, np.int32)]
        self.collapsed = 0
        for part in primitives.parts:
            triangles = (part.indices if part.mode == TRIANGLES else part.indices[:0]).reshape(-1, 3)
            ids = vertex_ids[triangles]
            whole = (ids != np.roll(ids, 1, axis=1)).all(axis=1)
            self.collapsed += int((~whole).sum())
            polygons = polygons_from_fans(triangles[whole], vertex_ids)
            sizes.append(np.diff(polygons.offsets))
            corners.append(polygons.values)
        self.counts = [len(each) for each in sizes[1:]]
        self.offsets = offsets_from_sizes(np.concatenate(sizes))
        self.corners = np.concatenate(corners)


def _merge(vertex_data: list[Array]) -> tuple[Array, Array]:
    """One glTF vertex for each set of equal ones, and for each glTF vertex its set."""
    _, kept, vertex_ids = np.unique(
        np.hstack(vertex_data) + 0.0, axis=0, return_index=True, return_inverse=True
    )
    return kept, vertex_ids.ravel()


def _numbered(primitives: Primitives, semantic: str) -> list[int]:
    matches = (re.fullmatch(rf"{semantic}_(0|[1-9][0-9]?)", key) for key in primitives.attribute_keys)
    return sorted(int(match[1]) for match in matches if match)


def _influences(primitives: Primitives, joint_count: int) -> tuple[Array, Floats]:
    sets = _numbered(primitives, "JOINTS") if joint_count else []
    none = np.empty((primitives.vertex_count, 0))
    joints = np.hstack([none, *(primitives.attribute(f"JOINTS_{n}", 4) for n in sets)]).astype(np.int64)
    weights = np.hstack([none, *(primitives.attribute(f"WEIGHTS_{n}", 4) for n in sets)]).astype(np.float32)
    check_indices(np.where(weights != 0, joints, 0), joint_count, "vertex", "a joint")
    return joints, weights


def _add_layers(mesh: Mesh, primitives: Primitives, corners: Array, kept: Array) -> None:
    for number in _numbered(primitives, "TEXCOORD"):
        uvs = flip_v(primitives.attribute(f"TEXCOORD_{number}", 2).astype(np.float32)[corners])
        mesh.attributes[default_layer_name("TEXCOORD", number)] = Attribute(
            Domain.CORNER, AttributeType.FLOAT2, uvs
        )
    # Lines and points have no corners to hold their colours.
    only_faces = all(part.mode == TRIANGLES for part in primitives.parts)
    domain, rows = (Domain.CORNER, corners) if only_faces else (Domain.VERTEX, kept)
    for number in _numbered(primitives, "COLOR"):
        colors = linear_to_bytes(primitives.attribute(f"COLOR_{number}", 4, fill=1)[rows])
        mesh.attributes[default_layer_name("COLOR", number)] = Attribute(
            domain, AttributeType.BYTE_COLOR, colors
        )
    mesh.active = ActiveLayers.first_of(mesh)


def _add_custom_attributes(record: MeshRecord, custom: dict[str, Array]) -> None:
    for key, values in custom.items():
        kind = _FLOAT_TYPES.get(values.shape[1])
        if kind is None:
            record.losses.append(f"attribute {key} has {values.shape[1]} components and was left out")
            continue
        floats = (values[:, 0] if kind.width == 1 else values).astype(np.float32)
        record.mesh.attributes[key] = Attribute(Domain.VERTEX, kind, floats)


def _add_materials(record: MeshRecord, parts: list[Primitive], face_counts: list[int]) -> None:
    """One slot for each material, as glTF draws it: tinted by the first colour where there is one."""
    uses = [
        (
            part.node["material"].index() if part.node["material"] else None,
            bool(part.node["attributes"]["COLOR_0"]),
        )
        for part in parts
    ]
    slots = list(dict.fromkeys(uses))
    if slots == [(None, False)]:
        return
    record.mesh.material_slots = [None] * len(slots)
    record.materials = {
        slot: MaterialLink(Reference(material), color="" if tinted else None)
        for slot, (material, tinted) in enumerate(slots)
        if material is not None or tinted
    }
    record.primitive_slots = [slots.index(use) for use in uses]
    face_slots = np.repeat(np.array(record.primitive_slots, np.int32), face_counts)
    record.mesh.attributes[MATERIAL_INDEX] = Attribute(Domain.FACE, AttributeType.INT, face_slots)


def _add_vertex_groups(mesh: Mesh, names: tuple[str, ...], joints: Array, weights: Floats) -> None:
    vertices, columns = np.nonzero(weights)
    offsets, order = group_by(joints[vertices, columns], len(names))
    for joint, name in enumerate(names):
        rows = order[offsets[joint] : offsets[joint + 1]]
        members, first = np.unique(vertices[rows], return_index=True)
        chosen = rows[first]
        mesh.vertex_groups.append(
            VertexGroup(name, members.astype(np.int32), weights[members, columns[chosen]])
        )


def _add_shape_keys(record: MeshRecord, gltf_mesh: JsonNode, offsets: list[Floats]) -> None:
    if not offsets:
        return
    mesh, names = record.mesh, target_names(gltf_mesh)
    mesh.shape_keys.append(ShapeKey("Basis", mesh.positions))
    for target, offset in enumerate(offsets):
        name = names[target] if target < len(names) and names[target] else f"target_{target}"
        mesh.shape_keys.append(ShapeKey(name, mesh.positions + offset))
    record.target_keys = list(range(1, len(mesh.shape_keys)))
