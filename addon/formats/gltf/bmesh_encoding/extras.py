"""Reads and writes the extension's `extras.polykeep`: the mesh data that the draft has no place for."""

from typing import Any

from ....storage.json_tree import JsonNode
from ....storage.packing import Load, Store
from ...common.mesh_extras import read_mesh_extras, read_vertex_groups, write_mesh_extras, write_vertex_groups
from ..record import MaterialLink, MeshRecord
from ..storage import Reference


def write_extras(record: MeshRecord, store: Store) -> dict[str, Any]:
    """Returns the members for materials, vertex groups, shape keys and settings. Empty ones are left out."""
    mesh = record.mesh
    members = {
        "materialSlots": [
            None if name is None else {"name": name} | write_link(record.materials.get(slot))
            for slot, name in enumerate(mesh.material_slots)
        ],
        "objectMaterials": [
            {"slot": slot} | write_link(link) for slot, link in record.object_materials.items()
        ],
        "variantMaterials": [{"drawn": drawn} | write_link(link) for drawn, link in record.variant_materials],
        "vertexGroups": write_vertex_groups(mesh, store),
    }
    return write_mesh_extras(mesh, store) | {key: value for key, value in members.items() if value}


def read_extras(record: MeshRecord, extras: JsonNode, load: Load) -> None:
    """Reads into `record` what `write_extras` wrote."""
    mesh = record.mesh
    slots = list(extras["materialSlots"])
    mesh.material_slots = [slot["name"].text() if slot else None for slot in slots]
    for slot, node in enumerate(slots):
        if link := read_link(node):
            record.materials[slot] = link
    record.object_materials = {
        node["slot"].index(below=len(slots)): read_link(node) for node in extras["objectMaterials"]
    }
    for node in extras["variantMaterials"]:
        if link := read_link(node):
            record.variant_materials.append((Reference(node["drawn"].index()), link))
    mesh.vertex_groups = read_vertex_groups(extras["vertexGroups"], load)
    read_mesh_extras(mesh, extras, load)


def write_link(link: MaterialLink | None) -> dict[str, Any]:
    """Returns the JSON members of a material link, or none if there is no link."""
    if link is None:
        return {}
    members: dict[str, Any] = {"material": link.material}
    if link.uv_maps:
        members["uvMaps"] = [{"texCoord": number, "name": name} for number, name in link.uv_maps.items()]
    if link.color is not None:
        members["color"] = link.color
    if link.texture_uv_maps:
        members["textureUvMaps"] = [
            {"texture": key, "name": name} for key, name in link.texture_uv_maps.items()
        ]
    if link.tints:
        members["tints"] = link.tints
    return members


def read_link(node: JsonNode) -> MaterialLink | None:
    """Reads the material link in a JSON object. Returns None if the object names no material."""
    if not node["material"]:
        return None
    return MaterialLink(
        Reference(node["material"].index()),
        uv_maps={entry["texCoord"].index(): entry["name"].text() for entry in node["uvMaps"]},
        color=node["color"].text() if node["color"] else None,
        texture_uv_maps={entry["texture"].text(): entry["name"].text() for entry in node["textureUvMaps"]},
        tints={channel: name.text() for channel, name in node["tints"].members().items()} or None,
    )
