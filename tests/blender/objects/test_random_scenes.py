"""Every object of a random scene is drawn in the same place afterwards, or is named in a warning."""

import bpy
import numpy as np
import pytest
from support.random_scenes import build_random_scene
from support.snapshot import datablocks
from support.world import assert_drawn, assert_same_points, drawn, viewed

SEEDS = range(25)
# These name objects, and leave all that is drawn where it was.
HARMLESS = {"instances", "special-parents", "unrestored-collections"}


def outline():
    return {
        obj.name: (obj.parent and obj.parent.name, obj.parent_bone, obj.visible_get())
        for obj in bpy.context.scene.objects
        if not obj.is_instancer and not (obj.parent and obj.parent.is_instancer)
    }


def flags():
    return [
        (obj.hide_get(), obj.hide_viewport, obj.hide_render, [item.name for item in obj.users_collection])
        for obj in bpy.data.objects
    ]


def reopen(folder):
    """Only in a file that was just opened does a hidden object have no world matrix."""
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "scene.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(folder / "scene.blend"))


def reveal_all():
    layers = list(bpy.context.view_layer.layer_collection.children)
    for layer in layers:
        layers += layer.children
        layer.exclude = False
    for item in (*layers, *bpy.data.collections, *bpy.data.objects):
        item.hide_viewport = False
    bpy.context.view_layer.update()
    return {obj.name: np.array(obj.matrix_world) for obj in bpy.context.scene.objects}


@pytest.mark.parametrize("seed", SEEDS)
def test_everything_returns_to_its_place(either, seed):
    build_random_scene(seed)
    reopen(either.folder)
    shapes, tree, before = drawn(), outline(), (flags(), datablocks())
    path = either.export(**either.everything, **{either.apply_option: True}).path
    assert (flags(), datablocks()) == before
    assert either.losses.keys() <= HARMLESS
    worlds = reveal_all()

    either.load(path, restore_collections=seed % 2 == 0)
    assert either.losses.keys() <= HARMLESS
    assert_drawn(shapes)
    assert {name: item for name, item in outline().items() if name in tree} == tree
    returned = reveal_all()
    for name, world in worlds.items():
        np.testing.assert_allclose(returned[name], world, atol=2e-4 * np.abs(world).max(), err_msg=name)


@pytest.mark.parametrize("seed", SEEDS)
def test_viewers_draw_everything_in_its_place(gltf, seed):
    build_random_scene(seed, hides=False, poses=seed % 3 == 0)
    for obj in (item for item in bpy.data.objects if item.instance_type in ("VERTS", "FACES")):
        obj.instance_type = "NONE"  # The viewport shows their children, and a render does not.
    for obj in (item for item in bpy.data.objects if item.parent_type == "BONE" and item.modifiers):
        obj.parent_type = "OBJECT"  # glTF cannot both hang a mesh from a bone and skin it.
    options = [
        {"export_rest_position_armature": False},
        {"export_gpu_instances": True},
        {"export_hierarchy_full_collections": True},
    ][seed % 3]
    bpy.context.scene.unit_settings.scale_length = scale = 0.5 if seed % 4 == 0 else 1
    shapes = [item * scale for item in drawn()]
    file = gltf.export(export_apply=True, export_cameras=seed % 2 == 0, **options)
    assert_same_points(viewed(file), shapes)
    gltf.load(file.path, disable_bone_shape=True)
    assert_drawn(shapes)
