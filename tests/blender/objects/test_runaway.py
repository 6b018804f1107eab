"""Doubtful stacks are tried in another process. No test lets this Blender evaluate one that runs away."""

import os
import re
import signal
import subprocess
import sys

import bpy
import pytest
from support.addon import installed
from support.animation import drive, keep
from support.stacks import add, cube, evaluated, modify, node, repeated, with_nodes, zone

TOO_SLOW, TOO_LARGE = "it takes too much time", "it takes too much memory"


@pytest.fixture
def trial(monkeypatch):
    """The trial's package, with low limits. Its `started` lists the processes."""
    package = installed("blender.objects.trial")
    monkeypatch.setattr(package, "LIMITS", package.Limits(stack_seconds=5, memory_bytes=2**28))
    started, start = [], subprocess.Popen

    def recorded(*arguments, **options):
        process = start(*arguments, **options)
        if "worker.py" in str(arguments):
            started.append(process)
        return process

    monkeypatch.setattr(subprocess, "Popen", recorded)
    monkeypatch.setattr(package, "started", started, raising=False)
    yield package
    bpy.data.batch_remove(list(bpy.data.objects))
    assert all(process.poll() is not None for process in started)


def failing(trial, frame=1):
    found = trial.failing_stacks(list(bpy.data.objects), frame)
    return {obj.name: cause for obj, cause in found.items()}


def doubtful():
    found = installed("blender.objects.trial.cheap").doubtful_objects(list(bpy.data.objects))
    return {obj.name for obj in found}


def cubes(*names):
    """Adds cubes without an operator, which would evaluate the scene."""
    corners = [(x, y, z) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)]
    faces = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
    objects = [add(name, bpy.data.meshes.new(name)) for name in names]
    for obj in objects:
        obj.data.from_pydata(corners, [], faces)
    return objects


def curve(name, points, resolution):
    obj = add(name, bpy.data.curves.new(name, "CURVE"))
    obj.data.dimensions = "3D"
    spline = obj.data.splines.new("BEZIER")
    spline.bezier_points.add(points - 1)
    spline.bezier_points.foreach_set("co", range(3 * points))
    spline.resolution_u = resolution
    return obj


def add_tube():
    """Adds a curve and its profile, of 400 points in all, which make 120 million faces."""
    tube = curve("Tube", 300, 64).data
    tube.bevel_mode, tube.bevel_object = "OBJECT", curve("Profile", 100, 64)


def grid(count):
    return lambda tree, _: node(tree, "MeshGrid", Vertices_X=count, Vertices_Y=count)


def endless_blur(tree, start):
    blur = node(tree, "BlurAttribute", node(tree, "InputIndex"), Iterations=2 * 10**9)
    return node(tree, "SetPosition", start, Offset=blur)


def nested_instances(tree, _):
    line = copies = node(tree, "MeshLine", 2000)
    for _ in range(3):
        copies = node(tree, "InstanceOnPoints", line, Instance=copies)
    return copies


def simulation(tree, start):
    first, last = zone(tree, "Simulation")
    tree.links.new(start.outputs[0], first.inputs[0])
    tree.links.new(first.outputs["Geometry"], last.inputs["Geometry"])
    return last


def test_ordinary_stacks_start_no_process(trial):
    smooth = cube("Smooth")
    bpy.ops.object.shade_auto_smooth()
    if not smooth.modifiers:  # The operator finds no assets in the background.
        with_nodes(smooth, lambda tree, start: node(tree, "SetShadeSmooth", start))
    smooth.modifiers[0].node_group = smooth.modifiers[0].node_group.copy()
    smooth.modifiers[0].node_group.name = "Another name"
    for kind in ("MIRROR", "SOLIDIFY", "BEVEL", "SUBSURF", "ARMATURE"):
        modify(smooth, kind)
    curve("Pipe", 20, 12).data.bevel_depth = 0.1
    add("Text", bpy.data.curves.new("Text", "FONT")).data.body = "An ordinary line of text"
    add("Lattice", bpy.data.lattices.new("Lattice"))
    assert (failing(trial), trial.started) == ({}, [])


