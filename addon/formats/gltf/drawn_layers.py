"""Gives a mesh what its primitives draw: UVs, colours, shading, materials, weights and morph targets.

Layers get the names that Blender's own importer would give them.
"""

from typing import NamedTuple

import numpy as np

from ...mesh import ActiveLayers, Attribute, AttributeType, Domain, ShapeKey
from ...mesh.arrays import Array, Floats, take_rows
from ...mesh.color import linear_to_bytes
from ...mesh.geometry import dot, transform_points
from ...mesh.model import MATERIAL_INDEX, SHARP_FACE
from ...mesh.rebuild.marks import EdgeMarker
from ...mesh.rebuild.triangles import Triangles
from ...mesh.shading import set_shading_from_normals
from ...storage.json_tree import JsonNode
from ..common.space import flip_v, from_file_axes
from .influences import Influences
from .morph_names import BASIS, shape_key_names
from .names import default_layer_name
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
        self._primitives = primitives
        self._options = options
        self.positions = self._to_blender_axes(primitives.attribute("POSITION", 3))
        self._key_names = shape_key_names(gltf_mesh, primitives, options.accessors)
        self._target_offsets = [
            self._to_blender_axes(primitives.target_offsets(target)) for target in self._key_names
        ]
        self._influences = Influences.read(primitives, len(options.joint_names))
        self._has_only_faces = all(part.mode == TRIANGLES for part in primitives.parts)
        self._custom_attributes = {
            key: primitives.attribute(key)
            for key in primitives.attribute_keys
            if key.startswith(("_", "KHR_"))
        }
        self._normals: Floats | None = None

    def normals(self) -> Floats:
        """Returns the normal of each glTF vertex, or zero where its primitive has none."""
        if self._normals is None:
            self._normals = self._to_blender_axes(self._primitives.attribute("NORMAL", 3))
            self._replace_zero_normals(self._normals)
        return self._normals

    def _replace_zero_normals(self, normals: Floats) -> None:
        """Gives a smooth normal to each vertex for which the file has a normal of zero length."""
        parts = [part for part in self._primitives.parts if part.node["attributes"]["NORMAL"]]
        is_zero = dot(normals, normals) == 0
        if parts and is_zero.any():
            rows = np.concatenate([part.triangles for part in parts])
            rows = rows[is_zero[rows].any(axis=1)]
            vertices = rows[is_zero[rows]]
            if len(vertices):
                normals[vertices] = Triangles(self.positions, rows).vertex_normals()[vertices]

    def bind(self, joint_matrices: Array) -> bool:
        """Moves the positions, the normals and the morph targets by the blend of their joints' matrices.

        Returns False, and moves nothing, if there are no weights or the positions would overflow.
        """
        if not self._influences.weights.size:
            return False
        matrices = self._influences.blend(joint_matrices)
        positions = transform_points(self.positions, matrices)
        if not np.isfinite(positions).all():
            return False
        normals = self.normals()
        self.positions = positions
        # Directions are not translated.
        matrices[:, :3, 3] = 0
        self._normals = transform_points(normals, matrices)
        self._target_offsets = [transform_points(offsets, matrices) for offsets in self._target_offsets]
        return True

    def vertex_data(self) -> list[Array]:
        """Returns the arrays that Blender keeps on vertices. glTF vertices that differ here cannot merge."""
        colors = [] if self._has_only_faces else self._read_sets("COLOR", 4)
        custom = self._custom_attributes.values()
        return [self.positions, *self._target_offsets, *self._influences, *custom, *colors]

    def blended_data(self) -> list[tuple[Array, float]]:
        """Returns each array that is blended across a triangle, with a change that is too small to see."""
        tiny = [*self._read_sets("TEXCOORD", 2), *self._target_offsets, *self._influences]
        small = [self.normals(), *self._read_sets("COLOR", 4), *self._custom_attributes.values()]
        return [(values, 1e-4) for values in tiny] + [(values, 5e-3) for values in small]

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
        influences = Influences(*(_gather(columns, sources.vertices) for columns in self._influences))
        mesh.vertex_groups += influences.vertex_groups(self._options.joint_names)
        self._add_shape_keys(record, sources.vertices)

    def _to_blender_axes(self, vectors: Array) -> Floats:
        return from_file_axes(vectors.astype(np.float32), self._options.y_up)

    def _read_sets(self, semantic: str, width: int) -> list[Array]:
        """Reads every numbered set of an attribute, such as TEXCOORD_0 and TEXCOORD_1."""
        numbers = self._primitives.set_numbers(semantic)
        return [self._primitives.attribute(f"{semantic}_{number}", width) for number in numbers]

    def _uv_maps(self, sources: Sources) -> dict[str, Attribute]:
        layers = {}
        for number in self._primitives.set_numbers("TEXCOORD"):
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
        for number in self._primitives.set_numbers("COLOR"):
            colors = _gather(self._primitives.attribute(f"COLOR_{number}", 4, fill=1), gltf_vertices)
            name = default_layer_name("COLOR", number)
            layers[name] = Attribute(domain, AttributeType.BYTE_COLOR, linear_to_bytes(colors))
        return layers

    def _custom_layers(self, record: MeshRecord, sources: Sources) -> dict[str, Attribute]:
        """Returns a vertex attribute for each glTF attribute that core glTF gives no meaning."""
        layers = {}
        for key, values in self._custom_attributes.items():
            width = values.shape[1]
            if width not in FLOAT_TYPES:
                record.losses.append(f"attribute {key} has {width} components and was left out")
                continue
            if width == 1 and values.dtype == np.uint8:
                numbers = _gather(values, sources.vertices)[:, 0].astype(np.int32)
                layers[key] = Attribute(Domain.VERTEX, AttributeType.INT, numbers)
                continue
            floats = _gather(values, sources.vertices).astype(np.float32)
            layers[key] = Attribute(Domain.VERTEX, FLOAT_TYPES[width], floats[:, 0] if width == 1 else floats)
        return layers

    def add_materials(self, record: MeshRecord, face_parts: Array) -> None:
        """Adds material slots, and assigns faces to them. `face_parts` has the primitive of each face.

        glTF tints a material by COLOR_0, so a material that is drawn with and without colours gets two slots.
        """
        looks = [_look(part.node, self._options.merge_material_slots) for part in self._primitives.parts]
        slots = {look: slot for slot, look in enumerate(dict.fromkeys(looks))}
        has_variants = any(
            part.node["extensions"]["KHR_materials_variants"] for part in self._primitives.parts
        )
        if not has_variants and all(look[:2] == (None, False) for look in looks):
            return
        record.mesh.material_slots = [None] * len(slots)
        record.materials = {
            slot: MaterialLink(Reference(material), color="" if is_tinted else None)
            for (material, is_tinted, _), slot in slots.items()
            if material is not None or is_tinted
        }
        record.primitive_slots = [slots[look] for look in looks]
        face_slots = np.array(record.primitive_slots, np.int32)[face_parts]
        record.mesh.attributes[MATERIAL_INDEX] = Attribute(Domain.FACE, AttributeType.INT, face_slots)

    def _add_shape_keys(self, record: MeshRecord, gltf_vertices: Array) -> None:
        """Adds a basis and a shape key for each morph target that moves positions, if there are any."""
        if not self._key_names:
            return
        mesh = record.mesh
        mesh.shape_keys.append(ShapeKey(BASIS, mesh.positions))
        record.target_keys = [None] * self._primitives.target_count
        for (target, name), offsets in zip(self._key_names.items(), self._target_offsets, strict=True):
            record.target_keys[target] = len(mesh.shape_keys)
            mesh.shape_keys.append(ShapeKey(name, mesh.positions + _gather(offsets, gltf_vertices)))


def _look(primitive: JsonNode, merges_slots: bool) -> tuple[int | None, bool, str]:
    """Returns a primitive's material, whether vertex colours tint it, and its path if it shares no slot."""
    material = primitive["material"].index() if primitive["material"] else None
    has_variants = primitive["extensions"]["KHR_materials_variants"]["mappings"]
    owner = "" if merges_slots and not has_variants else primitive.path
    return material, bool(primitive["attributes"]["COLOR_0"]), owner


def _gather(values: Array, gltf_vertices: Array) -> Array:
    """Returns `values[gltf_vertices]`, with a row of zeros where the index is -1."""
    return take_rows(np.pad(values, ((0, 1), (0, 0))), gltf_vertices)
