"""Restore Scene Settings takes the file's world, units, timeline and render settings. Nothing else does."""

import bpy
import harness
import numpy as np
import pytest
from support.addon import installed
from support.animation import drive, keep, key, motion
from support.corpus import corpus_files
from support.driver import refused
from support.settings import change_settings, describe_scene
from support.stacks import cube


def disturb():
    """Changes settings that the file leaves at their defaults, and some that it changes."""
    scene = bpy.context.scene
    scene.world = bpy.data.worlds.new("Own")
    scene.unit_settings.scale_length, scene.render.fps, scene.render.resolution_y = 10, 50, 77
    scene.frame_end, scene.cycles.diffuse_bounces, scene.view_settings.gamma = 20, 1, 2
    scene.timeline_markers.new("Own", frame=3)
    bpy.context.view_layer.use_pass_normal = True
    for name in ("Own", "Mask"):
        bpy.context.view_layer.aovs.add().name = name
        bpy.context.view_layer.lightgroups.add(name=name)
    scene.frame_set(5)


def import_into_disturbed(driver, path, **options):
    harness.clear_scene()
    disturb()
    before = describe_scene()
    driver.run(getattr(bpy.ops.import_scene, driver.importer), filepath=str(path), **options)
    return before


def test_every_setting_returns_and_no_path_is_stored(either):
    change_settings()
    before = describe_scene()
    file = either.export(**keep(either), **either.everything)
    assert (either.warnings, describe_scene()) == ([], before)
    assert "private" not in str(file.json)
    import_into_disturbed(either, file.path, restore_scene=True)
    assert describe_scene() == before
    scene = bpy.context.scene
    assert (either.warnings, "private" in scene.render.filepath) == ([], False)
    assert scene.world.node_tree.nodes["Texture Coordinate"].object == bpy.data.objects["Compass"]
    scene.frame_set(400)
    assert (scene.view_settings.exposure, scene.camera.name) == (2, "Close")


def test_without_the_option_the_open_scene_is_not_touched(either):
    change_settings()
    file = either.export(**keep(either), **either.everything)
    before = import_into_disturbed(either, file.path)
    assert describe_scene() == before | {"/camera": "Wide"}
    assert (bpy.data.worlds.keys(), bpy.data.materials.keys(), bpy.data.actions.keys()) == (["Own"], [], [])


def test_a_failed_import_leaves_the_settings(either, monkeypatch):
    def fail(*_):
        raise installed("storage.errors").UserError("it broke")

    change_settings()
    file = either.export(**keep(either), **either.everything)
    harness.clear_scene()
    disturb()
    before = describe_scene()
    monkeypatch.setattr(installed("blender.objects.apply.hiding").ScenePlacement, "hide", fail)
    refused(file.path, "it broke", restore_scene=True)
    assert describe_scene() == before
    assert bpy.context.scene.animation_data is None


@pytest.mark.parametrize("unit", [0.01, 1])
@pytest.mark.parametrize("with_source", [True, False])
def test_nothing_is_rescaled_or_retimed(either, with_source, unit):
    scene, obj = bpy.context.scene, cube(location=(1, 2, 3))
    scene.unit_settings.scale_length, scene.render.fps, scene.render.fps_base = unit, 30, 1.001
    if with_source or "gltf" in either.importer:
        key(obj, "location", {1: 1, 40: 5}, 0)
    moves = motion("Cube", frames=(1, 13, 40))
    file = either.export(**keep(either) if with_source else {})
    import_into_disturbed(either, file.path, restore_scene=True)
    scene = bpy.context.scene
    np.testing.assert_allclose(motion("Cube", frames=(1, 13, 40)), moves, atol=1e-4)
    found = scene.unit_settings.scale_length, scene.render.fps, scene.render.fps_base
    assert (found, bpy.data.objects.keys()) == (pytest.approx((unit, 30, 1.001)), ["Cube"])


def test_objects_stay_in_their_light_groups(g4mf):
    for name in ("Key", "Lightgroup"):
        bpy.context.view_layer.lightgroups.add(name=name)
        cube(name).lightgroup = name
    import_into_disturbed(g4mf, g4mf.export(**keep(g4mf)).path, restore_scene=True)
    assert [obj.lightgroup for obj in bpy.data.objects] == bpy.context.view_layer.lightgroups.keys()