@pytest.mark.usefixtures("trial")
def test_what_is_not_plainly_cheap():
    named, keyed, driven, levels, moving = cubes("Named", "Keyed", "Driven", "Levels", "Moving")
    with_nodes(named, grid(3), "Smooth by Angle")
    modify(keyed, "SUBSURF").keyframe_insert("levels")
    tree = with_nodes(driven, lambda tree, start: node(tree, "SetPosition", start)).node_group
    tree.nodes["Set Position"].inputs["Offset"].driver_add("default_value")
    modify(levels, "SUBSURF", levels=11)
    modify(moving, "SUBSURF")
    moving.keyframe_insert("location")
    disc = add("Disc", bpy.data.meshes.new("Disc"))
    disc.data.from_pydata([(index, index**2, 0) for index in range(1000)], [], [range(1000)])
    modify(disc, "SUBSURF")
    add_tube()
    add("Ball", bpy.data.metaballs.new("Ball"))
    assert doubtful() == {"Named", "Keyed", "Driven", "Levels", "Disc", "Tube", "Ball"}


@pytest.mark.usefixtures("trial")
def test_cheap_stacks_are_cleared_only_while_their_sum_is_modest():
    for obj in cubes(*map(str, range(100))):
        modify(obj, "SUBSURF", levels=7)
    assert 50 < len(doubtful()) < 100


def test_sound_stacks_share_one_process_and_nothing_changes_here(trial):
    first, second, simulated, *others = cubes(*map(str, range(150)))
    modify(first, "BOOLEAN", object=second)
    modify(second, "BOOLEAN", object=first)
    with_nodes(simulated, simulation)
    for obj in others:
        modify(obj, "REMESH", voxel_size=0.5)
    target = others[0].modifiers[0].driver_add("adaptivity").driver.variables.new().targets[0]
    target.id_type, target.id = "SCENE", bpy.context.scene
    add("Ball", bpy.data.metaballs.new("Ball")).data.elements.new()
    first.hide_viewport, first.location = True, (1, 2, 3)
    second.location = (1, 0, 0)
    before = {block: block.users for block in bpy.data.user_map()}
    assert (failing(trial), len(trial.started)) == ({}, 1)
    assert {block: block.users for block in bpy.data.user_map()} == before
    assert first.hide_viewport
    assert second.matrix_world.translation.length == 0  # An evaluation would have moved it.


def test_each_bad_stack_costs_only_itself(trial):
    user, hidden, slow, instances, sound = cubes("A user", "Hidden", "Slow", "Instances", "Sound")
    with_nodes(hidden, grid(10_000))
    hidden.hide_viewport = True
    hidden.keyframe_insert("hide_viewport")
    modify(user, "BOOLEAN", object=hidden)
    with_nodes(slow, endless_blur)
    with_nodes(instances, nested_instances)
    with_nodes(sound, grid(100))
    add_tube()
    found = failing(trial)
    assert found.pop("Instances") in (TOO_LARGE, TOO_SLOW)
    assert found == {"Hidden": TOO_LARGE, "Slow": TOO_SLOW, "Tube": TOO_LARGE}


def test_instances_of_instances_are_tried(trial):
    inner = bpy.data.collections.new("Cube")
    inner.objects.link(*cubes("Cube"))
    tops = []
    for level in range(5):
        outer = bpy.data.collections.new(str(level))
        for _ in range(40):
            empty = bpy.data.objects.new(str(level), None)
            empty.instance_type, empty.instance_collection = "COLLECTION", inner
            outer.objects.link(empty)
        tops.append(empty)
        inner = outer
    assert trial.failing_stacks(tops[:2], 1) == {}
    assert not trial.started
    assert trial.failing_stacks([tops[2], tops[4]], 1).keys() == {tops[4]}


def test_a_stack_is_tried_at_the_given_frame(trial):
    array = modify(*cubes("Cube"), "ARRAY")
    for frame, count in ((10, 5 * 10**6), (1, 2)):
        array.count = count
        array.keyframe_insert("count", frame=frame)
    assert (failing(trial, 1), failing(trial, 10)) == ({}, {"Cube": TOO_LARGE})


def test_a_driver_on_the_scenes_frame_is_tried_at_later_frames(trial):
    array = modify(*cubes("Cube"), "ARRAY")
    drive(
        array, "count", expression="5000000 if var > 5 else 2", target=bpy.context.scene, path="frame_current"
    )
    assert trial.failing_stacks([array.id_data], 1, [4]) == {}
    assert trial.failing_stacks([array.id_data], 1, [4, 10]) == {array.id_data: TOO_LARGE}


