"""Reads the extension as other programs write it.

Their meshes have no Polykeep extras, may be Y-up or Z-up, and may be split or repeated among the primitives.
"""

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
from ..primitives import Primitives, uses_draco
from ..record import MaterialLink, MeshRecord
from ..storage import Document, Reference
from .matching import match_triangles
from .objects import FACE_MATERIAL
from .tables import StoredTables
from .untyped import SMOOTH_KEYS, read_untyped


def read_foreign(
    all_tables: list[StoredTables], gltf_mesh: JsonNode, document: Document, options: ReadOptions
) -> MeshRecord:
    """Builds one mesh from the tables of all its extension objects.

    What the extension does not hold, such as materials and skins, comes from the triangles.
    """
    if any(map(uses_draco, gltf_mesh["primitives"])):
        raise FormatError("its triangles are compressed, so it cannot be matched to them")
    losses: list[str] = []
    mesh = _join_tables(all_tables, losses)
    mesh.name = gltf_mesh["name"].text("")

    primitives = Primitives.read(gltf_mesh, document)
    layers = DrawnLayers(gltf_mesh, primitives, options)
    # A cube fits its triangles in both axes. Then the smooth flags of the draft's own encoder decide.
    suggests_z_up = any(key in SMOOTH_KEYS for keys in all_tables[0].keys.values() for key in keys)
    try:
        sources = _match_and_orient(mesh, layers, primitives, in_gltf_space=not suggests_z_up)
    except FormatError as first_fault:
        try:
            sources = _match_and_orient(mesh, layers, primitives, in_gltf_space=suggests_z_up)
        except FormatError:
            raise first_fault from None

    record = MeshRecord(mesh, losses=list(dict.fromkeys(losses)))
    face_materials = mesh.attributes.pop(FACE_MATERIAL, None)
    layers.add_to(record, sources)
    if face_materials:
        # The column holds each material's index plus one.
        _assign_materials(record, face_materials.values - 1, options.material_count)
    check_mesh(mesh)
    return record


def _join_tables(all_tables: list[StoredTables], losses: list[str]) -> Mesh:
    """Joins the parts of a mesh, with their attributes. A part that repeats an earlier one is skipped."""
    parts: dict[tuple[bytes, ...], Mesh] = {}
    for tables in all_tables:
        part = tables.mesh
        check_mesh(part)
        geometry = (part.positions.tobytes(), part.face_offsets.tobytes(), part.corner_vertices.tobytes())
        if geometry not in parts:
            parts[geometry] = read_untyped(tables, losses)
    return join_parts(list(parts.values())) if len(parts) > 1 else all_tables[0].mesh


def _match_and_orient(
    mesh: Mesh, layers: DrawnLayers, primitives: Primitives, in_gltf_space: bool
) -> Sources:
    """Matches the mesh to its triangles and, only if they fit, converts it to Blender's axes and UVs.

    `in_gltf_space` is False for a mesh that needs no conversion, as the draft's own encoder writes it.
    """
    points = to_file_axes(layers.positions, in_gltf_space)
    sources = match_triangles(mesh, points, primitives)
    if in_gltf_space:
        mesh.positions = from_file_axes(mesh.positions)
        if mesh.custom_normals is not None:
            mesh.custom_normals = from_file_axes(mesh.custom_normals)
        for name in mesh.uv_maps:
            uv_map = mesh.attributes[name]
            mesh.attributes[name] = replace(uv_map, values=flip_v(uv_map.values))
    return sources


def _assign_materials(record: MeshRecord, materials: Array, material_count: int) -> None:
    """Gives each face the glTF material in `materials`. A face with -1 keeps its primitive's material."""
    mesh = record.mesh
    face_slots = mesh.face_slots.copy()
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
