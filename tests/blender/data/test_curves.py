"""With the source, curves, surfaces, text, metaballs, lattices and instances return as what they were."""

import shutil

import bpy
import harness
import numpy as np
import pytest
from support.animation import keep, key
from support.curves import (
    KINDS,
    bevel_and_taper,
    bezier_and_nurbs,
    describe_data,
    flattened,
    font_file,
    lattice,
    metaballs,
    nested_instances,
    special_parents,
    surface,
    text,
    text_on_a_curve,
)
from support.results import changed_objects, collection_of, drawn_by, instancer
from support.shaders import painted
from support.stacks import add, apply_and_keep, cube, modify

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


def test_instances_return_without_the_collections_of_the_scene(either):
    nested_instances()
    drawn = drawn_at_frames()
    come_back(either, restore_collections=False)
    assert_draws(drawn)
    tree = bpy.data.objects["Oak"].instance_collection
    assert (sorted(tree.all_objects.keys()), tree.instance_offset[:]) == (
        ["Top", "Twig 0", "Twig 1"],
        (0, 1, 0),
    )


@pytest.mark.parametrize("build", [bezier_and_nurbs, surface, text])
def test_shared_data_is_shared_again(either, build):
    obj = build()
    name, twin = obj.name, add("Twin", obj.data, (0, 9, 0))
    twin.material_slots[0].link = "OBJECT"
    twin.material_slots[0].material = bpy.data.materials.new("Own")
    assert come_back(either) == []
    twin = bpy.data.objects["Twin"]
    assert (twin.data, twin.material_slots[0].material.name) == (bpy.data.objects[name].data, "Own")


@pytest.mark.parametrize("build", [bevel_and_taper, surface, text_on_a_curve, metaballs, nested_instances])
def test_in_other_units_and_at_another_frame_rate(g4mf, build):
    build()
    drawn = drawn_at_frames()
    file = g4mf.export(**keep(g4mf))
    harness.clear_scene()
    scene = bpy.context.scene
    scene.unit_settings.scale_length, scene.render.fps = 0.1, 48
    g4mf.run(bpy.ops.import_scene.g4mf, filepath=str(file.path), test_modifiers=False)
    assert g4mf.losses.keys() <= {"unscaled-copies", "unrestored-collections"}
    assert_draws({2 * frame: points for frame, points in drawn.items()})


def test_all_kinds_pass_the_trial(g4mf, tmp_path):
    surface()
    metaballs()
    text().data.font = bpy.data.fonts.load(str(font_file(tmp_path)))
    drawn, data = drawn_at_frames(), all_data()
    assert come_back(g4mf, test_modifiers=True) == []
    assert_draws(drawn)
    assert all_data() == data


@pytest.mark.parametrize(
    ("options", "types"),
    [
        ({"restore_source": False}, {"MESH"}),
        ({"restore_modifiers": False}, {"SURFACE", "FONT", "META"}),
    ],
)
def test_the_import_options_choose_what_returns(either, options, types):
    surface(), text(), metaballs()
    names = bpy.data.objects.keys()
    bpy.context.scene.frame_set(0)
    drawn = drawn_by(names)
    assert come_back(either, **options) == []
    bpy.context.scene.frame_set(0)
    assert ({obj.type for obj in bpy.data.objects}, changed_objects(drawn)) == (types, [])


def test_without_the_source_each_kind_is_named(either):
    names = sorted(build().name for build in (bezier_and_nurbs, surface, text))
    either.export()
    assert [name for name, _ in either.losses["curves"]] == names
    animated = {name for code, subjects in either.losses.items() if "anim" in code for name, _ in subjects}
    assert animated == set(names)


@pytest.mark.parametrize("is_packed", [False, True])
def test_a_font_returns_packed_and_its_path_stays_at_home(either, tmp_path, is_packed):
    (folder := tmp_path / "private").mkdir()
    path, data = font_file(folder), text().data
    data.font = bpy.data.fonts.load(str(path))
    data.font_bold = bpy.data.fonts.load(str(font_file(folder, "Inter.woff2")))
    name, content, drawn = data.font.name, path.read_bytes(), drawn_at_frames()
    if is_packed:
        data.font.pack()
        path.unlink()
    file = either.export(**keep(either))
    assert "private" not in str(file.json) and len(str(file.json)) < len(content)
    shutil.rmtree(folder)
    either.load(file.path, test_modifiers=False)
    assert either.warnings == []
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    font = bpy.data.curves["Sign"].font
    assert (font.name, font.packed_file.data, font.filepath[:7]) == (name, content, "//fonts")
    assert_draws(drawn)
    fonts = [item for item in bpy.data.fonts if item.packed_file]
    either.run(getattr(bpy.ops.import_scene, either.importer), filepath=str(file.path), test_modifiers=False)
    assert [item for item in bpy.data.fonts if item.packed_file] == fonts


def test_a_missing_font_is_named(g4mf, tmp_path):
    path = font_file(tmp_path)
    font = text().data.font = bpy.data.fonts.load(str(path))
    path.unlink()
    g4mf.export(**keep(g4mf))
    assert g4mf.losses == {"other-settings": [("Sign", f"font '{font.name}'")]}


