"""Apply and keep: viewers get the finished mesh, and Blender gets the cage with its stack."""

import bpy
import harness
import numpy as np
import pytest
from support.scenes import new_collection
from support.snapshot import assert_same, datablocks, snapshot_scene
from support.stacks import (
    apply_and_keep,
    apply_only,
    assert_evaluated,
    cube,
    evaluated,
    modify,
    node,
    with_nodes,
)
from support.world import assert_same_points, drawn, viewed

import polykeep


def mirrored(name="Cube"):
    obj = cube(name)
    obj.data.transform(np.array([(1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (2, 0, 0, 1)]).tolist())
    modify(obj, "MIRROR")
    modify(obj, "BEVEL", width=0.2)
    return obj


def test_every_cage_returns_whole(example, each_format):
    for obj in (item for item in bpy.data.objects if item.type == "MESH"):
        modify(obj, "ARRAY")
    before = snapshot_scene()
    each_format.round_trip(**apply_and_keep(each_format))
    after = snapshot_scene()
    for name, expected in before.items():
        assert_same(expected, after[name])


def test_other_readers_get_the_finished_mesh(either):
    mirrored()
    points, faces, _ = evaluated("Cube")
    path = either.export(**apply_and_keep(either)).path
    (mesh,) = polykeep.read(path)
    assert mesh.face_sizes.tolist() == list(map(len, faces))
    either.load(path, restore_modifiers=False)
    obj = bpy.data.objects["Cube"]
    assert (len(obj.modifiers), len(obj.data.vertices)) == (0, len(points))


def test_viewers_do_not_draw_cutters(gltf):
    cutter = cube("Cutter", location=(1, 1, 1))
    modify(cube(), "BOOLEAN", object=cutter)
    cutter.hide_set(True)
    expected = drawn()
    assert_same_points(viewed(gltf.export(**apply_and_keep(gltf))), expected)


def test_without_restore_modifiers_unchosen_helpers_stay_out(either):
    cutter = cube("Cutter", location=(1, 1, 1))
    modify(cube(), "BOOLEAN", object=cutter)
    either.load(either.export(use_selection=True, **apply_and_keep(either)).path, restore_modifiers=False)
    assert (bpy.data.objects.keys(), bpy.data.meshes.keys()) == (["Cube"], ["Cube"])


def test_objects_share_their_cage_again_with_their_materials(either):
    first = mirrored()
    first.data.materials.append(bpy.data.materials.new("Own"))
    for name in ("Plain", "Twin"):
        bpy.context.scene.collection.objects.link(copy := first.copy())
        copy.name = name
    bpy.data.objects["Plain"].modifiers.clear()
    slot = bpy.data.objects["Twin"].material_slots[0]
    slot.link = "OBJECT"
    slot.material = bpy.data.materials.new("Linked")
    either.round_trip(**apply_and_keep(either))
    assert bpy.data.meshes.keys() == ["Cube"]
    assert {item.name: (item.active_material.name, len(item.modifiers)) for item in bpy.data.objects} == {
        "Cube": ("Own", 2),
        "Plain": ("Own", 0),
        "Twin": ("Linked", 2),
    }
    assert sorted(bpy.data.materials.keys()) == ["Linked", "Own"]


@pytest.mark.parametrize(("written", "read"), [(0.01, 0.01), (0.01, 1), (1, 0.01)])
def test_other_units_do_not_change_the_shape(either, written, read):
    mirrored().location = (1, 2, 3)
    bpy.context.scene.unit_settings.scale_length = written
    points, path = evaluated("Cube")[0], either.export(**apply_and_keep(either)).path
    bpy.data.objects.remove(bpy.data.objects["Cube"])
    bpy.context.scene.unit_settings.scale_length = read
    getattr(bpy.ops.import_scene, either.importer)(filepath=str(path))
    assert len(bpy.data.objects["Cube"].modifiers) == 2
    np.testing.assert_allclose(evaluated("Cube")[0] * read, points * written, atol=1e-5 * written)


def test_an_instance_of_a_collection_has_its_own_helpers(either):
    asset = bpy.data.collections.new("Asset")
    cutter = cube("Cutter", location=(1, 1, 1))
    modify(obj := cube(), "BOOLEAN", object=cutter)
    for item in (obj, cutter):
        item.users_collection[0].objects.unlink(item)
    asset.objects.link(obj)
    bpy.ops.object.collection_instance_add(collection="Asset", location=(5, 0, 0))
    expected = drawn()
    either.round_trip(**apply_and_keep(either))
    assert [item.type for item in bpy.data.objects["Cube"].modifiers] == ["BOOLEAN"]
    assert_same_points(drawn(), expected)


def test_a_damaged_cage_leaves_the_finished_mesh(either):
    mirrored()
    shape = evaluated("Cube")
    path = either.export(
        name="scene.gltf" if "gltf" in either.importer else "scene.g4tf", **apply_and_keep(either)
    ).path
    path.write_text(path.read_text().replace('"KLUv/', '"AAAA/'))
    either.load(path)
    assert list(either.losses) == ["damaged-cages"]
    assert_evaluated("Cube", shape)


def test_fans_only_says_that_it_keeps_no_cage(gltf):
    mirrored()
    gltf.export("FANS", **apply_and_keep(gltf))
    assert gltf.losses["cages"] == [("Cube", "")]


def test_the_dialogs_choice_stands_for_both_keywords(either):
    mirrored()
    for choice, expected in (("KEEP", (8, 2)), ("APPLY", (48, 0))):
        either.load(either.export(modifiers=choice).path)
        obj = bpy.data.objects["Cube"]
        assert (len(obj.data.vertices), len(obj.modifiers)) == expected


def test_a_failed_export_leaves_the_scene(either, tmp_path):
    keyed(mirrored())
    before, blocks = snapshot_scene(), datablocks()
    (tmp_path / "taken").write_text("")
    with pytest.raises(RuntimeError, match="Could not export"):
        either.export(name="taken/scene", **apply_and_keep(either))
    assert datablocks() == blocks
    assert_same(before["Cube"], snapshot_scene()["Cube"])


def keyed(obj):
    obj.shape_key_add(name="Basis")
    key = obj.shape_key_add(name="Lift")
    key.value = 0
    key.data[7].co.z += 1
    return key


def test_shape_keys_become_those_of_the_result(either):
    key = keyed(mirrored())
    key.value = 1
    lifted = evaluated("Cube")
    key.value = 0
    plain = evaluated("Cube")
    either.round_trip(**apply_only(either))
    assert_evaluated("Cube", plain)
    bpy.data.objects["Cube"].data.shape_keys.key_blocks["Lift"].value = 1
    assert_evaluated("Cube", lifted)
    assert either.warnings == []


def test_a_key_that_changes_topology_is_named_with_its_modifier(either):
    obj = mirrored()
    keyed(obj).data[0].co.x = 0
    either.export(**apply_only(either))
    assert either.losses["frozen-shape-keys"] == [("Cube", "Lift, Mirror")]


@pytest.mark.parametrize("options", [apply_only, apply_and_keep])
def test_keys_keep_their_animation_and_their_skin(gltf, options):
    bpy.ops.object.armature_add()
    rig, obj = bpy.context.object, mirrored()
    obj.parent = rig
    obj.vertex_groups.new(name="Bone").add(range(8), 1, "REPLACE")
    modify(obj, "ARMATURE", object=rig)
    key = keyed(obj)
    for frame, value in ((1, 0), (10, 1)):
        key.value = rig.pose.bones[0].location.x = value
        key.keyframe_insert("value", frame=frame)
        rig.pose.bones[0].keyframe_insert("location", frame=frame)
    bpy.context.scene.frame_set(10)
    shape = evaluated("Cube")
    bpy.context.scene.frame_set(1)
    file = gltf.export(export_animation_mode="ACTIVE_ACTIONS", **options(gltf))
    (primitive,) = file.json["meshes"][0]["primitives"]
    assert (len(primitive["targets"]), "JOINTS_0" in primitive["attributes"]) == (1, True)
    gltf.load(file.path)
    bpy.context.scene.frame_set(10)
    assert len(bpy.data.objects["Cube"].modifiers) == (3 if options is apply_and_keep else 1)
    assert_evaluated("Cube", shape)


def test_blenders_own_operators_keep_and_restore_stacks(gltf):
    bpy.ops.curve.primitive_bezier_circle_add()
    path, cutter, obj = bpy.context.object, cube("Cutter", location=(1, 1, 1)), cube()
    (cutters := bpy.data.collections.new("In No Scene")).objects.link(cutter)
    bpy.context.collection.objects.unlink(cutter)
    modify(obj, "BOOLEAN", operand_type="COLLECTION", collection=cutters)
    modify(obj, "CURVE", object=path)
    with_nodes(
        obj, lambda tree, start: node(tree, "InstanceOnPoints", start, Instance=node(tree, "MeshCone"))
    )
    for frame, x in ((5, 2), (1, 0)):
        path.location.x = x
        path.keyframe_insert("location", frame=frame)
    shape, name = evaluated("Cube"), path.name
    bpy.context.scene.polykeep_keep_topology = bpy.context.scene.polykeep_keep_modifiers = True
    file = gltf.stock_export(export_apply=True, export_gpu_instances=True)
    harness.clear_scene()
    bpy.ops.import_scene.gltf(filepath=str(file.path))
    assert_evaluated("Cube", shape)
    assert sorted(bpy.context.scene.objects.keys()) == [name, "Cube"]
    bpy.context.scene.frame_set(5)
    assert bpy.data.objects[name].location.x == pytest.approx(2)


def test_curves_take_the_places_of_their_meshes(either):
    """Some of the curves are parents, and each is in two collections."""
    shelves = [new_collection(name, bpy.context.scene.collection) for name in ("Left", "Right", "All")]
    curves = []
    for index in range(6):
        bpy.ops.curve.primitive_bezier_circle_add(location=(index, 0, 0))
        curves.append(curve := bpy.context.object)
        curve.data.bevel_depth = 0.1
        modify(curve, "MIRROR")
        bpy.context.collection.objects.unlink(curve)
        for shelf in (shelves[index % 2], shelves[2]):
            shelf.objects.link(curve)
    curves[0].parent, curves[2].parent, curves[3].parent = curves[1], curves[1], curves[2]
    cube().parent = curves[5]

    def describe():
        return {
            obj.name: (obj.type, obj.parent and obj.parent.name, {item.name for item in obj.users_collection})
            for obj in bpy.data.objects
        }

    before = describe()
    either.load(either.export(**apply_and_keep(either)).path, restore_collections=True, test_modifiers=False)
    assert (either.warnings, describe()) == ([], before)
    assert bpy.data.meshes.keys() == ["Cube"]
