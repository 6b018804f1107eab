"""Reads the extension as other programs write it: with no `extras.polykeep` to name and type its columns."""

import re

import numpy as np

from ....mesh import ActiveLayers, Attribute, AttributeType, Domain
from ....mesh.arrays import Array, Floats
from ....mesh.model import SHARP_EDGE, SHARP_FACE
from ...json_tree import FormatError, JsonNode
from ...space import flip_v, from_file_axes
from ..names import default_layer_name
from ..primitives import Primitives
from ..record import MaterialLink, MeshRecord
from ..storage import Document, Reference, read_array
from .attributes import NORMAL_KEY
from .tables import SECTIONS, StoredTables

_CREASE_NAMES = {Domain.VERTEX: "crease_vert", Domain.EDGE: "crease_edge"}


def read_untyped(
    extension: JsonNode, tables: StoredTables, gltf_mesh: JsonNode, document: Document
) -> MeshRecord:
    primitives = Primitives.read(gltf_mesh, document)
    if len(primitives.parts) != 1 or primitives.target_count or "JOINTS_0" in primitives.attribute_keys:
        raise extension.error("does not say how several materials, a skin or morph targets map onto it")
    mesh = tables.mesh
    record = MeshRecord(mesh)
    in_gltf_space = _is_in_gltf_space(mesh.positions, primitives.attribute("POSITION", 3).astype(np.float32))
    mesh.positions = from_file_axes(mesh.positions, in_gltf_space)

    def column(domain: Domain, key: str, kind: AttributeType) -> Attribute:
        node = tables.column(domain, key)
        return Attribute(
            domain, kind, read_array(node, document, kind.dtype, mesh.count(domain), kind.width or 1)
        )

    for domain, keys in tables.keys.items():
        for key in keys:
            numbered = re.fullmatch(r"(TEXCOORD|COLOR)_([0-9]{1,2})", key)
            name = default_layer_name(numbered[1], int(numbered[2])) if numbered else ""
            if numbered and numbered[1] == "TEXCOORD" and domain is Domain.CORNER:
                uvs = column(domain, key, AttributeType.FLOAT2).values
                mesh.attributes[name] = Attribute(
                    domain, AttributeType.FLOAT2, flip_v(uvs) if in_gltf_space else uvs
                )
            elif numbered and numbered[1] == "COLOR":
                mesh.attributes[name] = column(domain, key, AttributeType.FLOAT_COLOR)
            elif key == "_CREASE" and domain in _CREASE_NAMES:
                mesh.attributes[_CREASE_NAMES[domain]] = column(domain, key, AttributeType.FLOAT)
            elif key == "_SMOOTH" and domain is Domain.EDGE:
                smooth = column(domain, key, AttributeType.BOOLEAN).values
                mesh.attributes[SHARP_EDGE] = Attribute(domain, AttributeType.BOOLEAN, ~smooth)
            elif key == NORMAL_KEY and domain is Domain.CORNER:
                normals = column(domain, key, AttributeType.FLOAT_VECTOR).values
                mesh.custom_normals = from_file_axes(normals, in_gltf_space)
            elif key != "NORMAL":  # Vertex normals follow from the faces.
                record.losses.append(f"{SECTIONS[domain]} attribute {key} has no type and was left out")

    faces = extension["faces"]
    if isinstance(faces.value, dict) and faces["smooth"]:
        smooth = read_array(faces["smooth"], document, np.bool_, mesh.count(Domain.FACE))
        mesh.attributes[SHARP_FACE] = Attribute(Domain.FACE, AttributeType.BOOLEAN, ~smooth)
    mesh.active = ActiveLayers.first_of(mesh)
    if material := primitives.parts[0].node["material"]:
        mesh.material_slots = [None]
        record.materials = {0: MaterialLink(Reference(material.index()), color="" if mesh.colors else None)}
        record.primitive_slots = [0]
    return record


def _is_in_gltf_space(positions: Floats, drawn: Floats) -> bool:
    """The draft's own encoder leaves positions and UVs as Blender has them. The triangles tell."""
    for in_gltf_space, expected in ((True, drawn), (False, from_file_axes(drawn, True))):
        if np.isin(_row_keys(expected), _row_keys(positions)).all():
            return in_gltf_space
    raise FormatError("its vertices are not those of its triangles")


def _row_keys(points: Floats) -> Array:
    # Adding zero makes -0.0 equal 0.0.
    return np.ascontiguousarray(points + np.float32(0)).view("S12").ravel()
