"""Other people's scenes draw the same after apply and keep, and have their stacks back."""

import os

import bpy
import harness
import numpy as np
import pytest
from support.animation import keep
from support.corpus import corpus_files
from support.results import WRONG_SHAPE
from support.stacks import apply_and_keep
from support.world import drawn, viewed

from polykeep.blender.batch.round_trip import reopen
from polykeep.blender.batch.session import export_file
from polykeep.formats.registry import format_of

# Set POLYKEEP_ALL_SCENES to try every .blend file of the corpus.
GENERATORS = ["production/rfx_pipe_dream.blend", "production/dragons_doors.blend"]
if os.environ.get("POLYKEEP_ALL_SCENES"):
    GENERATORS = ["*/*.blend"]


def stacks():
    meshes = (obj for obj in bpy.context.scene.objects if obj.type == "MESH")
    return {obj.name: (len(obj.data.vertices), [item.name for item in obj.modifiers]) for obj in meshes}


def assert_same_shape(found, expected):
    """By the points' places along three slanting lines, which is quick and fair to split vertices."""
    found, expected = (np.concatenate([np.zeros((1, 3)), *item]) for item in (found, expected))
    for line in ((0.8, 0.48, 0.36), (-0.36, 0.8, 0.48), (0.48, -0.36, 0.8)):
        one, other = np.sort(found @ line), np.sort(expected @ line)
        for values, sorted_others in ((one, other), (other, one)):
            above = np.searchsorted(sorted_others, values).clip(1, len(sorted_others) - 1)
            gaps = np.minimum(abs(sorted_others[above] - values), abs(sorted_others[above - 1] - values))
            assert gaps.max() <= 2e-4 * max(1, np.abs(expected).max())


def open_scene(path):
    harness.open_scene(path)
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    bpy.context.scene.frame_set(bpy.context.scene.frame_current)


@pytest.mark.parametrize("path", corpus_files("blend/*.blend"))
@pytest.mark.parametrize("suffix", [".glb", ".g4b"])
def test_scene_draws_the_same_and_is_editable(tmp_path, suffix, path):
    open_scene(path)
    if path.name == "tps_red_robot.blend":  # Constraints pose it, and glTF's animation only samples those.
        bpy.data.armatures[0].pose_position = "REST"
    before, shapes = stacks(), drawn()
    file = tmp_path / f"scene{suffix}"
    options = dict.fromkeys(["apply_modifiers", "keep_modifiers", "export_current_frame"], True)
    export_file(file, format_of(file), options)
    reopen(file, format_of(file))
    if path.name == "tps_red_robot.blend":
        bpy.data.armatures[0].pose_position = "REST"
    changed = [name for name, item in before.items() if stacks()[name] != item]
    # Its Subdivision has a quality of 0, which switches that off and which no script can set.
    assert changed == ["subaru__wheel_tire_backup"] * (path.name == "sr_wrx_08.blend")
    assert_same_shape(drawn(), shapes)


@pytest.mark.parametrize("path", corpus_files("blend/*.blend"))
def test_a_viewer_draws_what_the_viewport_does(gltf, path):
    open_scene(path)
    # A viewer starts at rest and in metres, and draws loose parts only on request.
    for armature in bpy.data.armatures:
        armature.pose_position = "REST"
    bpy.context.scene.unit_settings.scale_length = 1
    shapes = drawn()
    loose = {"use_mesh_edges": True, "use_mesh_vertices": True}
    file = gltf.export(
        use_visible=True, use_active_scene=True, export_current_frame=True, **loose, **apply_and_keep(gltf)
    )
    assert_same_shape(viewed(file), shapes)


@pytest.mark.parametrize("path", corpus_files(*GENERATORS))
def test_artists_stacks_pass_the_trial_and_the_check(either, path):
    if path.name == "shri_clock.blend" and bpy.app.version < (5,):
        pytest.skip("needs Blender 5")
    harness.open_scene(path)
    either.load(either.export(**apply_and_keep(either), **keep(either)).path, restore_scene=True)
    wrong = {code: subjects for code, subjects in either.losses.items() if code in WRONG_SHAPE}
    is_unrestorable = path.name == "sr_wrx_08.blend"
    assert wrong == ({"finished-meshes": [("subaru__wheel_tire_backup", "")]} if is_unrestorable else {})
