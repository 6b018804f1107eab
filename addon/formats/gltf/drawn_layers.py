"""Gives a mesh what its primitives draw: UVs, colours, shading, materials, weights and morph targets.

Layers get the names that Blender's own importer would give them.
"""

import re
from typing import NamedTuple

import numpy as np

from ...mesh import ActiveLayers, Attribute, AttributeType, Domain, Mesh, ShapeKey, VertexGroup
from ...mesh.arrays import Array, Floats, group_by, take_rows
from ...mesh.check import check_indices
from ...mesh.color import linear_to_bytes
from ...mesh.model import MATERIAL_INDEX, SHARP_FACE
from ...mesh.rebuild.marks import EdgeMarker
from ...mesh.shading import set_shading_from_normals
from ...storage.json_tree import JsonNode
from ..common.space import flip_v, from_file_axes
from .names import default_layer_name, target_names
from .options import ReadOptions
from .primitives import TRIANGLES, Primitives
from .record import MaterialLink, MeshRecord
from .storage import Reference

# The attribute type for floats with each number of components.
FLOAT_TYPES = {
    1: AttributeType.FLOAT,
    2: AttributeType.FLOAT2,
    3: AttributeType.FLOAT_VECTOR,
    4: AttributeType.FLOAT_COLOR,
    16: AttributeType.FLOAT4X4,
}


class Sources(NamedTuple):
    """Says where in the primitives each element of a mesh is drawn.

    `vertices` and `corners` hold a joined glTF vertex, or -1 for none. `faces` holds a primitive's index.
    """

    vertices: Array
    corners: Array
    faces: Array


