"""Asset marks and unused assets return with the source, and are named without it."""

import bpy
import harness
import pytest
from support.animation import keep
from support.curves import text
from support.results import are_same_points, collection_of, drawn_by, instancer
from support.scenes import add_armature, add_materials, animate_bones, skin
from support.settings import add_unused_assets, describe_assets, mark
from support.stacks import apply_and_keep, cube, group, modify

UNUSED = ["Bark", "Chair", "Night", "Rust", "Table", "Tree Generator"]


def names_in(losses):
    return {code: [name for name, _ in subjects] for code, subjects in losses.items()}


def add_used_assets():
    obj = mark(cube())
    add_materials(obj.data, "Paint")
    mark(obj.data.materials[0]).use_fake_user = False
    tree, start, end = group("Pass")
    tree.links.new(start.outputs[0], end.inputs[0])
    modify(obj, "NODES", node_group=mark(tree))
    mark(collection_of("Props", obj, parent=bpy.context.scene.collection))


@pytest.mark.parametrize("builders", [[add_unused_assets], [add_used_assets, add_unused_assets]], ids=len)
def test_assets_return_and_the_unused_stay_out_of_the_scene(either, builders):
    def contents():
        blocks = (bpy.context.scene.objects, bpy.data.objects, bpy.data.collections, bpy.data.materials)
        return [sorted(items.keys()) for items in blocks]

    for build in builders:
        build()
    assets, before = describe_assets(), contents()
    file = either.export(**keep(either))
    assert either.warnings == []
    either.load(file.path, restore_collections=True)
    assert describe_assets() == assets
    assert (contents(), either.warnings) == (before, [])
    chair = bpy.data.objects["Chair"]
    assert (chair.location[:], len(chair.data.polygons), chair.hide_render) == ((1, 2, 3), 6, False)
    assert sorted(bpy.data.collections["Table"].all_objects.keys()) == ["Leg", "Top"]
    assert "Noise Texture" in bpy.data.materials["Bark"].node_tree.nodes


def test_viewers_do_not_get_unused_assets(gltf):
    add_unused_assets()
    cube()
    nodes = gltf.export(**keep(gltf)).json["nodes"]
    assert [node["name"] for node in nodes if "mesh" in node] == ["Cube"]


def test_without_restore_source_no_asset_returns(either):
    add_used_assets()
    add_unused_assets()
    either.load(either.export(**keep(either)).path, restore_source=False)
    assert (describe_assets(), bpy.data.objects.keys(), bpy.data.materials.keys()) == (
        {},
        ["Cube"],
        ["Paint"],
    )


def test_without_the_source_they_are_named(either):
    add_used_assets()
    add_unused_assets()
    bpy.data.materials.new("Spare").use_fake_user = True
    either.export()
    assert names_in(either.losses) == {
        "other-settings": ["Cube", "Paint", "Pass", "Props"],
        "unused-assets": UNUSED,
        "unused-actions": ["Wobble"],
        "unused-data": ["Spare"],
    }


def test_a_fake_user_is_enough(either):
    bpy.data.materials.new("Spare").use_fake_user = True
    bpy.data.materials.new("Orphan")
    either.round_trip(**keep(either))
    assert ([(item.name, item.use_fake_user) for item in bpy.data.materials], either.warnings) == (
        [("Spare", True)],
        [],
    )


def test_an_asset_that_no_handler_stores_is_named_with_the_source(either):
    mark(bpy.data.brushes.new("Clay"))
    mark(bpy.data.node_groups.new("Glow", "CompositorNodeTree"))
    either.export(**keep(either))
    assert names_in(either.losses) == {"unused-assets": ["Clay", "Glow"]}


def test_a_world_that_is_an_asset_returns_without_the_scene_settings(g4mf):
    bpy.context.scene.world = mark(bpy.data.worlds.new("Night"))
    g4mf.round_trip(**keep(g4mf))
    assert (bpy.context.scene.world, bpy.data.worlds["Night"].asset_data.license) == (None, "CC0")


def test_a_selection_has_no_unused_assets(either):
    add_unused_assets()
    cube()
    either.round_trip(use_selection=True, **keep(either))
    assert (describe_assets(), either.warnings) == ({}, [])


@pytest.mark.parametrize("unit", [1, 0.1])
def test_an_unused_asset_with_a_rig_and_modifiers_draws_the_same_once_it_is_placed(either, unit):
    def placed():
        obj = instancer("Placed", bpy.data.collections["Puppet"])
        bpy.context.scene.frame_set(9)
        points = drawn_by(["Placed"])["Placed"]
        bpy.data.objects.remove(obj)
        return points

    rig, body, sign = add_armature(), cube("Body"), text()
    skin(body, rig)
    animate_bones(rig)
    modify(body, "ARRAY")
    mark(collection_of("Puppet", rig, body, sign))
    expected = placed()
    file = either.export(**keep(either), **apply_and_keep(either))
    assert either.warnings == []
    harness.clear_scene()
    bpy.context.scene.unit_settings.scale_length = unit
    either.run(getattr(bpy.ops.import_scene, either.importer), filepath=str(file.path), test_modifiers=False)
    assert (either.warnings, bpy.context.scene.objects.keys()) == ([], [])
    assert len(expected) > 16 and are_same_points(placed(), expected)
