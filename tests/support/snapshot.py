"""What Blender says about a mesh, asked element by element, apart from Polykeep's own reading of it."""

import bpy
import numpy as np

_STRUCTURE = {"position", ".edge_verts", ".corner_vert", ".corner_edge"}
_KEY_SETTINGS = ("value", "slider_min", "slider_max", "vertex_group", "mute", "lock_shape", "interpolation")


def _bits(values):
    return np.array(values, np.float64).tobytes()


def _values(attribute):
    if attribute.data_type == "STRING":
        return [item.value for item in attribute.data]
    if not attribute.data:
        return []
    member = next(name for name in ("color_srgb", "vector", "value") if hasattr(attribute.data[0], name))
    member = "color" if attribute.data_type == "FLOAT_COLOR" else member
    return _bits([getattr(item, member) for item in attribute.data])


def snapshot(obj):
    """`exact` must come back bit for bit; `close` within 1e-6; `normals` within 0.25 degrees."""
    mesh = obj.data
    keys = mesh.shape_keys.key_blocks if mesh.shape_keys else []
    exact = {
        "name": mesh.name,
        "positions": _bits([vertex.co for vertex in mesh.vertices]),
        "edges": [tuple(edge.vertices) for edge in mesh.edges],
        "faces": [tuple(face.vertices) for face in mesh.polygons],
        "corner edges": [corner.edge_index for corner in mesh.loops],
        "uv maps": [(layer.name, layer.active, layer.active_render) for layer in mesh.uv_layers],
        "active colors": [
            (
                color.name == mesh.color_attributes.active_color_name,
                color.name == mesh.color_attributes.default_color_name,
            )
            for color in sorted(mesh.color_attributes, key=lambda color: color.name)
        ],
        "materials": [material and material.name for material in mesh.materials],
        "slots": [(slot.link, slot.material and slot.material.name) for slot in obj.material_slots],
        "groups": [(group.name, group.lock_weight) for group in obj.vertex_groups],
        "weights": [
            sorted(
                (membership.group, membership.weight)
                for membership in vertex.groups
                if membership.group < len(obj.vertex_groups)
            )
            for vertex in mesh.vertices
        ],
        "keys": [
            (key.name, key.relative_key.name, *(getattr(key, name) for name in _KEY_SETTINGS)) for key in keys
        ],
    }
    close = {f"key {key.name}": np.array([point.co for point in key.data]) for key in keys}
    for attribute in mesh.attributes:
        if attribute.name in mesh.uv_layers:
            close[f"uv {attribute.name}"] = np.array([item.vector for item in attribute.data])
        elif attribute.name not in _STRUCTURE:
            exact[f"attribute {attribute.name}"] = (attribute.domain, attribute.data_type, _values(attribute))
    return {
        "exact": exact,
        "close": close,
        "normals": np.array([normal.vector.normalized() for normal in mesh.corner_normals]),
    }


def assert_same(before, after):
    assert after["exact"].keys() == before["exact"].keys(), after["exact"].keys() ^ before["exact"].keys()
    changed = [key for key, value in before["exact"].items() if after["exact"][key] != value]
    assert not changed, changed
    assert after["close"].keys() == before["close"].keys()
    for key, values in before["close"].items():
        np.testing.assert_allclose(after["close"][key], values, rtol=0, atol=1e-6, err_msg=key)
    np.testing.assert_allclose(
        after["normals"], before["normals"], rtol=0, atol=np.radians(0.25) / np.sqrt(3)
    )


def snapshot_scene():
    return {obj.name: snapshot(obj) for obj in bpy.context.scene.objects if obj.type == "MESH"}


def assert_scene_has(before):
    for name, expected in before.items():
        assert_same(expected, snapshot(bpy.data.objects[name]))


def evaluated_points(obj):
    """Where the vertices are in the world, after shape keys and modifiers."""
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    points = np.array([evaluated.matrix_world @ vertex.co for vertex in evaluated.to_mesh().vertices])
    evaluated.to_mesh_clear()
    return points


def datablocks():
    """The names of everything that an import or export might leave behind."""
    kinds = (
        "objects",
        "meshes",
        "materials",
        "images",
        "armatures",
        "actions",
        "collections",
        "scenes",
        "shape_keys",
    )
    return {kind: sorted(block.name for block in getattr(bpy.data, kind)) for kind in kinds}
