"""`extras.polykeep` on the extension: what a Blender mesh has and the draft has no place for."""

from dataclasses import fields
from typing import Any

import numpy as np

from ....mesh import ActiveLayers, Mesh, ShapeKey, VertexGroup
from ....mesh.arrays import rows_that_differ
from ...json_tree import JsonNode
from ..record import MaterialLink, MeshRecord
from ..storage import Document, Reference, Store, inline, read_array
from .sparse import read_patched, write_patch

_ACTIVE_KEYS = dict(
    zip(
        (field.name for field in fields(ActiveLayers)),
        ("uvMap", "renderUvMap", "color", "renderColor", "vertexGroup"),
        strict=True,
    )
)


def write_extras(record: MeshRecord, store: Store) -> dict[str, Any]:
    mesh = record.mesh
    members = {
        "active": {
            key: getattr(mesh.active, name)
            for name, key in _ACTIVE_KEYS.items()
            if getattr(mesh.active, name)
        },
        "materialSlots": [
            None if name is None else {"name": name} | _write_link(record.materials.get(slot))
            for slot, name in enumerate(mesh.material_slots)
        ],
        "objectMaterials": [
            {"slot": slot} | _write_link(link) for slot, link in record.object_materials.items()
        ],
        "vertexGroups": [_write_group(group, store) for group in mesh.vertex_groups],
        "shapeKeys": _write_shape_keys(mesh, store),
        "textureSpace": None if mesh.texture_space is None else inline(mesh.texture_space),
    }
    return {key: value for key, value in members.items() if value}


def read_extras(record: MeshRecord, extras: JsonNode, document: Document) -> None:
    mesh = record.mesh
    mesh.active = ActiveLayers(**{name: extras["active"][key].text("") for name, key in _ACTIVE_KEYS.items()})
    slots = list(extras["materialSlots"])
    mesh.material_slots = [slot["name"].text() if slot else None for slot in slots]
    record.materials = {slot: link for slot, node in enumerate(slots) if (link := _read_link(node))}
    record.object_materials = {
        node["slot"].index(below=len(slots)): _read_link(node) for node in extras["objectMaterials"]
    }
    mesh.vertex_groups = [_read_group(node, document) for node in extras["vertexGroups"]]
    if extras["textureSpace"]:
        mesh.texture_space = read_array(extras["textureSpace"], document, np.float32, 2, 3)
    shape_keys = extras["shapeKeys"]
    mesh.shape_keys = [_read_shape_key(node, mesh, document) for node in shape_keys["keys"]]
    mesh.shape_keys_relative = shape_keys["relative"].flag(True)
    mesh.shape_key_time = shape_keys["time"].number(0.0)


def _write_link(link: MaterialLink | None) -> dict[str, Any]:
    if link is None:
        return {}
    members: dict[str, Any] = {"material": link.material}
    if link.uv_maps:
        members["uvMaps"] = [{"texCoord": number, "name": name} for number, name in link.uv_maps.items()]
    if link.color is not None:
        members["color"] = link.color
    return members


def _read_link(node: JsonNode) -> MaterialLink | None:
    if not node["material"]:
        return None
    return MaterialLink(
        Reference(node["material"].index()),
        uv_maps={each["texCoord"].index(): each["name"].text() for each in node["uvMaps"]},
        color=node["color"].text() if node["color"] else None,
    )


def _write_group(group: VertexGroup, store: Store) -> dict[str, Any]:
    return {
        "name": group.name,
        "locked": group.locked,
        "count": len(group.vertices),
        "vertices": store(group.vertices),
        "weights": store(group.weights),
    }


def _read_group(node: JsonNode, document: Document) -> VertexGroup:
    count = node["count"].index()
    return VertexGroup(
        node["name"].text(),
        read_array(node["vertices"], document, np.int32, count),
        read_array(node["weights"], document, np.float32, count),
        node["locked"].flag(False),
    )


def _write_shape_keys(mesh: Mesh, store: Store) -> dict[str, Any]:
    if not mesh.shape_keys:
        return {}
    keys = [
        {
            "name": key.name,
            "positions": write_patch(key.positions, rows_that_differ(key.positions, mesh.positions), store),
            "value": key.value,
            "sliderMin": key.slider_min,
            "sliderMax": key.slider_max,
            "relativeTo": key.relative_to,
            "vertexGroup": key.vertex_group,
            "muted": key.muted,
            "locked": key.locked,
            "interpolation": key.interpolation,
        }
        for key in mesh.shape_keys
    ]
    return {"relative": mesh.shape_keys_relative, "time": mesh.shape_key_time, "keys": keys}


def _read_shape_key(node: JsonNode, mesh: Mesh, document: Document) -> ShapeKey:
    return ShapeKey(
        name=node["name"].text(),
        positions=read_patched(mesh.positions, node["positions"], document),
        value=node["value"].number(),
        slider_min=node["sliderMin"].number(),
        slider_max=node["sliderMax"].number(),
        relative_to=node["relativeTo"].index(),
        vertex_group=node["vertexGroup"].text(),
        muted=node["muted"].flag(),
        locked=node["locked"].flag(),
        interpolation=node["interpolation"].text(),
    )
