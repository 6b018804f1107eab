"""An import compares every object with what it drew on export, and falls back or names it if that differs."""

import re

import bpy
import harness
import pytest
from support.addon import installed
from support.animation import keep
from support.results import (
    LINKED_SET_UPS,
    WRONG_SHAPE,
    changed_objects,
    collection_of,
    drawn_by,
    hook_and_nodes_in_instance,
    instancer,
    scatter,
    scattered_collection,
    scattered_vertex_instancer,
)
from support.scenes import add_armature, add_shape_key, new_collection, skin
from support.stacks import add, apply_and_keep, apply_only, cube, modify, node, with_nodes, zone

MODES = {"keep": apply_and_keep, "apply": apply_only, "cage": lambda _: {}}


def shapes():
    return drawn_by(bpy.context.scene.objects.keys())


def export_as_text(driver, **options):
    return driver.export(name="scene.gltf" if "gltf" in driver.importer else "scene.g4tf", **options).path


def replace_in(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(encoding="utf-8"))
    assert count
    path.write_text(text, encoding="utf-8", newline="\n")


def import_here(driver, path, **options):
    driver.run(getattr(bpy.ops.import_scene, driver.importer), filepath=str(path), **options)


@pytest.mark.parametrize(("written", "read"), [(1, 1), (0.01, 1), (1, 0.1)])
@pytest.mark.parametrize("mode", ["keep", "cage"])
@pytest.mark.parametrize("set_up", LINKED_SET_UPS)
def test_objects_that_refer_to_each_other_return_live_in_any_unit(either, set_up, mode, written, read):
    bpy.context.scene.unit_settings.scale_length = written
    set_up()
    before, stacks = shapes(), {obj.name: len(obj.modifiers) for obj in bpy.data.objects}
    path = either.export(**MODES[mode](either)).path
    harness.clear_scene()
    bpy.context.scene.unit_settings.scale_length = read
    import_here(either, path, test_modifiers=False)
    assert (changed_objects(before), either.losses.keys() & WRONG_SHAPE) == ([], set())
    assert {name: len(bpy.data.objects[name].modifiers) for name in stacks} == stacks


def test_an_unscaled_twin_is_hidden_as_its_original_is(either):
    hook_and_nodes_in_instance()
    bpy.data.objects["Part"].hide_render = True
    bpy.context.scene.unit_settings.scale_length = 0.01
    either.round_trip(**apply_and_keep(either))
    members = bpy.data.objects["Placed"].instance_collection.objects
    assert {obj.name: (obj.hide_viewport, obj.hide_render) for obj in members} == {
        "Part Unscaled": (False, True),
        "Handle Unscaled": (False, False),
        "Hidden Unscaled": (True, False),
    }
    assert bpy.context.scene.objects.keys() == ["Placed"]


def test_a_mirrored_object_keeps_the_signs_of_its_scale(either):
    obj = cube(rotation=(0.3, 0.5, 0.7))
    obj.scale = (1, -2, 3)
    obj.data.vertices[0].co.x = -2
    before = shapes()
    either.round_trip()
    assert (bpy.data.objects["Cube"].scale[:], changed_objects(before)) == (pytest.approx((1, -2, 3)), [])


def test_a_shape_key_moves_the_copies_of_an_array(either):
    modify(obj := cube(), "ARRAY")
    add_shape_key(obj, "Wide", (1, 0, 0), vertices=[7], value=1)
    before = shapes()
    either.round_trip(**apply_only(either))
    assert (changed_objects(before), either.warnings) == ([], [])


def test_a_disabled_object_is_measured_at_the_frame_of_the_export(gltf):
    obj = cube()
    obj.hide_viewport = True
    for frame in (1, 9):
        obj.location.x = frame
        obj.keyframe_insert("location", frame=frame)
    gltf.round_trip()
    assert "changed-shapes" not in gltf.losses


def test_a_skinned_mesh_that_moves_by_itself_keeps_its_name(gltf):
    skin(obj := cube(), add_armature())
    for frame in (1, 9):
        obj.location.x = frame
        obj.keyframe_insert("location", frame=frame)
    gltf.round_trip()
    assert bpy.data.objects["Cube"].type == "MESH"


