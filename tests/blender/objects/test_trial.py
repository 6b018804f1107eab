"""Imports that start the trial: ordinary stacks pass it, and one raised number costs only that stack."""

import json
import os
import re
import sys

import bpy
import pytest
from support.addon import installed
from support.command import run
from support.other_blenders import EXECUTABLE, needs_executable
from support.results import changed_objects, drawn_by, scatter
from support.stacks import apply_and_keep, cube, modify, node, with_nodes

MARK = 7.125
SCRIPT = """
import bpy, json
from bl_ext.user_default.polykeep.blender.objects import trial
trial.LIMITS = trial.Limits(memory_bytes=2**28)
bpy.ops.import_scene.g4mf(filepath="scene.g4tf")
found = {obj.name: [item.show_viewport for item in obj.modifiers] for obj in bpy.data.objects}
print("Found", json.dumps(found))
"""


def marked_value(tree):
    value = node(tree, "ShaderNodeValue")
    value.outputs[0].default_value = MARK
    return value


def grid(tree, count):
    return node(tree, "MeshGrid", Vertices_X=count, Vertices_Y=count)


def measured_size(tree, start):
    bounds = node(tree, "BoundBox", node(tree, "SetPosition", start, Offset=marked_value(tree)))
    return grid(tree, node(tree, "ShaderNodeSeparateXYZ", bounds.outputs["Max"]))


def size_for_a_warning(tree, start):
    node(tree, "Warning", node(tree, "AttributeDomainSize", grid(tree, marked_value(tree))))
    return start


def export_with_a_raised_number(driver, build, collection=None):
    """Returns what the scene draws, and a file in which the nodes of "Runaway" need many gigabytes."""
    with_nodes(runaway := cube("Runaway"), build)
    if collection:
        collection.objects.link(runaway)
    modify(cube("Sound"), "REMESH", voxel_size=0.5)
    before = drawn_by(["Runaway", "Sound"])
    name = "scene.gltf" if "gltf" in driver.importer else "scene.g4tf"
    path = driver.export(name=name, **apply_and_keep(driver)).path
    text, count = re.subn(rf'("default_value": ?){MARK}', r"\g<1>20000.0", path.read_text("utf-8"))
    assert count == 1
    path.write_text(text, "utf-8", newline="\n")
    return before, path


def test_ordinary_stacks_stay_live(g4mf):
    def chain(tree, last):
        for _ in range(340):
            last = node(tree, "SetPosition", last)
        return last

    shell, pole, road = (
        cube("Shell"),
        cube("Pole", scale=(0.05, 0.05, 10)),
        cube("Road", scale=(250, 2, 0.01)),
    )
    for kind, settings in {
        "MIRROR": {},
        "SOLIDIFY": {},
        "BEVEL": {"segments": 12},
        "SUBSURF": {"levels": 2},
    }.items():
        modify(shell, kind, **settings)
    modify(pole, "REMESH", voxel_size=0.02)
    with_nodes(road, lambda tree, start: node(tree, "DistributePointsOnFaces", start, Density=25))
    with_nodes(cube("Chain"), chain)
    g4mf.load(g4mf.export(**apply_and_keep(g4mf)).path)
    shown = {obj.name: sum(item.show_viewport for item in obj.modifiers) for obj in bpy.data.objects}
    assert (shown, g4mf.warnings) == ({"Shell": 4, "Pole": 1, "Road": 1, "Chain": 1}, [])


@pytest.mark.parametrize("build", [measured_size, size_for_a_warning])
def test_a_runaway_shows_its_finished_mesh(either, monkeypatch, build):
    trial = installed("blender.objects.trial")
    monkeypatch.setattr(trial, "LIMITS", trial.Limits(memory_bytes=2**28))
    before, path = export_with_a_raised_number(either, build)
    either.load(path)
    shown = {obj.name: [item.show_viewport for item in obj.modifiers] for obj in bpy.data.objects}
    assert shown == {"Runaway": [], "Runaway Cage": [False], "Sound": [True]}
    assert (changed_objects(before), list(either.losses)) == ([], ["runaway-modifiers"])


def test_the_unscaled_twin_of_a_runaway_is_tried_too(g4mf, monkeypatch):
    trial = installed("blender.objects.trial")
    monkeypatch.setattr(trial, "LIMITS", trial.Limits(memory_bytes=2**28))
    bpy.context.scene.unit_settings.scale_length = 0.01
    parts = bpy.data.collections.new("Parts")
    scatter(cube("Ground"), parts)
    _, path = export_with_a_raised_number(g4mf, measured_size, parts)
    g4mf.load(path)
    assert [name for name, _ in g4mf.losses["runaway-modifiers"]] == ["Runaway", "Runaway Unscaled"]
    assert not bpy.data.objects["Runaway Unscaled"].modifiers[0].show_viewport


@pytest.mark.parametrize("is_wanted", [True, False])
def test_a_stack_that_cannot_be_tried_runs_only_if_the_trial_is_skipped(either, monkeypatch, is_wanted):
    modify(cube(), "REMESH", voxel_size=0.5)
    path = either.export().path
    monkeypatch.setattr(sys, "executable", str(path.with_name("absent")))
    either.load(path, test_modifiers=is_wanted)
    assert bpy.data.objects["Cube"].modifiers[0].show_viewport != is_wanted
    assert ("turn them on in the Modifiers tab" in "".join(either.warnings)) == is_wanted


@needs_executable
def test_the_executable_tries_stacks_in_another_of_its_kind(g4mf, tmp_path, extension_zip):
    export_with_a_raised_number(g4mf, measured_size)
    (tmp_path / "settings").mkdir()
    options = {"cwd": tmp_path, "env": os.environ | {"BLENDER_USER_RESOURCES": str(tmp_path / "settings")}}
    install = ["--command", "extension", "install-file", "--repo", "user_default", "--enable", extension_zip]
    assert run(*install, start=[EXECUTABLE], **options).code == 0
    outcome = run(
        "--background", "--python-exit-code", "1", "--python-expr", SCRIPT, start=[EXECUTABLE], **options
    )
    found = json.loads(re.search("Found (.*)", outcome.out)[1])
    assert (found["Runaway Cage"], found["Sound"]) == ([False], [True])
    assert "it takes too much memory" in outcome.out
