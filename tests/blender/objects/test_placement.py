"""Objects return to their places under every kind of parent, hidden or not, in any unit."""

import bpy
import numpy as np
import pytest
from support.results import SAMPLED
from support.scenes import add_armature, add_cube, animate_bones, link, new_collection, skin
from support.snapshot import assert_scene_has, evaluated_points, snapshot_scene
from support.world import assert_drawn, assert_same_points, drawn, viewed


def add_stretched_family():
    parent, child = link("Parent", None), add_cube("Child")
    parent.scale, child.parent, child.rotation_euler = (1, 3, 1), parent, (0, 0, 0.7)
    child.matrix_parent_inverse = parent.matrix_basis.inverted()
    return parent, child


def test_child_of_a_path(either):
    bpy.ops.curve.primitive_bezier_circle_add(radius=5)
    path, child = bpy.context.object, add_cube()
    path.data.use_path, path.data.eval_time, child.parent = True, 30, path
    points = evaluated_points(child)
    either.round_trip()
    np.testing.assert_allclose(evaluated_points(bpy.data.objects["Cube"]), points, atol=1e-5)
    assert either.losses["special-parents"] == [("Cube", "")]


def test_child_of_a_stretched_parent(either):
    add_stretched_family()
    shapes = drawn()
    either.round_trip()
    assert_drawn(shapes)
    child = bpy.data.objects["Child"]
    assert (bpy.data.objects.keys(), child.parent.name, either.warnings) == (
        ["Child", "Parent"],
        "Parent",
        [],
    )
    assert (*child.rotation_euler, *child.scale) == pytest.approx((0, 0, 0.7, 1, 1, 1), abs=1e-5)


@pytest.mark.parametrize("layout", ["FULL", "FANS"])
def test_viewers_see_a_shear(gltf, layout):
    add_stretched_family()
    assert_same_points(viewed(gltf.export(layout)), drawn())


def test_animated_shear_is_named(gltf):
    add_stretched_family()[1].keyframe_insert("location", frame=1)
    bpy.data.objects["Child"].location.x = 1
    bpy.data.objects["Child"].keyframe_insert("location", frame=5)
    gltf.export()
    assert "Animated objects lost their shear, because glTF cannot store it: Child" in gltf.warnings
    assert gltf.losses.keys() == SAMPLED | {"gltf-animated-shear"}


def test_sheared_object_without_its_parent(either):
    _, child = add_stretched_family()
    child.matrix_parent_inverse.identity()
    child.select_set(True)
    shapes = drawn()
    either.round_trip(use_selection=True)
    assert_drawn(shapes)
    assert bpy.data.objects["Child"].parent.name == "Child Shear"


def test_flattened_object_keeps_its_turn(either):
    cube = add_cube()
    cube.scale, cube.rotation_euler = (1, 0, 2), (0.3, 0.5, 0.7)
    shapes = drawn()
    either.round_trip()
    assert_drawn(shapes)
    assert (len(bpy.data.objects), either.warnings) == (1, [])


@pytest.mark.parametrize("way", ["disabled", "excluded"])
def test_hidden_object_in_a_reopened_file(either, way):
    shelf, cube = new_collection("Shelf", bpy.context.scene.collection), add_cube()
    cube.location = (3, 7, 0)
    cube.modifiers.new("Array", "ARRAY")
    bpy.context.scene.collection.objects.unlink(cube)
    shelf.objects.link(cube)
    cube.hide_viewport = way == "disabled"
    bpy.context.view_layer.layer_collection.children["Shelf"].exclude = way == "excluded"
    bpy.ops.wm.save_as_mainfile(filepath=str(either.folder / "scene.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(either.folder / "scene.blend"))
    either.round_trip(**{either.apply_option: True})
    cube = bpy.data.objects["Cube"]
    assert (tuple(cube.matrix_world.translation), len(cube.data.vertices), cube.visible_get()) == (
        (3, 7, 0),
        16,
        False,
    )


def test_pose_and_what_hangs_from_it(either):
    rig, body, hat = add_armature(3), add_cube("Body"), add_cube("Hat")
    skin(body, rig)
    body.parent, body.location, rig.scale = None, (1, 0, 0), (2, 2, 2)
    hat.parent, hat.parent_type, hat.parent_bone = rig, "BONE", "Bone2"
    add_cube("Badge").parent = body
    rig.pose.bones["Bone1"].rotation_quaternion = (0.8, 0.6, 0, 0)
    shapes, lengths = drawn(), [bone.length for bone in rig.data.bones]
    either.round_trip()
    assert_drawn(shapes)
    objects = bpy.data.objects
    assert [bone.length for bone in objects["Rig"].data.bones] == pytest.approx(lengths, abs=1e-5)
    assert (objects["Body"].parent, objects["Badge"].parent, either.warnings) == (None, objects["Body"], [])


def test_centimetre_scene(either):
    bpy.context.scene.unit_settings.scale_length = 0.01
    rig, body = add_armature(), add_cube("Body")
    skin(body, rig)
    rig.location.x, rig.pose.bones[0].location.y = 300, 20
    shapes, before = drawn(), snapshot_scene()
    path = either.round_trip().path
    assert_drawn([item / 100 for item in shapes])
    bpy.data.batch_remove([*bpy.data.objects, *bpy.data.meshes])
    bpy.context.scene.unit_settings.scale_length = 0.01
    either.run(getattr(bpy.ops.import_scene, either.importer), filepath=str(path))
    assert_drawn(shapes)
    assert_scene_has(before)
    assert bpy.data.objects["Rig"].parent is None


def test_animation_in_a_centimetre_scene(gltf):
    bpy.context.scene.unit_settings.scale_length = 0.01
    rig = add_armature()
    skin(add_cube(), rig)
    animate_bones(rig)
    bpy.context.scene.frame_set(9)
    shapes = drawn()
    gltf.round_trip()
    bpy.context.scene.frame_set(9)
    assert_drawn([item / 100 for item in shapes])
