"""`extras.polykeep` on the extension: what a Blender mesh has and the draft has no place for."""

from typing import Any

from ....storage.json_tree import JsonNode
from ....storage.packing import Load, Store
from ...common.mesh_extras import read_mesh_extras, read_vertex_groups, write_mesh_extras, write_vertex_groups
from ..record import MaterialLink, MeshRecord
from ..storage import Reference


def write_extras(record: MeshRecord, store: Store) -> dict[str, Any]:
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
    mesh = record.mesh
    slots = list(extras["materialSlots"])
    mesh.material_slots = [slot["name"].text() if slot else None for slot in slots]
    record.materials = {slot: link for slot, node in enumerate(slots) if (link := read_link(node))}
    record.object_materials = {
        node["slot"].index(below=len(slots)): read_link(node) for node in extras["objectMaterials"]
    }
    record.variant_materials = [
        (Reference(node["drawn"].index()), link)
        for node in extras["variantMaterials"]
        if (link := read_link(node))
    ]
    mesh.vertex_groups = read_vertex_groups(extras["vertexGroups"], load)
    read_mesh_extras(mesh, extras, load)


def write_link(link: MaterialLink | None) -> dict[str, Any]:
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
    if not node["material"]:
        return None
    return MaterialLink(
        Reference(node["material"].index()),
        uv_maps={each["texCoord"].index(): each["name"].text() for each in node["uvMaps"]},
        color=node["color"].text() if node["color"] else None,
        texture_uv_maps={each["texture"].text(): each["name"].text() for each in node["textureUvMaps"]},
        tints={part: name.text() for part, name in node["tints"].members().items()} or None,
    )
