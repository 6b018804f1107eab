"""Bones and poses return as they were built, and modifiers find the bones that they need."""

import addon_utils
import bpy
import harness
import numpy as np
import pytest
from mathutils import Vector
from support.rigs import add_full_rig, described_rig, differences, keep_source
from support.scenes import add_armature, add_mesh, skin
from support.snapshot import evaluated_points
from support.stacks import add, apply_and_keep, assert_evaluated, cube, evaluated, modify
from support.states import scene_state

# A roll is worked out from the bone's matrix.
TOLERANCE = 1e-5


def test_every_setting_of_bones_and_poses_returns(either):
    skin(cube(), add_full_rig())
    before, shape = described_rig("Rig"), evaluated("Cube")
    either.round_trip(**keep_source(either))
    assert differences(before, described_rig("Rig"), TOLERANCE) == {}
    rig = bpy.data.objects["Rig"]
    assert (rig.pose.ik_param.iterations, rig.data.use_mirror_x, len(bpy.data.scenes)) == (7, True, 1)
    assert [group.name for group in bpy.data.objects["Cube"].vertex_groups] == before["order"][0]
    assert_evaluated("Cube", shape)
    assert either.warnings == []


def test_a_hidden_armature_at_rest_returns(either):
    rig = add_full_rig()
    rig.data.pose_position, rig.hide_viewport = "REST", True
    before = described_rig("Rig")
    either.round_trip(**keep_source(either))
    assert differences(before, described_rig("Rig"), TOLERANCE) == {}
    assert bpy.data.objects["Rig"].hide_viewport


@pytest.mark.parametrize(
    ("export_options", "import_options"),
    [
        ({"export_def_bones": True}, {}),
        ({"export_leaf_bone": True, "export_extras": False}, {}),
        ({"export_hierarchy_flatten_bones": True}, {}),
        ({}, {"bone_heuristic": "FORTUNE"}),
    ],
)
def test_bones_that_gltf_adds_drops_or_turns_are_replaced(gltf, export_options, import_options):
    skin(cube(), add_full_rig())
    before = described_rig("Rig")
    gltf.load(gltf.export(**keep_source(gltf) | export_options).path, **import_options)
    changed = differences(before, described_rig("Rig"), TOLERANCE)
    # Blender's exporter fails on leaf bones with custom properties switched on.
    assert [path for path in changed if "export_extras" not in export_options or "[" not in path] == []


def test_without_restoring_the_source_a_rig_is_as_if_it_was_not_kept(either):
    skin(cube(), add_full_rig())
    plain = either.export(**either.everything).path.read_bytes()
    path = either.export(**keep_source(either)).path
    either.load(path, restore_source=False)
    ignored = described_rig("Rig")
    path.write_bytes(plain)
    either.load(path)
    assert differences(described_rig("Rig"), ignored) == {}


def test_without_the_source_the_rest_is_named(either):
    add_full_rig()
    either.export()
    named = {detail for _, detail in either.losses["bone-settings"]}
    assert named >= {"use_connect", "bbone_segments", "bbone_custom_handle_end", "color.custom"}
    assert named >= {"custom_shape", "custom_shape_transform", "ik_stretch", "bone collection Left"}


def add_body(rig):
    """Adds a mesh with a triangle on each deforming bone."""
    bones = [bone for bone in rig.data.bones if bone.use_deform]
    corners = [
        bone.matrix_local @ Vector(corner)
        for bone in bones
        for corner in ((0, 0, 0.02), (0.02, bone.length / 2, 0), (0, bone.length, -0.02))
    ]
    body = add_mesh(corners, np.arange(len(corners)).reshape(-1, 3).tolist(), name="Body")
    for index, bone in enumerate(bones):
        body.vertex_groups.new(name=bone.name).add(range(3 * index, 3 * index + 3), 1, "REPLACE")
    modify(body, "ARMATURE", object=rig)


def posed_bodies():
    """Moves one IK control after another, and returns the mesh at rest and after each move."""
    rig, shapes = bpy.data.objects["rig"], [evaluated_points(bpy.data.objects["Body"])]
    for name, setting, value in (
        ("hand_ik.R", "location", (0.1, -0.2, 0.3)),
        ("foot_ik.L", "location", (0, -0.2, 0.3)),
        ("foot_heel_ik.R", "rotation_euler", (0.5, 0, 0)),
        ("upper_arm_ik.R", "rotation_euler", (0, 1, 0)),
        ("torso", "location", (0, 0.1, -0.2)),
        ("upper_arm_parent.R", '["IK_FK"]', 0.5),
    ):
        if setting == '["IK_FK"]':
            rig.pose.bones[name]["IK_FK"] = value
        else:
            setattr(rig.pose.bones[name], setting, value)
        rig.update_tag()
        shapes.append(evaluated_points(bpy.data.objects["Body"]))
    return np.array(shapes)


