"""Release 0.2.0 opens today's files, with what it knows of them."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import bpy
import harness
import pytest
from support.command import run
from support.scenes import add_armature, add_cube, skin
from support.snapshot import assert_same, snapshot
from support.stacks import cube, modify

PROJECT = Path(__file__).resolve().parents[1]
RELEASE = "2d91159"


@pytest.fixture(scope="module")
def convert_with_release(tmp_path_factory):
    """A function that opens what the release makes of a file, and returns its losses by code."""
    try:
        archive = subprocess.check_output(
            ["git", "archive", "--prefix=polykeep/", f"{RELEASE}:addon"], cwd=PROJECT
        )
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs the repository's history")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    options = {"env": os.environ | {"PYTHONPATH": str(folder)}, "start": [sys.executable, "-m", "polykeep"]}
    assert run("--version", **options).out == "polykeep 0.2.0\n"

    def convert(path):
        (result,) = run("convert", path, path.with_suffix(".blend"), "--json", **options).files
        harness.open_scene(Path(result["target"]))
        return {loss["code"]: loss["subjects"] for loss in result["losses"]}

    return convert


def test_meshes_are_whole_and_plain_modifiers_return(either, example, convert_with_release):
    bpy.data.objects["Wire"].hide_render = True
    before = {obj.name: snapshot(obj) for obj in bpy.data.objects}
    assert convert_with_release(either.export().path) == {}
    for name, expected in before.items():
        assert_same(expected, snapshot(bpy.data.objects[name]))
    assert [modifier.type for modifier in bpy.data.objects["Crate"].modifiers] == ["SUBSURF"]
    assert bpy.data.objects["Wire"].hide_render


def test_with_the_source_it_gets_the_finished_scene_and_names_the_modifiers(either, convert_with_release):
    modify(cube(), "BEVEL", name="Round")
    rig = add_armature()
    rig.pose.bones[1].constraints.new("IK")
    skin(add_cube("Body"), rig)
    losses = convert_with_release(
        either.export(**{either.apply_option: True, either.source_option: True}).path
    )
    assert losses == {"unrestored-modifiers": [{"name": "Cube", "detail": "Round"}]}
    objects = bpy.data.objects
    assert (len(objects["Cube"].data.polygons), len(objects["Body"].data.polygons)) == (26, 6)
    assert [modifier.object for modifier in objects["Body"].modifiers] == [objects["Rig"]]
