"""Gives a mesh what its primitives draw: UVs, colours, shading, materials, weights and morph targets.

Layers get the names that Blender's own importer would give them.
"""

import re
from typing import NamedTuple

import numpy as np

from ...mesh import ActiveLayers, Attribute, AttributeType, Domain, Mesh, ShapeKey, VertexGroup
from ...mesh.arrays import Array, Floats, group_by, pick
from ...mesh.check import check_indices
from ...mesh.color import linear_to_bytes
from ...mesh.model import MATERIAL_INDEX, SHARP_FACE
from ...mesh.rebuild.marks import Marks
from ...mesh.shading import shade_like
from ...storage.json_tree import JsonNode
from ..common.space import flip_v, from_file_axes
from .names import default_layer_name, target_names
from .options import ReadOptions
from .primitives import TRIANGLES, Primitives
from .record import MaterialLink, MeshRecord
from .storage import Reference

# By the number of components.
FLOAT_TYPES = {
    1: AttributeType.FLOAT,
    2: AttributeType.FLOAT2,
    3: AttributeType.FLOAT_VECTOR,
    4: AttributeType.FLOAT_COLOR,
    16: AttributeType.FLOAT4X4,
}


class Sources(NamedTuple):
    """The joined glTF vertex that draws each vertex and corner, or -1; and the primitive of each face."""

    vertices: Array
    corners: Array
    faces: Array


