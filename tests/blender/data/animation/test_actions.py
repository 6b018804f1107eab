"""Actions, their keys and F-curve modifiers, and NLA tracks, with the source kept."""

import bpy
import harness
import numpy as np
import pytest
from support.animation import (
    FRAMES,
    add_every_kind_of_key,
    add_every_modifier,
    add_tracks,
    curves_of,
    describe,
    keep,
    key,
    motion,
    new_action,
    sample,
)
from support.scenes import add_cube, add_shape_key, link
from support.snapshot import datablocks


def described_actions():
    # Blender works out the colour of a curve, and reaches a curve's group from its channelbag too.
    return {action.name: describe(action, {"color"}) for action in bpy.data.actions if action.users}


def test_keys_groups_markers_and_ranges(either):
    obj = add_every_kind_of_key()
    key(obj, "scale", {1: (1, 1, 1), 20: (2, 3, 4)})
    action = obj.animation_data.action
    action.use_frame_range, action.frame_end, action.frame_start, action.use_cyclic = True, 50, 4, True
    action.pose_markers.new("Step").frame = 7
    action["mood"] = "calm"
    group = curves_of(obj)[0].group
    group.color_set, group.colors.select, group.lock = "CUSTOM", (1, 0, 1), True
    curves_of(obj)[2].mute = True
    before, moves, blocks = described_actions(), motion("Cube"), datablocks()
    file = either.export(**keep(either))
    assert (either.warnings, described_actions(), datablocks()) == ([], before, blocks)
    either.load(file.path)
    action = bpy.data.objects["Cube"].animation_data.action
    assert either.warnings == []
    assert describe(action, {"color"}) | {"name": "CubeAction"} == before["CubeAction"]
    assert action["mood"] == "calm"
    assert not bpy.data.objects["Cube"].animation_data.nla_tracks
    np.testing.assert_allclose(motion("Cube"), moves, atol=1e-6)


def test_every_curve_modifier(either):
    names = add_every_modifier()
    before = [describe(curves_of(bpy.data.objects[name])[0], {"color"}) for name in names]
    moves = motion(*names)
    either.round_trip(**keep(either))
    assert either.warnings == []
    assert [describe(curves_of(bpy.data.objects[name])[0], {"color"}) for name in names] == before
    np.testing.assert_allclose(motion(*names), moves, atol=1e-6)


def test_sampled_points(either):
    obj = add_cube()
    key(obj, "location", {1: 0, 20: 3}, 0)
    curve = curves_of(obj)[0]
    curve.convert_to_samples(2, 15)
    curve.modifiers.new("NOISE")
    before, moves = describe(curve.sampled_points), motion("Cube")
    either.round_trip(**keep(either))
    assert describe(curves_of(bpy.data.objects["Cube"])[0].sampled_points) == before
    np.testing.assert_allclose(motion("Cube"), moves, atol=1e-6)


def test_nla_tracks(either):
    skipped = {"action", "influence", "strip_time", "color"}
    before, moves = describe(add_tracks().animation_data, skipped), motion("Actor")
    either.round_trip(**keep(either))
    assert either.losses == {}
    assert describe(bpy.data.objects["Actor"].animation_data, skipped) == before
    np.testing.assert_allclose(motion("Actor"), moves, atol=1e-6)


def test_one_action_with_slots_for_two_objects_and_shape_keys(either):
    first, second = add_cube("First"), add_cube("Second")
    key(first, "location", {1: 0, 20: 3}, 0)
    action, shape = first.animation_data.action, add_shape_key(second, "Up")
    for block in (second, shape.id_data):
        block.animation_data_create().action = action
        block.animation_data.action_slot = action.slots.new(block.id_type, f"For {block.id_type}")
    key(second, "location", {1: 2, 20: -3}, 1)
    key(shape, "value", {1: 0, 20: 1})
    shape.id_data.name, shape.id_data["side"] = "Face", "left"
    link("No slot", None).animation_data_create().action = action
    names = ("First", "Second", "No slot")
    moves = motion(*names)

    def heights():
        return sample(lambda evaluated: evaluated(bpy.data.objects["Second"]).data.vertices[0].co)

    before = heights()
    either.round_trip(**keep(either))
    assert either.warnings == []
    keys = bpy.data.objects["Second"].data.shape_keys
    assert (keys.name, keys["side"], keys.animation_data.action_slot.name_display) == (
        "Face",
        "left",
        "For KEY",
    )
    assert keys.animation_data.action == bpy.data.objects["First"].animation_data.action
    assert bpy.data.objects["No slot"].animation_data.action_slot is None
    np.testing.assert_allclose(motion(*names), moves, atol=1e-6)
    np.testing.assert_allclose(heights(), before, atol=1e-6)


def test_actions_that_nothing_plays(either):
    obj = add_cube()
    new_action(obj, "Kept", {1: 0, 5: 1}).use_fake_user = True
    new_action(obj, "Discarded", {1: 0, 5: 2})
    before = described_actions()
    either.round_trip(**keep(either))
    assert either.warnings == []
    assert described_actions() == before
    assert list(before) == ["Kept"]


def test_the_importers_animation_goes_if_the_source_has_none(gltf):
    leader, follower = link("Leader", None), add_cube()
    key(leader, "location", {1: 0, 20: 3}, 0)
    follower.constraints.new("COPY_LOCATION").target = leader
    file = gltf.export(export_bake_animation=True, **keep(gltf))
    gltf.load(file.path, restore_source=False)
    assert bpy.data.objects["Cube"].animation_data
    gltf.load(file.path)
    assert bpy.data.objects["Cube"].animation_data is None


@pytest.mark.parametrize("fps", [12, 60])
def test_timing_in_seconds_at_another_frame_rate(either, fps):
    # Smoothing works on whole frames, so its result depends on the rate.
    names = [name for name in add_every_modifier() if name != "SMOOTH"]
    names += [add_every_kind_of_key().name, add_tracks().name]
    action = bpy.data.objects["Cube"].animation_data.action
    action.use_frame_range, action.frame_end, action.pose_markers.new("Step").frame = True, 48, 12
    moves = motion(*names)
    file = either.export(**keep(either))
    harness.clear_scene()
    bpy.context.scene.render.fps = fps
    either.run(getattr(bpy.ops.import_scene, either.importer), filepath=str(file.path))
    assert either.warnings == []
    action = bpy.data.objects["Cube"].animation_data.action
    assert (action.frame_end, action.pose_markers[0].frame) == (2 * fps, fps // 2)
    np.testing.assert_allclose(motion(*names, frames=np.array(FRAMES) * fps / 24), moves, atol=1e-4)
