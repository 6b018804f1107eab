"""One handler is all that a kind of data needs, and every handled type gives the same records twice."""

import bpy
import pytest
from support.addon import installed
from support.animation import keep
from support.curves import flattened
from support.handled import add_every_handled_type, add_every_source_type, exported_records
from support.stacks import add, apply_and_keep, cube, modify


@pytest.fixture
def speaker_handler():
    """This is the example in docs/architecture.md."""
    handlers = installed("blender.rna.handlers")

    @handlers.register
    class SpeakerHandler(handlers.DatablockHandler):
        rna_type = "Speaker"

        def create(self, record, losses):
            return bpy.data.speakers.new(record.name)

    yield
    handlers.unregister(SpeakerHandler)


def add_speakers():
    speaker = bpy.data.speakers.new("Horn")
    speaker.pitch, speaker.muted, speaker["channel"] = 1.5, True, 3
    add("Left", speaker, location=(1, 2, 3))
    add("Right", speaker)


def test_without_a_handler_a_kind_is_named(either):
    add_speakers()
    either.round_trip()
    assert (either.losses["other-objects"], len(bpy.data.speakers)) == ([("Left", ""), ("Right", "")], 0)


@pytest.mark.usefixtures("speaker_handler")
def test_one_handler_carries_a_new_kind_through_both_formats(either):
    add_speakers()
    either.round_trip(**either.everything)
    left, right = bpy.data.objects["Left"], bpy.data.objects["Right"]
    speaker = left.data
    assert (left.type, tuple(left.location), right.data) == ("SPEAKER", (1, 2, 3), speaker)
    assert (speaker.name, speaker.pitch, speaker.muted, speaker["channel"]) == ("Horn", 1.5, True, 3)
    assert either.warnings == []


def assert_same_records_again(driver, options, **import_options):
    first = driver.export(**options)
    records = flattened(exported_records(first.json))
    driver.load(first.path, restore_collections=True, **import_options)
    assert driver.warnings == []
    assert flattened(exported_records(driver.export(**options).json)) == records


def test_cages_and_stacks_give_the_same_records_again(either):
    add_every_handled_type()
    assert_same_records_again(either, apply_and_keep(either) | either.everything)


def test_every_handled_type_gives_the_same_records_again(either, monkeypatch, tmp_path):
    handlers = installed("blender.rna.handlers")
    used = set()

    def note(rna, find=handlers.handler_of_type):
        used.add(find(rna).rna_type)
        return find(rna)

    add_every_handled_type()
    add_every_source_type(tmp_path)
    monkeypatch.setattr(handlers, "handler_of_type", note)
    handlers._handler_of_class.cache_clear()
    installed("blender.rna.defaults")._defaults.clear()
    options = apply_and_keep(either) | keep(either) | either.everything
    if "gltf" in either.importer:  # The samples are not part of the records, and take long.
        options["export_frame_step"] = 100
    assert_same_records_again(either, options, restore_scene=True, test_modifiers=False)
    assert {name for name in handlers.registered_types() if hasattr(bpy.types, name)} - used == set()


def test_any_setting_can_link_to_a_datablock(either):
    camera = add("Eye", bpy.data.cameras.new("Lens")).data
    camera.dof.focus_object = cube()
    either.round_trip(**either.everything)
    assert (bpy.data.cameras["Lens"].dof.focus_object, either.warnings) == (bpy.data.objects["Cube"], [])


def test_a_link_to_an_object_that_is_left_out_is_named(either):
    eye = add("Eye", bpy.data.cameras.new("Lens"))
    eye.data.dof.focus_object = cube()
    bpy.context.object.select_set(False)
    eye.select_set(True)
    either.export(use_selection=True, **either.everything)
    assert either.losses == {"other-settings": [("Lens", "dof.focus_object 'Cube'")]}


def test_a_lattice_returns_without_a_modifier(either):
    add("Cage", bpy.data.lattices.new("Cage")).data.points[0].co_deform.z = 2
    either.round_trip()
    assert (bpy.data.objects["Cage"].data.points[0].co_deform.z, either.warnings) == (2, [])


def test_deeply_nested_groups_need_no_deep_recursion(g4mf):
    inner = None
    for _ in range(250):
        tree = bpy.data.node_groups.new("Nested", "GeometryNodeTree")
        tree.nodes.new("GeometryNodeGroup").node_tree = inner
        inner = tree
    modify(cube(), "NODES", node_group=inner, show_viewport=False, show_render=False)
    g4mf.round_trip()
    assert (len(bpy.data.node_groups), g4mf.warnings) == (250, [])