def test_a_long_text_keeps_the_format_of_its_last_letter(g4mf):
    data = add("Page", bpy.data.curves.new("Page", "FONT")).data
    data.body, data.resolution_u = "." * 1500, 1
    data.body_format[1499].use_italic = True
    assert come_back(g4mf) == []
    assert bpy.data.curves["Page"].body_format[1499].use_italic


def test_a_change_that_was_not_keyed_does_not_cost_the_curve(g4mf):
    curve = bezier_and_nurbs().data
    drawn = drawn_at_frames()
    curve.bevel_factor_end = 0.25
    assert come_back(g4mf) == []
    assert_draws(drawn)
    assert bpy.data.objects["Wire"].type == "CURVE"


def test_absolute_shape_keys_return(g4mf):
    keys = bezier_and_nurbs().data.shape_keys
    keys.use_relative = False
    key(keys, "eval_time", {1: 0, 30: 15})
    drawn = drawn_at_frames()
    assert come_back(g4mf) == []
    assert_draws(drawn)


def test_metaballs_do_not_melt_into_those_of_the_open_file(either):
    metaballs()
    drawn = drawn_at_frames()
    file = either.export(**keep(either))
    either.run(getattr(bpy.ops.import_scene, either.importer), filepath=str(file.path), test_modifiers=False)
    assert either.losses == {"renamed-metaballs": [("Blob", "Blob 2")]}
    assert [name for name in bpy.data.objects.keys() if " " in name] == ["Blob 2", "Blob 2.001", "Blob 2.002"]  # noqa: SIM118
    assert_draws({frame: points | {"Blob 2": points["Blob"]} for frame, points in drawn.items()})


@pytest.mark.parametrize("chosen", ["Blob", "Blob.001"])
def test_one_metaball_brings_its_family(either, chosen):
    metaballs()
    metaballs("Other")
    bpy.context.scene.frame_set(1)
    bpy.data.objects[chosen].select_set(True)
    assert come_back(either, {"use_selection": True}) == []
    assert [(obj.name, obj.type) for obj in bpy.data.objects] == [
        (name, "META") for name in ("Blob", "Blob.001", "Blob.002")
    ]


@pytest.mark.parametrize("way", ["hidden member", "hidden family", "instanced"])
def test_hidden_and_instanced_metaballs(either, way):
    first = metaballs()
    cube(location=(0, 9, 0))
    if way == "instanced":
        instancer("Placed", collection_of("Goo", *bpy.data.objects[:3]), (0, 0, 5))
    else:
        (bpy.data.objects["Blob.001"] if way == "hidden member" else first).hide_viewport = True
    drawn, data = drawn_at_frames(), sorted(bpy.data.metaballs.keys())
    assert come_back(either) == []
    assert sorted(obj.data.name for obj in bpy.data.objects if obj.type == "META") == data
    assert_draws(drawn)


def test_an_image_empty_and_other_links_return(either):
    sketch, eye = add("Sketch"), add("Eye", bpy.data.cameras.new("Lens"))
    sketch.empty_display_type, sketch.data = "IMAGE", painted("Front")
    sketch.empty_image_depth, sketch.empty_image_offset = "BACK", (0.25, 0)
    pixels = sketch.data.pixels[:]
    eye.data.dof.focus_object = eye["target"] = cube()
    background = eye.data.background_images.new()
    background.image, background.alpha = sketch.data, 0.25
    lamp = add("Lamp", bpy.data.lights.new("Lamp", "SUN"))
    lit = lamp.light_linking.receiver_collection = bpy.data.collections.new("Lit")
    for obj in (sketch, bpy.data.objects["Cube"]):
        lit.objects.link(obj)
    lit.collection_objects[1].light_linking.link_state = "EXCLUDE"
    for obj in bpy.data.objects:
        obj.select_set(obj.name != "Cube")

    assert come_back(either, {"use_selection": True} | either.everything) == []
    sketch, eye, target = (bpy.data.objects[name] for name in ("Sketch", "Eye", "Cube"))
    assert (sketch.empty_display_type, sketch.empty_image_depth, sketch.empty_image_offset[0]) == (
        "IMAGE",
        "BACK",
        0.25,
    )
    np.testing.assert_array_equal(sketch.data.pixels[:], pixels)
    assert eye.data.dof.focus_object == eye["target"] == target
    assert [(item.image, item.alpha) for item in eye.data.background_images] == [(sketch.data, 0.25)]
    lit = bpy.data.objects["Lamp"].light_linking.receiver_collection
    states = [entry.light_linking.link_state for entry in lit.collection_objects]
    assert (lit.objects.keys(), states) == (["Sketch", "Cube"], ["INCLUDE", "EXCLUDE"])


@pytest.mark.parametrize("build", [bezier_and_nurbs, surface, text, metaballs, lattice])
def test_an_export_in_edit_mode_has_the_data(g4mf, build):
    bpy.context.view_layer.objects.active = build()
    bpy.ops.object.editmode_toggle()
    bpy.ops.object.editmode_toggle()
    drawn = drawn_at_frames()
    bpy.ops.object.editmode_toggle()
    assert come_back(g4mf) == []
    assert_draws(drawn)