def test_a_wrong_stack_is_set_aside_beside_the_finished_mesh(either):
    modify(obj := cube(), "ARRAY", count=3)
    cube("Child", location=(0, 5, 0)).parent = obj
    modify(cube("Right", location=(0, -5, 0)), "MIRROR", mirror_object=obj)
    before, path = shapes(), export_as_text(either, **apply_and_keep(either))
    replace_in(path, r'"count": ?3,(\s*"fit_length")', r'"count":4,\1')
    either.load(path)
    assert (either.losses, changed_objects(before)) == ({"finished-meshes": [("Cube", "")]}, [])
    finished, cage = bpy.data.objects["Cube"], bpy.data.objects["Cube Cage"]
    assert (len(finished.modifiers), len(finished.data.vertices), bpy.data.objects["Child"].parent) == (
        0,
        24,
        finished,
    )
    assert (cage.modifiers[0].count, len(cage.data.vertices), cage.hide_viewport, cage.hide_render) == (
        4,
        8,
        True,
        True,
    )
    assert (cage.users_collection, len(bpy.data.objects["Right"].modifiers)) == (finished.users_collection, 1)


def test_a_stack_that_only_uses_a_wrong_one_stays_live(either):
    modify(cutter := cube("Cutter", size=0.5, location=(-1, 1, 1)), "ARRAY", count=3)
    modify(cube(), "BOOLEAN", object=cutter)
    before, path = shapes(), export_as_text(either, **apply_and_keep(either))
    replace_in(path, r'"count": ?3,(\s*"fit_length")', r'"count":4,\1')
    either.load(path)
    assert (either.losses, changed_objects(before)) == ({"finished-meshes": [("Cutter", "")]}, [])
    assert bpy.data.objects["Cube"].modifiers[0].object.name == "Cutter"


def test_without_a_finished_mesh_a_wrong_object_is_named(either):
    modify(cube(), "ARRAY", count=3)
    path = export_as_text(either)
    replace_in(path, r'"count": ?3,(\s*"fit_length")', r'"count":4,\1')
    either.load(path)
    assert (either.losses, len(bpy.data.objects)) == ({"changed-shapes": [("Cube", "")]}, 1)


@pytest.mark.parametrize("is_hidden", [False, True])
def test_an_object_that_another_program_moved_is_named_and_keeps_its_stack(gltf, is_hidden):
    modify(obj := cube(location=(1, 2, 3.125)), "SUBSURF")
    obj.hide_viewport = is_hidden
    path = export_as_text(gltf, **apply_and_keep(gltf))
    replace_in(path, r'("translation": ?\[\s*1(\.0)?,\s*)3.125', r"\g<1>9")
    gltf.load(path)
    assert (gltf.losses, len(bpy.data.objects["Cube"].modifiers)) == ({"changed-shapes": [("Cube", "")]}, 1)


def test_a_cube_that_was_only_turned_is_noticed(gltf):
    cube()
    path = export_as_text(gltf)
    replace_in(path, r'"mesh": ?0', '"mesh":0,"rotation":[0,0.0998334,0,0.9950042]')
    gltf.load(path)
    assert list(gltf.losses) == ["changed-shapes"]


def test_a_small_difference_costs_the_stack_only_within_one_release(g4mf):
    modify(cube(), "DISPLACE", strength=0.125)
    path = export_as_text(g4mf, **apply_and_keep(g4mf))
    replace_in(path, r'"strength": ?0.125', '"strength":0.135')
    g4mf.load(path)
    assert list(g4mf.losses) == ["finished-meshes"]
    replace_in(path, r'"release": ?\[\s*\d+', '"release":[3')
    g4mf.load(path)
    assert (g4mf.warnings, len(bpy.data.objects["Cube"].modifiers)) == ([], 1)


