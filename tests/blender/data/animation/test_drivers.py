"""Drivers, and the animation of settings whose data paths change, with the source kept."""

import bpy
import harness
import numpy as np
import pytest
from support.animation import (
    FRAMES,
    add_driven_nodes,
    curves_of,
    describe,
    drive,
    keep,
    key,
    motion,
    sample,
    set_input,
)
from support.scenes import add_armature, add_cube, add_shape_key, link, node_material
from support.states import scene_state

VARIABLE_TYPES = bpy.types.DriverVariable.bl_rna.properties["type"].enum_items.keys()
DRIVER_TYPES = bpy.types.Driver.bl_rna.properties["type"].enum_items.keys()


def add_leader():
    leader = link("Leader", None)
    key(leader, "location", {1: (0, 1, 2), 30: (3, -1, 1)})
    leader.rotation_mode = "QUATERNION"
    key(leader, "rotation_quaternion", {1: (1, 0, 0, 0), 30: (1, 0.5, 0.2, 0)})
    return leader


def add_variable(driver, variable_type, leader, rig):
    variable = driver.variables.new()
    variable.name, variable.type = variable_type.lower(), variable_type
    first, last = variable.targets[0], variable.targets[-1]
    if variable_type == "CONTEXT_PROP":
        first.data_path, first.use_fallback_value, first.fallback_value = '["absent"]', True, 0.25
        return
    last.id, last.bone_target = rig, rig.data.bones[1].name
    first.id, first.bone_target = leader, ""
    first.data_path, first.transform_type, first.transform_space = "location[1]", "ROT_X", "LOCAL_SPACE"


def test_every_type_of_driver_and_variable(either):
    leader, rig = add_leader(), add_armature()
    for driver_type in DRIVER_TYPES:
        obj = link(driver_type, None)
        curve = obj.driver_add("location", 1)
        for variable_type in VARIABLE_TYPES:
            add_variable(curve.driver, variable_type, leader, rig)
        curve.driver.type, curve.driver.expression = driver_type, ""
        if driver_type == "SCRIPTED":
            curve.driver.expression = " + ".join(curve.driver.variables.keys()) + " * sin(frame)"
        if driver_type == "SUM":
            curve.modifiers.new("STEPPED").frame_step = 0.5
            for value in (0, 9):
                curve.keyframe_points.insert(value, value * 2)

    def described():
        return [describe(bpy.data.objects[name].animation_data.drivers, {"color"}) for name in DRIVER_TYPES]

    moves, before = motion(*DRIVER_TYPES), described()
    file = either.round_trip(**keep(either))
    assert either.losses == {}
    np.testing.assert_allclose(motion(*DRIVER_TYPES), moves, atol=1e-5)
    assert described() == before

    harness.clear_scene()
    bpy.context.scene.render.fps = 60
    either.run(getattr(bpy.ops.import_scene, either.importer), filepath=str(file.path))
    np.testing.assert_allclose(motion(*DRIVER_TYPES, frames=np.array(FRAMES) * 2.5), moves, atol=1e-4)


def test_targets_that_have_no_entry_of_their_own(either):
    face, obj = add_cube("Face"), add_cube()
    smile, blink = add_shape_key(face, "Smile"), add_shape_key(face, "Blink")
    key(smile, "value", {1: 0, 30: 1})
    drive(blink, "value", expression="1 - var", target=smile.id_data, path='key_blocks["Smile"].value')
    material, shader = node_material("Paint")
    shader.inputs["Roughness"].default_value = 0.125
    obj.data.materials.append(material)
    path = shader.inputs["Roughness"].path_from_id("default_value")
    drive(obj, "location", 0, target=smile.id_data, path='key_blocks["Blink"].value')
    drive(obj, "location", 1, target=material.node_tree, path=path)
    drive(obj, "location", 2, target=bpy.context.scene, path="frame_current")
    moves = motion("Cube")
    obj.select_set(True)
    either.round_trip(use_selection=True, **keep(either))
    assert either.losses == {}
    targets = [
        curve.driver.variables[0].targets[0] for curve in bpy.data.objects["Cube"].animation_data.drivers
    ]
    tree = bpy.data.materials["Paint"].node_tree
    assert [target.id for target in targets] == [
        bpy.data.objects["Face"].data.shape_keys,
        tree,
        bpy.context.scene,
    ]
    assert targets[1].data_path == path
    np.testing.assert_allclose(motion("Cube"), moves, atol=1e-6)


def test_python_drivers_and_text_blocks_are_named_and_not_stored(either):
    obj, plain = add_cube(), link("Plain", None)
    drive(obj, "location", 0, "len('secret')")
    drive(obj, "scale", 0, "1", use_self=True)
    drive(obj, "rotation_euler", 0, "len('secret')", type="SUM")
    drive(plain, "location", 0, "frame")
    bpy.data.texts.new("rig_ui.py").write("secret = 1")
    file = either.round_trip(**keep(either))
    assert {code: list(map(str, subjects)) for code, subjects in either.losses.items()} == {
        "python-drivers": ["Cube (animation_data.location)", "Cube (animation_data.scale)"],
        "text-blocks": ["rig_ui.py"],
    }
    assert b"secret" not in file.path.read_bytes()
    assert (scene_state(file.json)["hasPythonDrivers"], len(bpy.data.texts)) == (True, 0)
    assert [curve.data_path for curve in bpy.data.objects["Cube"].animation_data.drivers] == [
        "rotation_euler"
    ]


