"""The animation, drivers and constraints of artists' own files return."""

import bpy
import numpy as np
import pytest
from support.addon import installed
from support.animation import describe, keep
from support.corpus import corpus_files

# Blender works the first two out at each frame, and the last is the state of an editor.
_DERIVED = {"influence", "strip_time", "show_expanded"}


def action_summary(action):
    """Returns each F-curve of an action, with its group and its values between and beyond its keys."""
    summary = []
    for bag in action.layers[0].strips[0].channelbags if action.layers else ():
        for curve in bag.fcurves:
            values = [curve.evaluate(frame) for frame in np.linspace(*curve.range(), 4) + 0.3]
            group = curve.group.name if curve.group else None
            summary.append((curve.data_path, curve.array_index, group, len(curve.keyframe_points), values))
    return summary


def scene_summary():
    summary = {action.name: action_summary(action) for action in bpy.data.actions if action.use_fake_user}
    for obj in bpy.context.scene.objects:
        summary[obj.name, "constraints"] = describe(obj.constraints)
        if animation := obj.animation_data:
            summary[obj.name, "action"] = animation.action and action_summary(animation.action)
            summary[obj.name, "tracks"] = describe(animation.nla_tracks, _DERIVED)
            summary[obj.name, "drivers"] = [curve.driver.variables.keys() for curve in animation.drivers]
    return summary


@pytest.mark.parametrize("path", corpus_files("production/m2m_fox.blend", "production/shri_piechart.blend"))
def test_artists_animation(g4mf, path):
    bpy.ops.wm.open_mainfile(filepath=str(path), use_scripts=False)
    before, fps = scene_summary(), bpy.context.scene.render.fps
    file = g4mf.export(**keep(g4mf))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.scene.render.fps = fps
    g4mf.run(bpy.ops.import_scene.g4mf, filepath=str(file.path))
    assert scene_summary() == before


@pytest.mark.parametrize(
    "path", corpus_files("production/m2ma_rig_dragon.blend", "production/shri_sevensegtutorial.blend")
)
def test_verify_finds_an_artists_file_whole(tmp_path, path):
    job = {
        "source": str(path),
        "scratch": str(tmp_path),
        "output": None,
        "formats": [".glb", ".g4b"],
        "options": {"keep_source": True, "apply_modifiers": True},
        **dict.fromkeys(["allow_outside_files", "restore_scene", "compare"], False),
    }
    for route in installed("blender.batch").verify(job)["routes"]:
        judged = route["datablocks"] + route["objects"] + route["meshes"]
        assert len(route["datablocks"]) > 10
        assert [item for item in judged if not item["whole"]] == []
