"""The main job on other people's scenes."""

import bpy
import harness
import pytest
from support.corpus import corpus_files
from support.snapshot import assert_scene_has, datablocks, snapshot_scene

import polykeep
from polykeep.blender.batch.meshes import shown_meshes
from polykeep.blender.batch.round_trip import reopen
from polykeep.files import find_faults
from polykeep.formats.registry import format_of
from polykeep.mesh import compare_meshes
from polykeep.scene.losses import Losses


def scene_meshes():
    objects = [obj for scene in bpy.data.scenes for obj in scene.objects]
    return {content.mesh.name: content.mesh for content in shown_meshes(objects)}


def assert_models_match(models):
    now = scene_meshes()
    assert [
        (name, difference) for name, mesh in models.items() for difference in compare_meshes(mesh, now[name])
    ] == []


@pytest.mark.parametrize("each_format", ["FULL", "SMALL", "2026-07", "2025-09"], indirect=True)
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
        reopen(file.path, format_of(file.path))
    # One modifier in this file has a quality of 0, which no script can set. Its object changes, and is named.
    expected = ["subaru__wheel_tire_backup", "quality)"] if path.name == "sr_wrx_08.blend" else []
    assert [warning.rpartition(" ")[2] for warning in warnings] == expected
    assert_scene_has(before)
    assert_models_match(models)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("path", corpus_files("blend/*.blend"))
def test_meshes_go_through_files_without_blender(path, tmp_path, validator):
    harness.open_scene(path)
    meshes = list(scene_meshes().values())
    for file in (tmp_path / "meshes.glb", tmp_path / "meshes.g4b"):
        polykeep.write(file, meshes)
        returned = {mesh.name: mesh for mesh in polykeep.read(file)}
        assert [
            difference for mesh in meshes for difference in compare_meshes(mesh, returned[mesh.name])
        ] == []
        assert find_faults(file, False, Losses()) == []
    assert validator.errors(tmp_path / "meshes.glb") == []