class DrawnLayers:
    """The vertex data of a mesh's primitives, with a row for each joined glTF vertex, in Blender's axes."""

    def __init__(self, gltf_mesh: JsonNode, primitives: Primitives, options: ReadOptions) -> None:
        self._gltf_mesh = gltf_mesh
        self._primitives = primitives
        self._options = options
        self.positions = self._to_blender_axes(primitives.attribute("POSITION", 3))
        self._target_offsets = [
            self._to_blender_axes(primitives.target_offsets(target))
            for target in range(primitives.target_count)
        ]
        self._joints, self._weights = self._read_joints_and_weights()
        self._has_only_faces = all(part.mode == TRIANGLES for part in primitives.parts)
        self._custom_attributes = {
            key: primitives.attribute(key) for key in primitives.attribute_keys if key.startswith("_")
        }

    def normals(self) -> Floats:
        """Returns the normal of each glTF vertex, or zero where it has none."""
        return self._to_blender_axes(self._primitives.attribute("NORMAL", 3))

    def vertex_data(self) -> list[Array]:
        """Returns the arrays that Blender keeps on vertices. glTF vertices that differ here cannot merge."""
        colors = [] if self._has_only_faces else self._read_sets("COLOR", 4)
        custom = self._custom_attributes.values()
        return [self.positions, *self._target_offsets, self._joints, self._weights, *custom, *colors]

    def corner_data(self) -> list[Array]:
        """Returns the arrays that Blender keeps on face corners: normals, UVs and colours."""
        return [self.normals(), *self._read_sets("TEXCOORD", 2), *self._read_sets("COLOR", 4)]

    def add_to(self, record: MeshRecord, sources: Sources, marks_edges: bool = False) -> None:
        """Adds all the drawn data to the record's mesh. Layers and shading that it already has are kept.

        With `marks_edges`, seams and sharp edges are inferred from where the UVs and normals are split.
        """
        mesh = record.mesh
        layers = self._uv_maps(sources) | self._colors(sources) | self._custom_layers(record, sources)
        mesh.attributes = layers | mesh.attributes
        mesh.active = ActiveLayers.first_of(mesh)
        if marks_edges and len(sources.corners):
            marks = EdgeMarker(mesh, sources.corners)
            marks.add_seams()
            marks.add_shading(_gather(self.normals(), sources.corners))
        elif mesh.custom_normals is None and SHARP_FACE not in mesh.attributes:
            set_shading_from_normals(mesh, _gather(self.normals(), sources.corners))
        self.add_materials(record, sources.faces)
        self._add_vertex_groups(mesh, sources.vertices)
        self._add_shape_keys(record, sources.vertices)

    def _to_blender_axes(self, vectors: Array) -> Floats:
        return from_file_axes(vectors.astype(np.float32), self._options.y_up)

    def _set_numbers(self, semantic: str) -> list[int]:
        """Returns each n for which a primitive has the attribute `<semantic>_<n>`, in ascending order."""
        keys = self._primitives.attribute_keys
        matches = (re.fullmatch(rf"{semantic}_(0|[1-9][0-9]?)", key) for key in keys)
        return sorted(int(match[1]) for match in matches if match)

    def _read_sets(self, semantic: str, width: int) -> list[Array]:
        """Reads every numbered set of an attribute, such as TEXCOORD_0 and TEXCOORD_1."""
        numbers = self._set_numbers(semantic)
        return [self._primitives.attribute(f"{semantic}_{number}", width) for number in numbers]

    def _read_joints_and_weights(self) -> tuple[Array, Floats]:
        """Reads the skin's influences, with all sets side by side. Without a skin there are no columns."""
        joint_count = len(self._options.joint_names)
        numbers = self._set_numbers("JOINTS") if joint_count else []
        no_columns = np.empty((self._primitives.vertex_count, 0))

        def read_columns(semantic: str) -> Array:
            sets = [self._primitives.attribute(f"{semantic}_{number}", 4) for number in numbers]
            return np.hstack([no_columns, *sets])

        joints = read_columns("JOINTS")
        weights = read_columns("WEIGHTS")
        joints = np.where(weights != 0, joints, 0).astype(np.int64)
        check_indices(joints, joint_count, "vertex", "a joint")
        return joints, weights.astype(np.float32)

    def _uv_maps(self, sources: Sources) -> dict[str, Attribute]:
        layers = {}
        for number in self._set_numbers("TEXCOORD"):
            uvs = self._primitives.attribute(f"TEXCOORD_{number}", 2).astype(np.float32)
            uvs = _gather(uvs, sources.corners)
            name = default_layer_name("TEXCOORD", number)
            layers[name] = Attribute(Domain.CORNER, AttributeType.FLOAT2, flip_v(uvs))
        return layers

    def _colors(self, sources: Sources) -> dict[str, Attribute]:
        # Lines and points have no corners to hold their colours.
        domain = Domain.CORNER if self._has_only_faces else Domain.VERTEX
        gltf_vertices = sources.corners if self._has_only_faces else sources.vertices
        layers = {}
        for number in self._set_numbers("COLOR"):
            colors = _gather(self._primitives.attribute(f"COLOR_{number}", 4, fill=1), gltf_vertices)
            name = default_layer_name("COLOR", number)
            layers[name] = Attribute(domain, AttributeType.BYTE_COLOR, linear_to_bytes(colors))
        return layers

    def _custom_layers(self, record: MeshRecord, sources: Sources) -> dict[str, Attribute]:
        """Returns a float vertex attribute for each glTF attribute whose key starts with an underscore."""
        layers = {}
        for key, values in self._custom_attributes.items():
            width = values.shape[1]
            if width not in FLOAT_TYPES:
                record.losses.append(f"attribute {key} has {width} components and was left out")
                continue
            floats = _gather(values, sources.vertices).astype(np.float32)
            layers[key] = Attribute(Domain.VERTEX, FLOAT_TYPES[width], floats[:, 0] if width == 1 else floats)
        return layers

    def add_materials(self, record: MeshRecord, face_parts: Array) -> None:
        """Adds material slots, and assigns faces to them. `face_parts` has the primitive of each face.

        glTF tints a material by COLOR_0, so a material that is drawn with and without colours gets two slots.
        """
        looks = [_material_and_tint(part.node) for part in self._primitives.parts]
        slots = {look: slot for slot, look in enumerate(dict.fromkeys(looks))}
        if list(slots) == [(None, False)]:
            return
        record.mesh.material_slots = [None] * len(slots)
        record.materials = {
            slot: MaterialLink(Reference(material), color="" if is_tinted else None)
            for (material, is_tinted), slot in slots.items()
            if material is not None or is_tinted
        }
        record.primitive_slots = [slots[look] for look in looks]
        face_slots = np.array(record.primitive_slots, np.int32)[face_parts]
        record.mesh.attributes[MATERIAL_INDEX] = Attribute(Domain.FACE, AttributeType.INT, face_slots)

    def _add_vertex_groups(self, mesh: Mesh, gltf_vertices: Array) -> None:
        """Adds a vertex group for each joint. A vertex that lists a joint twice keeps the first weight."""
        names = self._options.joint_names
        joints = _gather(self._joints, gltf_vertices)
        weights = _gather(self._weights, gltf_vertices)
        vertices, columns = np.nonzero(weights)
        offsets, by_joint = group_by(joints[vertices, columns], len(names))
        for joint, name in enumerate(names):
            influences = by_joint[offsets[joint] : offsets[joint + 1]]
            members, first = np.unique(vertices[influences], return_index=True)
            member_weights = weights[members, columns[influences[first]]]
            mesh.vertex_groups.append(VertexGroup(name, members.astype(np.int32), member_weights))

    def _add_shape_keys(self, record: MeshRecord, gltf_vertices: Array) -> None:
        """Adds a basis and a shape key for each morph target, if there are any targets."""
        if not self._target_offsets:
            return
        mesh = record.mesh
        names = target_names(self._gltf_mesh)
        mesh.shape_keys.append(ShapeKey("Basis", mesh.positions))
        for target, offsets in enumerate(self._target_offsets):
            name = names[target] if target < len(names) and names[target] else f"target_{target}"
            mesh.shape_keys.append(ShapeKey(name, mesh.positions + _gather(offsets, gltf_vertices)))
        record.target_keys = list(range(1, len(mesh.shape_keys)))


def _material_and_tint(primitive: JsonNode) -> tuple[int | None, bool]:
    """Returns the index of a primitive's material, and whether vertex colours tint that material."""
    material = primitive["material"].index() if primitive["material"] else None
    return material, bool(primitive["attributes"]["COLOR_0"])


def _gather(values: Array, gltf_vertices: Array) -> Array:
    """Returns `values[gltf_vertices]`, with a row of zeros where the index is -1."""
    return take_rows(np.pad(values, ((0, 1), (0, 0))), gltf_vertices)