class DrawnLayers:
    def __init__(self, gltf_mesh: JsonNode, primitives: Primitives, options: ReadOptions) -> None:
        self._gltf_mesh = gltf_mesh
        self._primitives = primitives
        self._options = options
        self.positions = self._vectors(primitives.attribute("POSITION", 3))
        self._offsets = [self._vectors(primitives.target_offsets(n)) for n in range(primitives.target_count)]
        self._joints, self._weights = self._influences()
        self._has_only_faces = all(part.mode == TRIANGLES for part in primitives.parts)
        keys = primitives.attribute_keys
        self._custom = {key: primitives.attribute(key) for key in keys if key.startswith("_")}

    def normals(self) -> Floats:
        """Zero where there is none."""
        return self._vectors(self._primitives.attribute("NORMAL", 3))

    def vertex_data(self) -> list[Array]:
        """All that Blender keeps on a vertex, and not on its corners."""
        colors = [] if self._has_only_faces else self._sets("COLOR", 4)
        return [self.positions, *self._offsets, self._joints, self._weights, *self._custom.values(), *colors]

    def corner_data(self) -> list[Array]:
        return [self.normals(), *self._sets("TEXCOORD", 2), *self._sets("COLOR", 4)]

    def _sets(self, semantic: str, width: int) -> list[Array]:
        return [self._primitives.attribute(f"{semantic}_{n}", width) for n in self._numbered(semantic)]

    def add_to(self, record: MeshRecord, sources: Sources, marks_edges: bool = False) -> None:
        """Layers and shading that the mesh has already are kept."""
        mesh = record.mesh
        mesh.attributes = self._layers(sources) | self._custom_layers(record, sources) | mesh.attributes
        mesh.active = ActiveLayers.first_of(mesh)
        if marks_edges and len(sources.corners):
            marks = Marks(mesh, sources.corners)
            marks.add_seams()
            marks.add_shading(_rows(self.normals(), sources.corners))
        elif mesh.custom_normals is None and SHARP_FACE not in mesh.attributes:
            shade_like(mesh, _rows(self.normals(), sources.corners))
        self.add_materials(record, sources.faces)
        self._add_vertex_groups(mesh, sources.vertices)
        self._add_shape_keys(record, sources.vertices)

    def _vectors(self, values: Array) -> Floats:
        return from_file_axes(values.astype(np.float32), self._options.y_up)

    def _numbered(self, semantic: str) -> list[int]:
        keys = self._primitives.attribute_keys
        matches = (re.fullmatch(rf"{semantic}_(0|[1-9][0-9]?)", key) for key in keys)
        return sorted(int(match[1]) for match in matches if match)

    def _influences(self) -> tuple[Array, Floats]:
        primitives, joint_count = self._primitives, len(self._options.joint_names)
        sets = self._numbered("JOINTS") if joint_count else []
        none = np.empty((primitives.vertex_count, 0))
        joints, weights = (
            np.hstack([none, *(primitives.attribute(f"{semantic}_{n}", 4) for n in sets)])
            for semantic in ("JOINTS", "WEIGHTS")
        )
        joints = np.where(weights != 0, joints, 0).astype(np.int64)
        check_indices(joints, joint_count, "vertex", "a joint")
        return joints, weights.astype(np.float32)

    def _layers(self, sources: Sources) -> dict[str, Attribute]:
        primitives, layers = self._primitives, {}
        for number in self._numbered("TEXCOORD"):
            uvs = _rows(primitives.attribute(f"TEXCOORD_{number}", 2).astype(np.float32), sources.corners)
            layers[default_layer_name("TEXCOORD", number)] = Attribute(
                Domain.CORNER, AttributeType.FLOAT2, flip_v(uvs)
            )
        # Lines and points have no corners to hold their colours.
        domain, rows = (
            (Domain.CORNER, sources.corners) if self._has_only_faces else (Domain.VERTEX, sources.vertices)
        )
        for number in self._numbered("COLOR"):
            colors = linear_to_bytes(_rows(primitives.attribute(f"COLOR_{number}", 4, fill=1), rows))
            layers[default_layer_name("COLOR", number)] = Attribute(domain, AttributeType.BYTE_COLOR, colors)
        return layers

    def _custom_layers(self, record: MeshRecord, sources: Sources) -> dict[str, Attribute]:
        layers = {}
        for key, values in self._custom.items():
            kind = FLOAT_TYPES.get(values.shape[1])
            if kind is None:
                record.losses.append(f"attribute {key} has {values.shape[1]} components and was left out")
                continue
            floats = _rows(values, sources.vertices).astype(np.float32)
            layers[key] = Attribute(Domain.VERTEX, kind, floats[:, 0] if kind.width == 1 else floats)
        return layers

    def add_materials(self, record: MeshRecord, face_parts: Array) -> None:
        """One slot for each material, as glTF draws it: tinted by the first colour where there is one."""
        uses = [
            (
                part.node["material"].index() if part.node["material"] else None,
                bool(part.node["attributes"]["COLOR_0"]),
            )
            for part in self._primitives.parts
        ]
        slots = {use: slot for slot, use in enumerate(dict.fromkeys(uses))}
        if list(slots) == [(None, False)]:
            return
        record.mesh.material_slots = [None] * len(slots)
        record.materials = {
            slot: MaterialLink(Reference(material), color="" if tinted else None)
            for (material, tinted), slot in slots.items()
            if material is not None or tinted
        }
        record.primitive_slots = [slots[use] for use in uses]
        face_slots = np.array(record.primitive_slots, np.int32)[face_parts]
        record.mesh.attributes[MATERIAL_INDEX] = Attribute(Domain.FACE, AttributeType.INT, face_slots)

    def _add_vertex_groups(self, mesh: Mesh, sources: Array) -> None:
        names = self._options.joint_names
        joints, weights = _rows(self._joints, sources), _rows(self._weights, sources)
        vertices, columns = np.nonzero(weights)
        offsets, order = group_by(joints[vertices, columns], len(names))
        for joint, name in enumerate(names):
            rows = order[offsets[joint] : offsets[joint + 1]]
            members, first = np.unique(vertices[rows], return_index=True)
            mesh.vertex_groups.append(
                VertexGroup(name, members.astype(np.int32), weights[members, columns[rows[first]]])
            )

    def _add_shape_keys(self, record: MeshRecord, sources: Array) -> None:
        if not self._offsets:
            return
        mesh, names = record.mesh, target_names(self._gltf_mesh)
        mesh.shape_keys.append(ShapeKey("Basis", mesh.positions))
        for target, offsets in enumerate(self._offsets):
            name = names[target] if target < len(names) and names[target] else f"target_{target}"
            mesh.shape_keys.append(ShapeKey(name, mesh.positions + _rows(offsets, sources)))
        record.target_keys = list(range(1, len(mesh.shape_keys)))


def _rows(values: Array, sources: Array) -> Array:
    """A source of -1 takes the row of zeros at the end."""
    return pick(np.pad(values, ((0, 1), (0, 0))), sources)
