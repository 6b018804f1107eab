"""A damaged record of a curve, a font, an asset or the scene costs only its own data, with a warning."""

import os
import random

import bpy
import pytest
from support import curves
from support.animation import keep
from support.driver import replace_at
from support.results import changed_objects, drawn_by
from support.settings import change_settings, mark
from support.stacks import cube
from support.states import scene_state

# Set POLYKEEP_DAMAGE_ROUNDS for a longer run.
ROUNDS = int(os.environ.get("POLYKEEP_DAMAGE_ROUNDS", "12"))
BAD_VALUES = (None, True, -1, 0, 3, 2**40, 1e300, 0.5, "", "a\0b", "x" * 300, [], [1e39], [[1]], {"a": 1})


def entry_of(file, kind):
    return next(entry for entry in scene_state(file.json)["datablocks"] if entry["kind"] == kind)


def load(driver, file, **options):
    file.save()
    driver.load(file.path, test_modifiers=False, **options)


@pytest.mark.parametrize(
    ("build", "kind", "path", "value"),
    [
        (curves.bezier_and_nurbs, "Curve", "lists/splines/0/structs/points/settings/co", [1]),
        (curves.bezier_and_nurbs, "Curve", "lists/splines/1/type", "SPIRAL"),
        (curves.bezier_and_nurbs, "Curve", "lists/splines/1/settings/rows", 5),
        (curves.bezier_and_nurbs, "Curve", "lists/splines", []),
        (curves.surface, "Curve", "lists/splines/0/settings/rows", 7),
        (curves.surface, "Curve", "lists/splines/0/settings/rows", 40),
        (curves.text, "Curve", "settings/body", 7),
        (curves.text, "Curve", "settings/body", "Other words"),
        (curves.metaballs, "MetaBall", "structs/elements/settings/type", ["TORUS", "BALL"]),
    ],
)
def test_the_mesh_that_viewers_show_stands_in(either, build, kind, path, value):
    name = build().name
    curves.lattice()
    bpy.context.scene.frame_set(0)
    drawn = drawn_by(bpy.data.objects.keys())
    file = either.export(**keep(either))
    replace_at(entry_of(file, kind), path, value)
    load(either, file)
    bpy.context.scene.frame_set(0)
    assert (bpy.data.objects[name].type, bpy.data.objects["Grid"].type) == ("MESH", "LATTICE")
    assert changed_objects(drawn) == []
    subjects = either.losses.get("damaged-cages") or either.losses["finished-curves"]
    assert name in [subject.name for subject in subjects]


def test_a_damaged_font_costs_only_the_editable_text(either, tmp_path):
    font = curves.text().data.font = bpy.data.fonts.load(str(curves.font_file(tmp_path)))
    name = font.name
    bpy.context.scene.frame_set(0)
    drawn = drawn_by(["Sign"])
    file = either.export(**keep(either))
    entry = next(item for item in scene_state(file.json)["datablocks"] if item.get("name") == name)
    entry["settings"], entry["data"] = {}, "bm90IGEgZm9udA=="
    load(either, file)
    assert (either.losses["unreadable-fonts"], changed_objects(drawn)) == ([(name, "")], [])
    assert bpy.data.objects["Sign Cage"].data.body.endswith("One two")


@pytest.mark.parametrize(
    ("path", "value", "named"),
    [
        ("lists/vertex_groups/1/settings/points", [6, 7, 8, 99], "vertex group Top"),
        ("structs/shape_keys/lists/key_blocks/1/structs/points/settings/co", [], "Bend: co"),
    ],
)
def test_a_lattice_stays_without_its_damaged_part(g4mf, path, value, named):
    curves.lattice()
    file = g4mf.export(**keep(g4mf))
    replace_at(entry_of(file, "Lattice"), path, value)
    load(g4mf, file)
    assert ("Grid", named) in g4mf.losses["refused-settings"]
    assert bpy.data.lattices["Grid"].points_u == 3


def test_a_damaged_preview_leaves_the_asset(g4mf):
    mark(bpy.data.materials.new("Bark"), with_preview=True)
    file = g4mf.export(**keep(g4mf))
    replace_at(entry_of(file, "Material"), "source/structs/asset_data/structs/preview/settings/size", [9, 9])
    load(g4mf, file)
    assert g4mf.losses == {"refused-settings": [("Bark", "asset_data.preview")]}
    assert bpy.data.materials["Bark"].asset_data.license == "CC0"


def test_a_file_sets_no_path_and_a_bad_setting_costs_only_itself(either):
    change_settings()
    file = either.export(**keep(either), **either.everything)
    render = scene_state(file.json)["record"]["source"]["structs"]["render"]
    render["settings"] |= {"filepath": "/elsewhere", "engine": "UNKNOWN", "fps": 7}
    render["lists"] = {"views": [{"settings": {"file_suffix": "/elsewhere"}}] * 2}
    load(either, file, restore_scene=True)
    render = bpy.context.scene.render
    assert (render.resolution_x, render.fps) == (640, 30)
    assert "/elsewhere" not in (render.filepath, render.views[0].file_suffix)
    assert either.losses == {"refused-settings": [("Scene", "render.engine")]}


def test_the_built_in_font_may_have_its_old_name(g4mf):
    curves.text()
    bpy.context.scene.frame_set(1)
    file = g4mf.export(**keep(g4mf))
    entry_of(file, "VectorFont")["name"] = "Bfont"
    load(g4mf, file)
    assert (bpy.data.curves["Sign"].font.filepath, g4mf.warnings) == ("<builtin>", [])


def places_in(value):
    """Yields each container inside a JSON value, with one of its keys."""
    keys = value if isinstance(value, dict) else range(min(len(value), 3))
    for key in keys:
        # A fine metaball takes long, and only the trial stops that.
        if key not in ("resolution", "threshold"):
            yield value, key
        if isinstance(value[key], dict | list):
            yield from places_in(value[key])


def test_no_value_anywhere_fails_the_import(g4mf):
    for build in (curves.bezier_and_nurbs, curves.surface, curves.text, curves.metaballs, curves.lattice):
        build()
    mark(cube("Whole").data)
    mark(bpy.data.materials.new("Bark"), with_preview=True)
    change_settings()
    file = g4mf.export(**keep(g4mf))
    state = scene_state(file.json)
    kinds = ("Curve", "MetaBall", "Lattice", "Material")
    entries = [item for item in state["datablocks"] if item["kind"] in kinds]
    places = [place for record in (state["record"]["source"], *entries) for place in places_in(record)]
    generator = random.Random(23)
    for _ in range(ROUNDS):
        chosen = [(holder, key, holder[key]) for holder, key in generator.sample(places, 12)]
        for holder, key, _ in chosen:
            holder[key] = generator.choice(BAD_VALUES)
        load(g4mf, file, restore_scene=True)
        assert len(bpy.data.objects["Whole"].data.polygons) == 6
        for holder, key, value in chosen:
            holder[key] = value