def test_the_check_uses_the_files_frame_and_simplify_and_leaves_the_open_scene(g4mf):
    scene = bpy.context.scene
    modify(obj := cube(), "SUBSURF", levels=3)
    modify(obj, "WAVE")
    scene.render.use_simplify, scene.render.simplify_subdivision = True, 1
    scene.frame_set(17)
    path = g4mf.export(**apply_and_keep(g4mf)).path
    harness.clear_scene()
    scene, mine = bpy.context.scene, add("Mine")
    scene.render.fps = 60
    mine.keyframe_insert("location")
    bpy.context.view_layer.update()
    mine.location.x = 5  # A change of frame would undo this, since it has no key.
    import_here(g4mf, path)
    assert (g4mf.warnings, len(bpy.data.objects["Cube"].modifiers)) == ([], 2)
    assert (scene.frame_current, scene.render.use_simplify, mine.location.x, len(bpy.data.scenes)) == (
        1,
        False,
        5,
        1,
    )


def test_an_instance_that_cannot_be_restored_returns_as_its_copies(either):
    part = cube("Part")
    bpy.ops.object.multires_subdivide(modifier=modify(part, "MULTIRES").name)
    scatter(cube(), instancer("Placed", collection_of("Asset", part), (5, 0, 0)))
    before = shapes()
    either.round_trip(**apply_and_keep(either))
    assert changed_objects(before) == []
    assert [name for name, _ in either.losses["copied-instances"]] == ["Placed"]


@pytest.mark.parametrize("fate", ["live", "unwanted", "wrong"])
def test_instances_become_objects_only_if_their_nodes_do_not_return(either, monkeypatch, fate):
    def build(tree, start):
        size = node(tree, "ShaderNodeMath", node(tree, "InputIndex"), 0.125)
        return node(
            tree, "InstanceOnPoints", start, Instance=node(tree, "MeshCube"), Scale=size, Rotation=size
        )

    with_nodes(cube(location=(1, 2, 3), rotation=(1, 0, 0)), build)
    before, path = shapes(), export_as_text(either, **apply_and_keep(either))
    if fate == "wrong":
        replace_in(path, r'("default_value": ?)0.125', r"\g<1>5")
    counts, apply = [], installed("blender.objects.apply.scene").SceneApply
    arrange = apply.arrange
    monkeypatch.setattr(apply, "arrange", lambda self: (counts.append(len(bpy.data.objects)), arrange(self)))
    either.load(path, restore_modifiers=fate != "unwanted", test_modifiers=False)
    assert (changed_objects(before), list(either.losses)) == ([], ["finished-meshes"] * (fate == "wrong"))
    assert (counts, len(bpy.context.scene.objects)) == ([2], {"live": 1, "unwanted": 9, "wrong": 10}[fate])


def test_a_simulation_returns_switched_on(either):
    def build(tree, start):
        first, last = zone(tree, "Simulation")
        tree.links.new(start.outputs[0], first.inputs[0])
        moved = node(tree, "SetPosition", first.outputs["Geometry"], Offset=(0, 0, 1))
        tree.links.new(moved.outputs[0], last.inputs["Geometry"])
        return last

    with_nodes(cube(), build)
    for frame in range(1, 5):
        bpy.context.scene.frame_set(frame)
    either.round_trip(**apply_and_keep(either))
    assert ([item.show_viewport for item in bpy.data.objects["Cube"].modifiers], either.warnings) == (
        [True],
        [],
    )


def test_a_scattered_collection_that_is_put_away_still_renders(either):
    scattered_collection()
    bpy.context.view_layer.layer_collection.children["Rocks"].exclude = True
    before = shapes()
    either.round_trip(**apply_and_keep(either))
    rock = bpy.data.objects["Rock"]
    assert (changed_objects(before), rock.visible_get(), rock.hide_render) == ([], False, False)
    assert [collection.hide_render for collection in rock.users_collection if collection.name != "Rocks"] == [
        True
    ]


@pytest.mark.parametrize("importer", ["g4mf", "gltf_bmesh", "gltf"])
def test_an_excluded_child_of_an_instancer_gets_no_instances(request, importer):
    either = request.getfixturevalue(importer[:4])
    scattered_vertex_instancer()
    bpy.context.view_layer.layer_collection.children["Plants"].exclude = True
    before, path = shapes(), either.export(**apply_and_keep(either)).path
    harness.clear_scene()
    either.run(getattr(bpy.ops.import_scene, importer), filepath=str(path))
    assert (changed_objects(before), either.losses.keys() & WRONG_SHAPE) == ([], set())