def test_copies_of_a_bad_stack_leave_time_for_the_others(trial, monkeypatch):
    monkeypatch.setattr(trial, "LIMITS", trial.Limits(stack_seconds=2, total_seconds=12))
    first, *copies, sound = cubes(*(f"Copy {index}" for index in range(40)), "Sound")
    tree = with_nodes(first, endless_blur).node_group
    for obj in copies:
        modify(obj, "NODES", node_group=tree)
    with_nodes(sound, grid(3))
    found = failing(trial)
    assert found.keys() == {obj.name for obj in (first, *copies)}
    assert set(found.values()) == {TOO_SLOW, "it could not be tried: other stacks used up the time"}


def test_a_crash_costs_one_stack(trial, monkeypatch):
    process_type = installed("blender.objects.trial.process").TrialProcess
    evaluate = process_type.evaluate

    def crash_once(process, *arguments):
        if len(trial.started) == 1:
            os.kill(trial.started[0].pid, signal.SIGTERM)
            trial.started[0].wait()
        return evaluate(process, *arguments)

    monkeypatch.setattr(process_type, "evaluate", crash_once)
    for obj in cubes("First", "Second"):
        with_nodes(obj, grid(3))
    assert failing(trial) == {"First": "it crashes Blender"}


def test_without_a_second_blender_only_cheap_stacks_run(trial, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    cheap, other = cubes("Cheap", "Other")
    modify(cheap, "SUBSURF")
    modify(other, "REMESH")
    found = failing(trial)
    assert found.keys() == {"Other"}
    assert found["Other"].startswith("it could not be tried: ")


@pytest.mark.usefixtures("trial")
def test_an_import_switches_off_a_runaway_but_not_a_simulation(either):
    with_nodes(cube("Simulation"), simulation)
    modify(cube("Runaway"), "ARRAY", count=5 * 10**6, show_viewport=False)
    path = either.export(name="scene.gltf" if "gltf" in either.importer else "scene.g4tf").path
    path.write_text(re.sub(r'"show_viewport": ?false', '"show_viewport":true', path.read_text()))
    either.load(path)
    shown = {obj.name: obj.modifiers[0].show_viewport for obj in bpy.data.objects}
    assert shown == {"Simulation": True, "Runaway": False}
    assert either.losses["runaway-modifiers"] == [("Runaway", TOO_LARGE)]


@pytest.mark.usefixtures("trial")
def test_a_stack_that_runs_away_at_a_later_frame(either):
    for name in ("Sound", "Runaway"):
        modify(cube(name), "ARRAY").driver_add("count").driver.expression = f"2 + frame * {len(name)}e-9"
    path = either.export(
        name="scene.gltf" if "gltf" in either.importer else "scene.g4tf", **keep(either)
    ).path
    path.write_text(path.read_text().replace("frame * 7e-9", "(frame > 9) * 5e6"))
    either.load(path)
    assert [subject.name for subject in either.losses["runaway-modifiers"]] == ["Runaway"]
    assert bpy.data.objects["Sound"].modifiers[0].show_viewport


def test_a_short_loop_stays_on(either):
    with_nodes(
        cube(), lambda tree, start: repeated(tree, start, 3, lambda each: node(tree, "SubdivideMesh", each))
    )
    either.round_trip()
    assert (len(evaluated("Cube")[1]), either.warnings) == (6 * 4**3, [])


def test_a_file_sets_no_path_and_no_type(g4mf):
    modify(obj := cube(), "OCEAN", viewport_resolution=2)
    with_nodes(obj, lambda tree, start: node(tree, "SetPosition", start))
    path = g4mf.export(name="scene.g4tf").path
    added = '"settings":{"filepath":"/etc","bake_directory":"/etc","bl_idname":"NodeFrame",'
    path.write_text(re.sub(r'"settings": ?\{', added, path.read_text()))
    g4mf.load(path)
    ocean, nodes = bpy.data.objects["Cube"].modifiers
    assert "/etc" not in (ocean.filepath, nodes.bake_directory)
    assert nodes.node_group.nodes["Set Position"].bl_idname == "GeometryNodeSetPosition"