@pytest.mark.parametrize("expression", ["frame / 10", "len('a') * frame / 10"])
def test_sampled_animation_stays_only_beside_a_python_driver(gltf, auto_run, expression):
    rig = add_armature()
    key(rig.pose.bones[0], "location", {1: (0, 0, 0), 40: (1, 0, 0)})
    drive(rig.pose.bones[1], "location", 0, expression)

    def heads():
        return sample(lambda evaluated: evaluated(bpy.data.objects["Rig"]).pose.bones[1].head, (1, 13, 40))

    before = heads()
    gltf.round_trip(**keep(gltf))
    if "len" in expression:
        assert not np.allclose(heads(), before, atol=0.1)
        assert [subject.name for subject in gltf.losses["sampled-actions"]] == ["RigAction Sampled"]
        animation = bpy.data.objects["Rig"].animation_data
        animation.action = bpy.data.actions["RigAction Sampled"]
        animation.action_slot = animation.action.slots[0]
    else:
        assert (gltf.losses, bpy.data.actions.keys()) == ({}, ["RigAction"])
    np.testing.assert_allclose(heads(), before, atol=1e-5)


@pytest.mark.parametrize("fps", [24, 60])
def test_drivers_that_read_the_scene(either, fps):
    scene, obj = bpy.context.scene, add_cube()
    scene["height"], scene.frame_current = 3.0, 17
    paths = add_driven_nodes(obj)
    drive(obj, paths[0], target=scene, path="frame_current", type="AVERAGE")
    drive(obj, paths[1], target=scene, path='["height"]')
    drive(obj, "location", 2, "var * 2", scene, '["height"]').driver.variables[0].type = "CONTEXT_PROP"
    drive(obj, "location", 1, "var / 4", scene, "frame_current")

    def corner(frames):
        def read(evaluated):
            cube = evaluated(bpy.data.objects["Cube"])
            return cube.matrix_world @ cube.data.vertices[0].co

        return sample(read, frames)

    before = corner([2, 30])
    path = either.export(**keep(either), **{either.apply_option: True}).path
    assert obj.animation_data.drivers[0].driver.variables[0].targets[0].id == scene
    harness.clear_scene()
    bpy.context.scene.render.fps = fps
    either.run(getattr(bpy.ops.import_scene, either.importer), filepath=str(path))
    assert either.losses == {}
    np.testing.assert_allclose(corner([2 * fps / 24, 30 * fps / 24]), before, atol=1e-5)


def test_inputs_of_geometry_nodes(either):
    leader, obj = add_leader(), add_cube()
    paths = add_driven_nodes(obj)
    for frame, value in ((1, 0.0), (30, 4.0)):
        set_input(obj, paths[0], value)
        obj.keyframe_insert(paths[0], frame=frame)
    drive(obj, paths[1], target=leader, path="location[0]")
    drive(link("Gauge", None), "location", 0, target=obj, path=paths[0])

    def corners():
        return sample(lambda evaluated: evaluated(bpy.data.objects["Cube"]).data.vertices[0].co)

    before, moves = corners(), motion("Gauge")
    assert np.ptp(before, axis=0).tolist() == [4, 3, 0]
    either.round_trip(**keep(either))
    assert either.losses == {}
    assert curves_of(bpy.data.objects["Cube"])[0].data_path != paths[0]
    np.testing.assert_allclose(corners(), before, atol=1e-6)
    np.testing.assert_allclose(motion("Gauge"), moves, atol=1e-6)


def test_settings_of_modifiers_node_groups_and_data(either):
    obj = add_cube()
    add_driven_nodes(obj)
    offset = obj.modifiers[0].node_group.nodes["Combine XYZ"].inputs[2]
    key(offset, "default_value", {1: 0, 30: 2})
    key(obj.modifiers.new("Array", "ARRAY"), "count", {1: 1, 30: 6})
    key(link("Camera", bpy.data.cameras.new("Camera")).data, "lens", {1: 20, 30: 80})

    def read(evaluated):
        vertices = evaluated(bpy.data.objects["Cube"]).data.vertices
        return len(vertices), vertices[0].co.z, evaluated(bpy.data.cameras["Camera"]).lens

    before, path = sample(read), curves_of(offset.id_data)[0].data_path
    either.round_trip(**keep(either), **({"export_cameras": True} if either.importer == "gltf_bmesh" else {}))
    assert either.losses == {}
    assert curves_of(bpy.data.objects["Cube"].modifiers[0].node_group)[0].data_path == path
    np.testing.assert_allclose(sample(read), before, atol=1e-6)
