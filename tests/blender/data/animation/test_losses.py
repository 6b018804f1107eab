"""What is named about animation, with the source kept and without it."""

import bpy
import numpy as np
from support.animation import add_tracks, curves_of, keep, key, motion, new_action
from support.scenes import add_armature, add_cube, add_shape_key, link, skin


def named(driver, code):
    return [str(subject) for subject in driver.losses.get(code, ())]


def test_unused_actions_assets_and_text_blocks(either):
    obj = add_cube()
    new_action(obj, "Spare", {1: 0, 5: 1}).use_fake_user = True
    new_action(obj, "Discarded", {1: 0, 5: 1})
    for name in ("Bark", "Leaf"):
        bpy.data.materials.new(name).asset_mark()
    obj.data.materials.append(bpy.data.materials["Leaf"])
    bpy.data.texts.new("Notes")
    either.export()
    assert [named(either, code) for code in ("unused-actions", "unused-assets", "text-blocks")] == [
        ["Spare"],
        ["Bark"],
        ["Notes"],
    ]
    obj.select_set(True)
    either.export(use_selection=True)
    assert not either.losses.keys() & {"unused-actions", "unused-assets", "text-blocks"}


def test_an_unused_action_is_named_only_if_gltf_lacks_it(gltf):
    rig = add_armature()
    key(rig.pose.bones[0], "location", {1: 0, 5: 1}, 0)
    action, rig.animation_data.action = rig.animation_data.action, None
    action.name, action.use_fake_user = "Reload", True
    assert [animation["name"] for animation in gltf.export().json["animations"]] == ["Reload"]
    assert named(gltf, "unused-actions") == []
    add_armature(name="Second")
    assert "animations" not in gltf.export().json
    assert named(gltf, "unused-actions") == ["Reload"]


def test_what_sampling_changes(gltf):
    for name in ("Bezier", "Linear", "Noisy", "Euler"):
        obj = link(name, None)
        obj.rotation_mode = "XYZ" if name == "Euler" else "QUATERNION"
        key(obj, "location", {1: 0, 5: 1}, 0)
        if name != "Bezier":
            curves_of(obj)[0].keyframe_points[0].interpolation = "LINEAR"
    curves_of(bpy.data.objects["Noisy"])[0].modifiers.new("NOISE")
    gltf.round_trip()
    assert named(gltf, "sampled-curves") == ["Bezier", "Noisy"]
    assert named(gltf, "rotation-modes") == ["Euler"]
    assert bpy.data.objects["Euler"].rotation_mode == "QUATERNION"


def test_mixed_tracks_and_a_skins_own_motion(gltf):
    add_tracks()
    skin(obj := add_cube(), add_armature())
    key(obj, "location", {1: 0, 5: 1}, 2)
    gltf.export()
    assert (named(gltf, "nla-mix"), named(gltf, "skin-motion")) == (["Actor"], ["Cube"])
    gltf.export(**keep(gltf))
    assert gltf.losses == {}


def test_active_actions_stay_active_without_the_source(gltf):
    obj, other = add_cube(), add_cube("Other")
    for name, height in (("Attack", 1), ("Walk", 5)):
        track = obj.animation_data_create().nla_tracks.new()
        track.strips.new(name, 1, new_action(obj, name, {1: 0, 40: height}))
        track.mute = True
    obj.animation_data.action = bpy.data.actions["Walk"]
    key(other, "location", {1: 0, 40: 2}, 1)
    key(add_shape_key(other, "Up"), "value", {1: 0, 40: 1})
    frames = (1, 13, 40)
    moves = motion("Cube", "Other", frames=frames)
    gltf.round_trip()
    assert bpy.data.objects["Cube"].animation_data.action.name == "Walk"
    assert bpy.data.objects["Other"].data.shape_keys.animation_data.action
    np.testing.assert_allclose(motion("Cube", "Other", frames=frames), moves, atol=1e-5)


def in_nla_editor(operator, strips):
    area = bpy.context.window.screen.areas[0]
    area.type = "NLA_EDITOR"
    area.spaces[0].dopesheet.show_only_selected = False
    for track in bpy.data.objects["Actor"].animation_data.nla_tracks:
        for strip in track.strips:
            strip.select = strip.name in strips
    with bpy.context.temp_override(area=area):
        assert operator() == {"FINISHED"}


def test_transitions_and_meta_strips_are_named(either):
    add_tracks().animation_data.nla_tracks["Base"].strips["Second"].frame_start_ui = 15
    in_nla_editor(bpy.ops.nla.transition_add, ("First", "Second"))
    bpy.data.objects["Actor"].animation_data.nla_tracks["Layer"].lock = False
    in_nla_editor(bpy.ops.nla.meta_add, ("Top",))
    either.round_trip(**keep(either))
    assert named(either, "nla-parts") == [
        "Actor (animation_data.grouping by Meta)",
        "Actor (animation_data.transition strip Transition)",
    ]
    tracks = bpy.data.objects["Actor"].animation_data.nla_tracks
    assert [track.strips.keys() for track in tracks] == [["First", "Second"], ["Top"], ["Spare"]]


def test_tweak_mode(either):
    animation = add_tracks().animation_data
    moves, active = motion("Actor"), animation.action.name
    animation.nla_tracks.active = animation.nla_tracks["Layer"]
    animation.nla_tracks["Layer"].select = True
    in_nla_editor(bpy.ops.nla.tweakmode_enter, ("Top",))
    assert (animation.use_tweak_mode, animation.action.name) == (True, "Wave")
    file = either.export(**keep(either))
    assert (animation.use_tweak_mode, animation.action.name) == (True, "Wave")
    assert list(either.losses) == ["tweak-mode"]
    either.load(file.path)
    assert bpy.data.objects["Actor"].animation_data.action.name.startswith(active)
    np.testing.assert_allclose(motion("Actor"), moves, atol=1e-6)
