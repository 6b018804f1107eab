"""With the source, curves, surfaces, text, metaballs, lattices and instances return as what they were."""

import bpy
import pytest
from support.animation import keep
from support.curves import KINDS, describe_data, flattened, nested_instances, special_parents
from support.results import changed_objects, drawn_by
from support.stacks import apply_and_keep, modify

FRAMES = (1, 12, 30)


def drawn_at_frames():
    names, drawn = [obj.name for obj in bpy.context.scene.objects], {}
    for frame in FRAMES:
        bpy.context.scene.frame_set(frame)
        drawn[frame] = drawn_by(names)
    assert all(sum(map(len, points.values())) for points in drawn.values())
    return drawn


def assert_draws(drawn):
    for frame, points in drawn.items():
        bpy.context.scene.frame_set(frame)
        assert changed_objects(points) == []


def all_data():
    return flattened({obj.name: describe_data(obj) for obj in bpy.data.objects if obj.type != "MESH"})


def come_back(driver, export=(), **options):
    """Returns the warnings of both ways. The trial has tests of its own, and takes a second Blender."""
    file = driver.export(**keep(driver), **dict(export))
    warnings = driver.warnings
    driver.load(file.path, **{"test_modifiers": False, "restore_collections": True} | options)
    return warnings + driver.warnings


@pytest.mark.parametrize("modifiers", ["none", "applied", "unapplied"])
@pytest.mark.parametrize("build", KINDS)
def test_each_kind_returns_as_it_was(either, build, modifiers):
    obj = build()
    if modifiers != "none" and obj.type != "META":
        modify(obj, "SIMPLE_DEFORM")
    drawn, data = drawn_at_frames(), all_data()
    warnings = come_back(either, apply_and_keep(either) if modifiers == "applied" else {})
    assert_draws(drawn)
    assert all_data() == data
    assert warnings == []


@pytest.mark.parametrize("build", [nested_instances, special_parents])
def test_instances_and_parents_return(either, build):
    def links():
        return {
            obj.name: (
                obj.parent and obj.parent.name,
                obj.parent_type,
                obj.instance_collection and obj.instance_collection.name,
                sorted(collection.name for collection in obj.users_collection),
            )
            for obj in bpy.data.objects
        }

    build()
    drawn, before = drawn_at_frames(), links()
    warnings = come_back(either)
    assert links() == before
    assert_draws(drawn)
    assert warnings == []
