"""`polykeep verify`, and the README's command that runs it."""

import sys
from pathlib import Path

import bpy
import pytest
from support.animation import drive, key
from support.command import run
from support.scenes import add_cube

ROUNDTRIP = [sys.executable, Path(__file__).resolve().parents[2] / "scripts" / "roundtrip.py"]


@pytest.mark.parametrize("arguments", [[], ["--format", "g4b"]])
def test_built_in_scene(arguments):
    outcome = run(*arguments, start=ROUNDTRIP)
    assert outcome.code == 0
    assert "whole    kept: shared vertices, edges, quads, n-gons, element order" in outcome.out
    assert outcome.out.endswith("4 of 4 meshes came back whole.\n")


def test_peers_lose_things_and_do_not_fail_the_command(example):
    outcome = run("verify", example, "--compare", "--json")
    routes = {
        route["format"]: {mesh["name"]: mesh for mesh in route["meshes"]}
        for route in outcome.files[0]["routes"]
    }
    assert (outcome.code, list(routes)) == (0, ["Polykeep glTF", "Stock glTF", "FBX", "USD"])
    assert [(mesh["whole"], mesh["lost"]) for mesh in routes["Polykeep glTF"].values()] == [(True, [])] * 4
    stock = routes["Stock glTF"]
    assert {"shared vertices", "quads", "seams", "edge creases"} <= set(stock["Crate"]["lost"])
    assert {"UV maps", "material slots"} <= set(stock["Crate"]["kept"])
    assert (stock["Wire"]["kept"], stock["Wire"]["differences"]) == ([], ["it did not return"])
    for peer in ("FBX", "USD"):
        assert {"n-gons", "shared vertices"} <= set(routes[peer]["Bracket"]["kept"])
        assert "seams" in routes[peer]["Crate"]["lost"]


def test_losses_are_shown_and_fail_the_command(tmp_path):
    add_cube()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "cube.blend"))
    outcome = run("verify", tmp_path / "cube.blend", "--layout", "fans", "--output", tmp_path / "cube.glb")
    assert (outcome.code, (tmp_path / "cube.glb").is_file()) == (1, True)
    assert "Polykeep glTF  changed  lost: shared vertices, edges, element order" in outcome.out
    assert "kept: quads" in outcome.out


def test_file_that_is_no_scene(example, tmp_path):
    (tmp_path / "notes.blend").write_text("not a scene")
    outcome = run("verify", tmp_path)
    assert outcome.code == 3
    assert "notes.blend: " in outcome.err
    assert "4 of 4" in outcome.out


def test_output_never_replaces_the_scene(tmp_path):
    (tmp_path / "scene.glb").write_text("kept")
    assert run("verify", tmp_path / "scene.glb", "--output", tmp_path / "scene.glb").code == 2


def test_objects_are_judged_too(tmp_path):
    parent, child = add_cube("Parent"), add_cube("Child")
    child.parent, child.location, parent.hide_render = parent, (1, 2, 3), True
    child.modifiers.new("Subdivision", "SUBSURF")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "pair.blend"))
    outcome = run(
        "verify",
        tmp_path / "pair.blend",
        "--format=glb",
        "--format=g4b",
        "--format=hsf",
        "--format=obj",
        "--json",
    )
    found = [
        {entry["name"]: entry["differences"] for entry in route["objects"]}
        for route in outcome.files[0]["routes"]
    ]
    assert found[0] == found[1] == {"Child": [], "Parent": []}
    assert found[2] == {
        "Child": ["its modifiers differ", "the surface that it draws differs"],
        "Parent": ["its visibility differs"],
    }
    assert found[3]["Child"][:2] == ["its place in the world differs", "its parent differs"]


def test_a_changed_object_fails_the_command(tmp_path):
    add_cube().modifiers.new("Cloth", "CLOTH")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "cloth.blend"))
    outcome = run("verify", tmp_path / "cloth.blend")
    assert (outcome.code, outcome.out.count("1 of 1 meshes"), outcome.out.count("0 of 1 objects")) == (
        1,
        1,
        1,
    )


def test_the_source_is_judged_with_keep_source(tmp_path):
    obj = add_cube()
    key(obj, "location", {1: (0, 0, 0), 250: (5, 0, 0)})
    obj.constraints.new("LIMIT_SCALE")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "whole.blend"))
    drive(obj, "scale", 0, "len('python')")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "python.blend"))
    whole = run("verify", tmp_path / "whole.blend", "--keep-source", "--format=glb", "--format=g4b")
    assert (whole.code, whole.out.count("3 of 3 datablocks came back whole.")) == (0, 2)
    lossy = run("verify", tmp_path / "python.blend", "--keep-source")
    assert lossy.code == 1
    assert "changes the source of object Cube: animation_data.drivers differs" in lossy.out
    assert "2 of 3 datablocks came back whole." in lossy.out
