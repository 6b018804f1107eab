"""Curves, assets and scene settings open in another Blender release, and return from there."""

import json

import bpy
import numpy as np
import pytest
from support import curves
from support.animation import keep
from support.other_blenders import EXECUTABLE_COMMAND, needs_executable, other_pythons, run_script
from support.results import are_same_points, changed_objects, drawn_by
from support.settings import add_unused_assets, change_settings, describe_assets, describe_scene

SCRIPT = """
import json, os
import bpy, addon_utils, numpy
from support.results import drawn_by
from polykeep.blender.reports import recorded_losses
bpy.ops.wm.read_homefile(use_empty=True)
addon_utils.enable("polykeep", default_set=True)
with recorded_losses() as found:
    bpy.ops.import_scene.{operator}(
        filepath={name!r}, restore_scene=True, restore_collections=True, test_modifiers=False
    )
numpy.savez("drawn.npz", **drawn_by({names!r}))
with open("warnings.json", "w") as file:
    json.dump({{item.loss.kind.code: item.loss.in_full() for item in found}}, file)
bpy.ops.export_scene.g4mf(filepath="again.g4b", keep_source=True)
os._exit(0)
"""


def types_of_objects():
    return {obj.name: obj.type for obj in bpy.data.objects}


def assert_crosses(command, driver, g4mf):
    for build in (*curves.KINDS, curves.nested_instances, add_unused_assets):
        build()
    bpy.data.curves["Sign"].font = bpy.data.fonts.load(str(curves.font_file(driver.folder)))
    bpy.data.curves["Sign"].body_format[1].use_underline = False  # Blender 4.3 draws another underline.
    change_settings()
    names = bpy.context.scene.objects.keys()
    drawn, types, assets, settings = drawn_by(names), types_of_objects(), describe_assets(), describe_scene()
    options = {"export_frame_step": 100} if "gltf" in driver.importer else {}
    path = driver.export(**keep(driver), **driver.everything, **options).path
    run_script(command, SCRIPT.format(names=names, operator=driver.importer, name=path.name), path.parent)

    warnings = json.loads((path.parent / "warnings.json").read_text())
    warnings.pop("split-actions", None)  # Blender 4.3 has no slots.
    assert warnings == {}
    there = np.load(path.parent / "drawn.npz")
    assert [name for name in names if not are_same_points(there[name], drawn[name])] == []
    g4mf.load(path.parent / "again.g4b", restore_scene=True, restore_collections=True, test_modifiers=False)
    assert (g4mf.warnings, changed_objects(drawn)) == ([], [])
    assert (types_of_objects(), describe_assets()) == (types, assets)
    assert describe_scene() == settings


@pytest.mark.parametrize("python", other_pythons())
def test_through_another_release(gltf, g4mf, python):
    assert_crosses([python], gltf, g4mf)


@needs_executable
def test_through_the_executable(g4mf):
    assert_crosses(EXECUTABLE_COMMAND, g4mf, g4mf)
