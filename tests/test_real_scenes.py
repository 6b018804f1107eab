"""The main job on other people's scenes."""

import bpy
import harness
import pytest
from roundtrip import reopen, scene_meshes
from support.corpus import corpus_files
from support.snapshot import assert_scene_has, datablocks, snapshot_scene

from polykeep.mesh import compare_meshes


def assert_models_match(models):
    now = scene_meshes()
    assert [(name, each) for name, mesh in models.items() for each in compare_meshes(mesh, now[name])] == []


@pytest.mark.parametrize("each_format", ["FULL", "2026-07", "2025-09"], indirect=True)
@pytest.mark.parametrize("path", corpus_files("blend/*.blend", "obj/*.obj"))
def test_scene_comes_back_whole(each_format, path):
    harness.open_scene(path)
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    bpy.context.scene.frame_set(bpy.context.scene.frame_current)
    before, models, blocks = snapshot_scene(), scene_meshes(), datablocks()
    file = each_format.export()
    assert datablocks() == blocks
    assert_models_match(models)
    with harness.reported_warnings() as warnings:
        reopen(file.path)
    assert warnings == []
    assert_scene_has(before)
    assert_models_match(models)
