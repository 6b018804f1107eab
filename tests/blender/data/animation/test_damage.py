"""A damaged or hand-edited record costs only its own data, and never runs Python."""

import copy

import bpy
import numpy as np
import pytest
from support.addon import installed
from support.animation import add_every_modifier, add_tracks, curves_of, drive, keep, key, motion, new_action
from support.scenes import add_cube, link
from support.states import object_state, scene_state

BAD_VALUES = (
    None,
    True,
    -1,
    2**40,
    1e300,
    0.5,
    "",
    "NULL",
    "a\0b",
    "x" * 300,
    [],
    [1e39],
    [[1]],
    ["a"] * 3,
    {"a": 1},
)


def datablocks_and_nodes(file):
    scene = scene_state(file.json)
    extras = {item.get("name"): object_state(item) for item in file.json["nodes"]}
    return {entry.get("name"): entry for entry in scene["datablocks"]}, extras


@pytest.mark.parametrize("driver_type", ["SCRIPTED", "SUM"])
def test_a_python_expression_in_a_file_never_runs(either, auto_run, driver_type):
    obj = add_cube()
    for index in range(2):
        drive(obj, "location", index, "frame")
    file = either.export(**keep(either))
    animation = datablocks_and_nodes(file)[1]["Cube"]["record"]["source"]["structs"]["animation_data"]
    driver = animation["structs"]["drivers"]["lists"]["curves"][0]["structs"]["driver"]
    driver["type"], driver["settings"] = driver_type, {"expression": "ran()", "use_self": True}
    file.save()
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.app.driver_namespace["ran"] = lambda: auto_run.append(1) or 1
    either.run(getattr(bpy.ops.import_scene, either.importer), filepath=str(file.path))
    obj = bpy.data.objects["Cube"]
    assert motion("Cube")[-1, 0, 1, 3] == 40
    assert auto_run == []
    drivers = [curve.driver for curve in obj.animation_data.drivers]
    assert not any(driver.use_self or "ran" in driver.expression for driver in drivers)
    # The cube no longer moves along X, which the import notices at a later frame.
    assert set(either.losses) == {"changed-shapes"} | (
        {"refused-settings"} if driver_type == "SCRIPTED" else set()
    )
    # The same expression does run if the user types it, so the check above means something.
    drive(obj, "scale", 0, "ran()")
    motion("Cube")
    assert auto_run


def test_damage_costs_one_curve_or_one_constraint(either):
    obj = add_cube()
    key(obj, "location", {1: (0, 0, 0), 40: (1, 2, 3)})
    for constraint_type in ("COPY_SCALE", "LIMIT_LOCATION", "LIMIT_SCALE"):
        obj.constraints.new(constraint_type)
    obj.constraints[2].max_x = 7
    file = either.export(**keep(either))
    entries, nodes = datablocks_and_nodes(file)
    entries["CubeAction"]["lists"]["slots"][0]["lists"]["curves"][1]["settings"]["key_count"] = 10**9
    constraints = nodes["Cube"]["record"]["source"]["lists"]["constraints"]
    constraints[0]["type"], constraints[1]["type"] = "FROM_THE_FUTURE", "TRANSFORM_CACHE"
    file.save()
    either.load(file.path)
    obj = bpy.data.objects["Cube"]
    assert [str(subject) for subject in either.losses["refused-settings"]] == [
        "Cube (Copy Scale)",
        "Cube (Limit Location)",
        "CubeAction (location: keys)",
    ]
    assert [curve.evaluate(40) for curve in curves_of(obj)] == [1, 0, 3]
    assert [(constraint.name, constraint.max_x) for constraint in obj.constraints] == [("Limit Scale", 7)]


@pytest.mark.parametrize("bad", [7, "a\0b", [[]]])
def test_json_of_the_wrong_type_costs_only_itself(either, bad):
    obj = add_cube()
    key(obj, "location", {1: (0, 0, 0), 40: (1, 2, 3)})
    for constraint_type in ("COPY_SCALE", "LIMIT_SCALE"):
        obj.constraints.new(constraint_type)
    obj.modifiers.new("Bevel", "BEVEL")
    new_action(link("Other", None), "Spare", {1: 0}).use_fake_user = True
    file = either.export(**keep(either))
    entries, nodes = datablocks_and_nodes(file)
    entries["CubeAction"]["lists"]["slots"][0]["lists"]["curves"][1]["links"] = bad
    entries["Spare"]["lists"]["slots"][0]["data"] = bad
    nodes["Cube"]["record"]["source"]["lists"]["constraints"][0] = bad
    file.save()
    either.load(file.path)
    obj = bpy.data.objects["Cube"]
    assert sorted(subject.name for subject in either.losses["damaged-source"]) == [
        "Cube",
        *[file.path.name] * 2,
    ]
    assert [curve.evaluate(40) for curve in curves_of(obj)] == [1, 2, 3]
    assert (obj.constraints.keys(), obj.modifiers.keys()) == (["Limit Scale"], ["Bevel"])


def records_in(record):
    yield record
    for nested in (*record.structs.values(), *(item for items in record.lists.values() for item in items)):
        yield from records_in(nested)
    if record.source:
        yield from records_in(record.source)


def damage(record, generator):
    name = generator.choice([*record.settings, *record.links, *record.lists, "type", "name", "data"])
    value = BAD_VALUES[generator.integers(len(BAD_VALUES))]
    if name in record.settings:
        record.settings[name] = value
    elif name in record.links:
        record.links[name] = int(generator.integers(-1, 12))
    elif name in record.lists:
        record.lists[name] = record.lists[name][1:] * int(generator.integers(3))
    elif name == "data":
        record.data = record.data[:-5]
    else:
        setattr(record, name, value if isinstance(value, str) else "OBJECT")


def test_any_member_can_be_damaged():
    add_every_modifier()
    obj = add_tracks()
    drive(obj, "scale", 0, target=link("Target", None), path="location[0]").modifiers.new("GENERATOR")
    obj.constraints.new("ACTION").action = bpy.data.actions["Walk"]
    obj.constraints.new("ARMATURE").targets.new()
    blocks = [*bpy.data.actions, *bpy.data.objects]
    handler_of = installed("blender.rna.handlers").handler_of
    reader = installed("blender.rna.reader").RecordReader(
        blocks.index, set(installed("scene.aspects").Aspect)
    )
    records = {block: reader.read(block) for block in (obj, *bpy.data.actions)}
    for action in bpy.data.actions:
        handler_of(action).read_contents(action, records[action], reader)
    generator, refused = np.random.default_rng(0), 0
    for _ in range(600):
        original = obj if generator.integers(2) else blocks[generator.integers(len(records) - 1)]
        record = copy.deepcopy(records[original])
        parts = list(records_in(record))
        for _ in range(3):
            damage(parts[generator.integers(len(parts))], generator)
        writer = installed("blender.rna.writer").RecordWriter(dict(enumerate(blocks)).get, frame_scale=1.25)
        block = link("Copy", None) if original == obj else bpy.data.actions.new("Copy")
        writer.write(block, record)
        if original != obj:
            for slot in block.slots:
                for curve in block.layers[0].strips[0].channelbag(slot).fcurves:
                    curve.evaluate(5)
        bpy.context.view_layer.update()
        refused += bool(writer.refused)
        bpy.data.batch_remove([block])
    assert 200 < refused < 600