def test_a_video_output_returns(g4mf):
    settings = bpy.context.scene.render.image_settings
    if hasattr(settings, "media_type"):
        settings.media_type = "VIDEO"
    settings.file_format = "FFMPEG"
    ffmpeg = bpy.context.scene.render.ffmpeg
    ffmpeg.format, ffmpeg.codec, ffmpeg.audio_codec = "WEBM", "WEBM", "OPUS"
    before = describe_scene()
    g4mf.load(g4mf.export(**keep(g4mf)).path, restore_scene=True)
    assert (describe_scene(), g4mf.warnings) == (before, [])


def test_the_open_scene_keeps_its_own_animation(g4mf):
    key(bpy.context.scene, "audio_volume", {1: 0, 9: 1})
    file = g4mf.export(**keep(g4mf))
    own = bpy.context.scene.animation_data.action
    g4mf.run(bpy.ops.import_scene.g4mf, filepath=str(file.path), restore_scene=True)
    assert g4mf.losses == {"refused-settings": [("Scene", "animation_data")]}
    assert list(bpy.data.actions) == [own] == [bpy.context.scene.animation_data.action]


def test_a_driver_reads_a_property_of_the_scene(either):
    scene = bpy.context.scene
    scene["height"] = 3.0
    drive(cube(), "location", 2, target=scene, path='["height"]')
    either.round_trip(**keep(either))
    assert (motion("Cube", frames=[1])[0, 0, 2, 3], either.warnings) == (3, [])


def test_without_the_source_each_part_is_named(either):
    change_settings()
    either.export(**either.everything)
    named = {detail for _, detail in either.losses["scene-settings"]}
    assert named >= {
        *("world", "frame_start", "timeline_markers", "unit_settings.system", "render.fps", "cycles.samples"),
        *("eevee.taa_render_samples", "view_settings.look", "view_layer.use_pass_mist", "view_layer.aovs"),
    }


def test_with_the_source_the_rest_is_named(g4mf):
    scene = bpy.context.scene
    scene.view_layers.new("Second")
    scene.render.use_freestyle = True
    scene.keying_sets.new()
    g4mf.export(**keep(g4mf))
    named = [detail for _, detail in g4mf.losses["scene-settings"]]
    assert named == ["Freestyle line sets", "keying_sets", "view_layers"]


def test_the_scene_that_was_open_gives_its_settings(gltf):
    other = bpy.data.scenes.new("A Scene")
    other.render.fps, other.render.resolution_x = 12, 12
    other.collection.objects.link(bpy.data.objects.new("Elsewhere", None))
    bpy.context.scene.render.fps, bpy.context.scene.render.resolution_x = 60, 60
    cube()
    bpy.data.materials.new("Bark").asset_mark()
    gltf.load(gltf.export(**keep(gltf)).path, restore_scene=True)
    render = bpy.context.scene.render
    assert (render.fps, render.resolution_x, bpy.data.materials.keys()) == (60, 60, ["Bark"])


@pytest.mark.parametrize("is_empty", [True, False])
def test_a_dialog_starts_with_the_option_on_if_the_scene_is_empty(is_empty):
    found = []

    class Dialog(installed("blender.operators.shared_options").RestoreOptions, bpy.types.Operator):
        bl_idname, bl_label = "wm.restore_dialog", "Dialog"

        def execute(self, _context):
            self.set_restore_defaults()
            found.append(self.restore_scene)
            return {"FINISHED"}

    if not is_empty:
        cube()
    bpy.utils.register_class(Dialog)
    bpy.ops.wm.restore_dialog()
    bpy.utils.unregister_class(Dialog)
    assert found == [is_empty]


@pytest.mark.parametrize("restore_scene", [True, False])
def test_the_report_says_that_nothing_was_left_out_only_with_the_world(g4mf, capfd, restore_scene):
    cube()
    bpy.context.scene.world = bpy.data.worlds.new("Dusk")
    path = g4mf.export(**keep(g4mf)).path
    harness.clear_scene()
    capfd.readouterr()
    bpy.ops.import_scene.g4mf(filepath=str(path), restore_scene=restore_scene)
    assert ("Nothing was left out" in capfd.readouterr().out) == restore_scene


@pytest.mark.parametrize("path", corpus_files("blend/tps_door.blend"))
def test_a_unit_that_its_system_lacks_is_not_refused(g4mf, path):
    bpy.ops.wm.open_mainfile(filepath=str(path))
    g4mf.load(g4mf.export(keep_source=True).path, restore_scene=True, test_modifiers=False)
    assert "refused-settings" not in g4mf.losses
