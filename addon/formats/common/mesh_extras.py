"""Reads and writes the mesh extras that formats share: active layers, shape keys, groups, texture space."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...mesh import ActiveLayers, Mesh, ShapeKey, VertexGroup
from ...mesh.arrays import Floats, rows_that_differ
from ...storage.json_tree import JsonNode
from ...storage.packing import Load, Store, from_json_lists, to_json_lists
from ...storage.patches import read_patched, write_patch

# Polykeep keeps all its own data under this key of an item's `extras`.
EXTRAS_KEY = "polykeep"

# This maps each field of `ActiveLayers` to its JSON key.
_ACTIVE_KEYS = {
    "uv_map": "uvMap",
    "render_uv_map": "renderUvMap",
    "color": "color",
    "render_color": "renderColor",
    "vertex_group": "vertexGroup",
}


def write_mesh_extras(mesh: Mesh, store: Store, known_keys: Mapping[int, Floats] = {}) -> dict[str, Any]:
    """Returns the JSON members for a mesh's active layers, shape keys and texture space.

    A shape key is stored as a patch on the mesh's positions. If the file holds the key already, `known_keys`
    has the positions that a reader gets, by the key's index, and the patch is on those.
    """
    members: dict[str, Any] = {}
    layer_names = {key: getattr(mesh.active, field) for field, key in _ACTIVE_KEYS.items()}
    active = {key: name for key, name in layer_names.items() if name}
    if active:
        members["active"] = active
    if mesh.shape_keys:
        members["shapeKeys"] = {
            "relative": mesh.shape_keys_relative,
            "time": mesh.shape_key_time,
            "keys": [
                _write_shape_key(key, known_keys.get(index, mesh.positions), store)
                for index, key in enumerate(mesh.shape_keys)
            ],
        }
    if mesh.texture_space is not None:
        members["textureSpace"] = to_json_lists(mesh.texture_space)
    return members


def read_mesh_extras(mesh: Mesh, extras: JsonNode, load: Load, known_keys: Mapping[int, Floats] = {}) -> None:
    """Sets on `mesh` what `write_mesh_extras` wrote. `known_keys` must be the same as it was then."""
    layer_names = {field: extras["active"][key].text("") for field, key in _ACTIVE_KEYS.items()}
    mesh.active = ActiveLayers(**layer_names)
    shape_keys = extras["shapeKeys"]
    mesh.shape_keys = [
        _read_shape_key(node, known_keys.get(index, mesh.positions), load)
        for index, node in enumerate(shape_keys["keys"])
    ]
    mesh.shape_keys_relative = shape_keys["relative"].flag(True)
    mesh.shape_key_time = shape_keys["time"].number(0.0)
    if extras["textureSpace"]:
        mesh.texture_space = from_json_lists(extras["textureSpace"], np.dtype(np.float32))


def write_vertex_groups(mesh: Mesh, store: Store) -> list[dict[str, Any]]:
    """Returns a record for each vertex group, with its vertices and weights."""
    return [
        {
            "name": group.name,
            "locked": group.locked,
            "count": len(group.vertices),
            "vertices": store(group.vertices),
            "weights": store(group.weights),
        }
        for group in mesh.vertex_groups
    ]


def read_vertex_groups(groups: JsonNode, load: Load) -> list[VertexGroup]:
    """Reads the records that `write_vertex_groups` wrote."""
    return [
        VertexGroup(
            node["name"].text(),
            load(node["vertices"], np.int32, node["count"].index(), 1),
            load(node["weights"], np.float32, node["count"].index(), 1),
            node["locked"].flag(False),
        )
        for node in groups
    ]


def _write_shape_key(key: ShapeKey, base: Floats, store: Store) -> dict[str, Any]:
    return {
        "name": key.name,
        "positions": write_patch(key.positions, rows_that_differ(key.positions, base), store),
        "value": key.value,
        "sliderMin": key.slider_min,
        "sliderMax": key.slider_max,
        "relativeTo": key.relative_to,
        "vertexGroup": key.vertex_group,
        "muted": key.muted,
        "locked": key.locked,
        "interpolation": key.interpolation,
    }


def _read_shape_key(node: JsonNode, base: Floats, load: Load) -> ShapeKey:
    return ShapeKey(
        name=node["name"].text(),
        positions=read_patched(base, node["positions"], load),
        value=node["value"].number(),
        slider_min=node["sliderMin"].number(),
        slider_max=node["sliderMax"].number(),
        relative_to=node["relativeTo"].index(),
        vertex_group=node["vertexGroup"].text(),
        muted=node["muted"].flag(),
        locked=node["locked"].flag(),
        interpolation=node["interpolation"].text(),
    )
