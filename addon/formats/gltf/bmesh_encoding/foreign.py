"""Reads the extension as other programs write it: in parts or repeated, in either axes, with no extras."""

from dataclasses import replace

import numpy as np

from ....mesh import Attribute, AttributeType, Domain, Mesh, check_mesh
from ....mesh.arrays import Array
from ....mesh.join import join_parts
from ....mesh.model import MATERIAL_INDEX
from ....storage.json_tree import FormatError, JsonNode
from ...common.space import flip_v, from_file_axes, to_file_axes
from ..drawn_layers import DrawnLayers, Sources
from ..options import ReadOptions
from ..primitives import Primitives, is_compressed
from ..record import MaterialLink, MeshRecord
from ..storage import Document, Reference
from .matching import match_triangles
from .objects import FACE_MATERIAL
from .tables import StoredTables
from .untyped import SMOOTH_KEYS, read_untyped


def read_foreign(
    stored: list[StoredTables], gltf_mesh: JsonNode, document: Document, options: ReadOptions
) -> MeshRecord:
    """What the extension does not say, such as materials and skins, comes from the triangles."""
    if any(map(is_compressed, gltf_mesh["primitives"])):
        raise FormatError("its triangles are compressed, so it cannot be matched to them")
    losses: list[str] = []
    parts: dict[tuple[bytes, ...], Mesh] = {}
    for tables in stored:
        part = tables.mesh
        check_mesh(part)
        shape = tuple(each.tobytes() for each in (part.positions, part.face_offsets, part.corner_vertices))
        if shape not in parts:  # Else it repeats the whole.
            parts[shape] = read_untyped(tables, losses)
    mesh = join_parts(list(parts.values())) if len(parts) > 1 else stored[0].mesh
    mesh.name = gltf_mesh["name"].text("")

    primitives = Primitives.read(gltf_mesh, document)
    layers = DrawnLayers(gltf_mesh, primitives, options)
    # A cube fits its triangles in both axes. Then the smooth flags of the draft's own encoder decide.
    suggests_z_up = any(key in SMOOTH_KEYS for keys in stored[0].keys.values() for key in keys)
    try:
        sources = _match(mesh, layers, primitives, in_gltf_space=not suggests_z_up)
    except FormatError as first_fault:
        try:
            sources = _match(mesh, layers, primitives, in_gltf_space=suggests_z_up)
        except FormatError:
            raise first_fault from None

    record = MeshRecord(mesh, losses=list(dict.fromkeys(losses)))
    face_materials = mesh.attributes.pop(FACE_MATERIAL, None)
    layers.add_to(record, sources)
    if face_materials:
        _assign_materials(record, face_materials.values - 1, options.material_count)
    check_mesh(mesh)
    return record


def _match(mesh: Mesh, layers: DrawnLayers, primitives: Primitives, in_gltf_space: bool) -> Sources:
    """If the mesh fits, it is also brought to Blender's axes. The draft's encoder leaves it in those."""
    points = to_file_axes(layers.positions, in_gltf_space)
    sources = match_triangles(mesh, points, primitives)
    if in_gltf_space:
        mesh.positions = from_file_axes(mesh.positions)
        if mesh.custom_normals is not None:
            mesh.custom_normals = from_file_axes(mesh.custom_normals)
        for name in mesh.uv_maps:
            mesh.attributes[name] = replace(
                mesh.attributes[name], values=flip_v(mesh.attributes[name].values)
            )
    return sources


def _assign_materials(record: MeshRecord, materials: Array, material_count: int) -> None:
    """A face that names a material, and not -1, takes it in place of its primitive's."""
    mesh, face_slots = record.mesh, record.mesh.face_slots.copy()
    mesh.material_slots = mesh.material_slots or [None]
    slots = {link.material.index: slot for slot, link in record.materials.items()}
    is_known = (materials >= 0) & (materials < material_count)
    if unknown := np.count_nonzero(~is_known & (materials != -1)):
        record.losses.append(f"{unknown} faces name a material that the file lacks, and keep the drawn one")
    for material in np.unique(materials[is_known]).tolist():
        if material not in slots:
            slots[material] = len(mesh.material_slots)
            record.materials[slots[material]] = MaterialLink(Reference(material))
            mesh.material_slots.append(None)
        face_slots[materials == material] = slots[material]
    mesh.attributes[MATERIAL_INDEX] = Attribute(Domain.FACE, AttributeType.INT, face_slots)