def test_a_helper_camera_returns_although_cameras_are_off(gltf):
    camera = add("Projector", bpy.data.cameras.new("Lens"), (0, 0, 5))
    camera.data.lens = 20
    modify(cube(), "UV_PROJECT").projectors[0].object = camera
    gltf.round_trip()
    assert bpy.data.objects["Cube"].modifiers[0].projectors[0].object.data.lens == 20


@pytest.mark.parametrize("option", [{"export_skins": False}, {"export_def_bones": True}], ids=str)
def test_a_hook_finds_a_bone_that_an_option_drops(gltf, option):
    bpy.ops.object.armature_add()
    rig = bpy.context.object
    bpy.ops.object.mode_set(mode="EDIT")
    control = rig.data.edit_bones.new("Control")
    control.head, control.tail, control.use_deform = (1, 1, 0), (1, 1, 1), False
    bpy.ops.object.mode_set(mode="OBJECT")
    modify(cube(), "HOOK", object=rig, subtarget="Control").vertex_indices_set([2])
    rig.pose.bones["Control"].location.x = 1
    before = shapes()
    gltf.load(gltf.export(**option, **apply_and_keep(gltf)).path, disable_bone_shape=True)
    assert (changed_objects(before), gltf.losses.keys() & WRONG_SHAPE) == ([], set())


def test_a_mesh_that_is_bound_by_envelopes(either):
    rig = add_armature(1)
    rig.data.bones[0].envelope_distance = 3
    rig.pose.bones[0].location.y = 2
    modify(cube(), "ARMATURE", object=rig, use_vertex_groups=False, use_bone_envelopes=True)
    before, path = shapes(), either.export().path
    either.load(path, **({"disable_bone_shape": True} if "gltf" in either.importer else {}))
    assert (changed_objects(before), either.losses.keys() & WRONG_SHAPE) == ([], set())


def test_copies_do_not_take_the_names_of_real_objects(either):
    parts = collection_of("Parts", cube("drawer"), parent=bpy.context.scene.collection)
    for number in (1, 2, 3):
        instancer(f"drawer.{number:03}", parts, (0, 0, number))
    either.round_trip()
    real = [bpy.data.objects[f"drawer.{number:03}"] for number in (1, 2, 3)]
    assert [(obj.type, round(obj.location.z)) for obj in real] == [("EMPTY", 1), ("EMPTY", 2), ("EMPTY", 3)]


@pytest.mark.parametrize("restore_collections", [False, True])
def test_another_scenes_objects_are_not_shown_in_this_one(gltf, restore_collections):
    for scene, name in ((bpy.context.scene, "Model"), (bpy.data.scenes.new("Workbench"), "Test Piece")):
        obj = cube(name)
        bpy.context.collection.objects.unlink(obj)
        new_collection(f"{name} Shelf", scene.collection).objects.link(obj)
    gltf.load(gltf.export().path, restore_collections=restore_collections)
    assert [obj.name for obj in bpy.context.visible_objects] == ["Model"]


@pytest.mark.parametrize("has_fingerprints", [False, True])
def test_nothing_was_left_out_is_said_only_after_the_check(either, capfd, has_fingerprints):
    cube()
    path = export_as_text(either)
    if not has_fingerprints:
        replace_in(path, '"fingerprints"', '"unknown"')
    capfd.readouterr()
    harness.clear_scene()
    getattr(bpy.ops.import_scene, either.importer)(filepath=str(path))
    assert ("Nothing was left out" in capfd.readouterr().out) == has_fingerprints


def test_an_object_outside_the_scene_cannot_be_hidden_in_its_view_layer(either):
    instancer("Placed", collection_of("Asset", cube("Part")))
    path = export_as_text(either, **keep(either))
    replace_in(path, '"hiddenByCollections"', '"unknown"')
    either.load(path, restore_collections=True)
    assert bpy.context.scene.objects.keys() == ["Placed"]


def test_nothing_was_left_out_is_not_said_of_a_hidden_instance_that_was_not_measured(either, capfd):
    cube()
    instancer("Placed", collection_of("Asset", cube("Part"))).hide_viewport = True
    path = either.export().path
    capfd.readouterr()
    harness.clear_scene()
    getattr(bpy.ops.import_scene, either.importer)(filepath=str(path))
    assert "No warnings" in capfd.readouterr().out