@pytest.fixture(scope="module")
def rigify_human(tmp_path_factory):
    path = str(tmp_path_factory.mktemp("rigify") / "human.blend")
    harness.clear_scene()
    addon_utils.enable("rigify", default_set=True)
    try:
        bpy.ops.object.armature_human_metarig_add()
        bpy.ops.pose.rigify_generate()
        bpy.data.objects.remove(bpy.data.objects["metarig"])
        add_body(bpy.data.objects["rig"])
        bpy.ops.wm.save_as_mainfile(filepath=path, copy=True)
    finally:
        addon_utils.disable("rigify", default_set=True)
    return path


def test_a_rigify_human_returns(either, rigify_human):
    bpy.ops.wm.open_mainfile(filepath=rigify_human)
    bpy.data.objects["rig"].pose.bones["hand_ik.L"].location = (0.1, 0.2, 0.3)
    before = described_rig("rig")
    assert len(before["order"][0]) > 700
    path = either.export(**keep_source(either)).path
    assert set(either.losses) <= {"text-blocks", "other-settings"}, either.warnings
    shapes = posed_bodies()
    assert np.abs(np.diff(shapes, axis=0)).max(axis=(1, 2)).min() > 0.01
    either.load(path, restore_collections=True)
    assert either.warnings == []
    assert differences(before, described_rig("rig"), TOLERANCE) == {}
    np.testing.assert_allclose(posed_bodies(), shapes, atol=TOLERANCE)


@pytest.mark.parametrize("damage", [{"head": [0, 0]}, {"tail": "up"}, {"roll": None}, {"head": [1e30, 0, 0]}])
def test_a_damaged_bone_leaves_the_importers_bones(gltf, damage):
    add_armature()
    file = gltf.export(**keep_source(gltf))
    datablocks = scene_state(file.json)["datablocks"]
    armature = next(entry for entry in datablocks if entry["kind"] == "Armature")
    armature["source"]["lists"]["bones"][1]["settings"] |= damage
    file.save()
    gltf.load(file.path)
    assert bpy.data.objects["Rig"].data.bones.keys() == ["Bone0", "Bone1"]
    assert gltf.losses == {"refused-settings": [("Rig", "bones")]}


@pytest.mark.parametrize("is_at_rest", [True, False])
def test_a_hook_gets_the_bone_that_deformation_bones_only_drops(gltf, is_at_rest):
    rig = add_armature(3)
    for bone in rig.pose.bones:
        bone.location, bone.rotation_quaternion = (0.1, 0.2, 0.3), (0.8, 0.6, 0, 0)
        bone.bone.use_deform = bone.name == "Bone0"
    modify(cube(), "HOOK", object=rig, subtarget="Bone2").vertex_indices_set([2])
    rig.pose.bones["Bone1"].location.x = 2
    before = evaluated("Cube")
    gltf.round_trip(export_def_bones=True, export_rest_position_armature=is_at_rest, **apply_and_keep(gltf))
    assert bpy.data.objects["Cube"].modifiers[0].subtarget == "Bone2"
    assert bpy.data.objects["Rig"].data.bones["Bone2"].parent.name == "Bone1"
    assert_evaluated("Cube", before)
    assert gltf.warnings == []


def test_envelopes_return_without_the_source(either):
    rig = add_armature()
    bone = rig.data.bones[0]
    bone.envelope_distance, bone.envelope_weight, bone.tail_radius = 3, 0.5, 0.75
    rig.data.bones[1].envelope_distance = 2
    rig.pose.bones[1].location.y = 2
    modify(cube(), "ARMATURE", object=rig, use_vertex_groups=False, use_bone_envelopes=True)
    before = evaluated("Cube")
    either.round_trip()
    assert_evaluated("Cube", before)


def test_envelopes_follow_a_change_of_units(gltf):
    bpy.context.scene.unit_settings.scale_length = 0.1
    add_armature().data.bones[0].envelope_distance = 3
    gltf.round_trip()
    rig = bpy.data.objects["Rig"]
    bone = rig.data.bones[0]
    assert np.array([bone.envelope_distance, bone.head_radius]) * rig.scale.x == pytest.approx([0.3, 0.01])


def test_an_import_leaves_the_users_selected_armature_alone(either):
    add_armature()
    path = either.export(**keep_source(either)).path
    own = add("Own", bpy.data.armatures.new("Own"))
    own.select_set(True)
    either.run(getattr(bpy.ops.import_scene, either.importer), filepath=str(path))
    assert (own.mode, len(own.data.bones), len(bpy.data.objects["Rig.001"].data.bones)) == ("OBJECT", 0, 2)


def test_a_bone_name_that_is_too_long_is_cut_at_a_whole_character(g4mf):
    add_armature()
    file = g4mf.export(keep_source=True)
    (entry,) = (item for item in scene_state(file.json)["datablocks"] if item["kind"] == "Armature")
    entry["source"]["lists"]["bones"][1]["name"] = "é" * 200
    file.save()
    g4mf.load(file.path)
    assert bpy.data.objects["Rig"].pose.bones.keys() == ["Bone0", "é" * 31]
    assert "refused-settings" in g4mf.losses
