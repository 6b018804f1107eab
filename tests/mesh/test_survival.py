"""What `verify` calls kept and lost: each feature is lost by its own change, and none by a new order."""

from dataclasses import replace

import bpy
import numpy as np
import pytest

from polykeep.blender import mesh_to_model
from polykeep.mesh.survival import surviving_features


def lost(before, after):
    return [feature.value for feature, is_kept in surviving_features(before, after).items() if not is_kept]


@pytest.mark.parametrize("name", ["Crate", "Bracket", "Suzanne", "Wire"])
def test_new_order_and_rounding_lose_only_the_order(example, name):
    # Sorting turns custom normals, which are stored relative to their neighbours.
    before = replace(mesh_to_model(bpy.data.objects[name].data), custom_normals=None)
    bpy.context.view_layer.objects.active = bpy.data.objects[name]
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.sort_elements(type="REVERSE", elements={"VERT", "EDGE", "FACE"})
    after = mesh_to_model(bpy.data.objects[name].data)
    assert lost(before, replace(after, positions=after.positions.round(6))) == ["element order"]


@pytest.mark.parametrize(
    ("name", "attribute", "feature"),
    [
        ("Crate", "uv_seam", "seams"),
        ("Crate", "crease_edge", "edge creases"),
        ("Crate", "crease_vert", "vertex creases"),
        ("Crate", "UVMap", "UV maps"),
        ("Crate", "material_index", "material slots"),
        ("Bracket", "bevel_weight_edge", "bevel weights"),
        ("Bracket", "part", "other attributes"),
        ("Suzanne", "Tint", "colors"),
    ],
)
def test_values_in_other_places_are_lost(example, name, attribute, feature):
    before = mesh_to_model(bpy.data.objects[name].data)
    moved = replace(
        before.attributes[attribute], values=np.roll(before.attributes[attribute].values, 1, axis=0)
    )
    assert lost(before, replace(before, attributes=before.attributes | {attribute: moved})) == [feature]


def test_groups_keys_and_normals(example):
    before = mesh_to_model(bpy.data.objects["Suzanne"].data)
    (group,), (basis, key) = before.vertex_groups, before.shape_keys
    assert lost(before, replace(before, vertex_groups=[replace(group, weights=group.weights / 2)])) == [
        "vertex groups"
    ]
    assert lost(before, replace(before, shape_keys=[basis, replace(key, positions=basis.positions)])) == [
        "shape keys"
    ]
    assert lost(before, replace(before, custom_normals=None)) == ["custom normals"]
