"""A release of Blender's glTF add-on that renames something stops only the feature that needs it."""

import sys
from pathlib import Path

import bpy
import harness
import pytest
from support.addon import installed
from support.command import run
from support.scenes import add_armature, add_cube, skin
from support.snapshot import datablocks

from polykeep.blender.gltf.stock.private import PLACES

DOCS = Path(__file__).resolve().parents[3] / "docs"


def remove(monkeypatch, name):
    """The add-on itself goes on working after a renaming, so it is our name that goes out of date."""
    module, member = PLACES[name]
    monkeypatch.setitem(installed("blender.gltf.stock.private").PLACES, name, (module, f"{member}_old"))


@pytest.mark.parametrize("name", PLACES)
def test_each_name_is_in_this_release_and_in_the_docs(name):
    assert getattr(installed("blender.gltf.stock.private"), name) is not None
    assert f"{PLACES[name][1].rpartition('mesh.')[2]}`" in (DOCS / "architecture.md").read_text("utf-8")


def test_only_a_skin_needs_the_name_for_skins(gltf, monkeypatch):
    add_cube()
    remove(monkeypatch, "gather_skin")
    old = gltf.round_trip().path.read_bytes()
    skin(cube := bpy.data.objects["Cube"], add_armature())
    with pytest.raises(RuntimeError, match=r"scene\.glb': this needs 'blender\.exp\.skins\.gather_skin_old'"):
        gltf.export()
    assert ((gltf.folder / "scene.glb").read_bytes(), len(cube.data.polygons)) == (old, 6)


def test_an_import_that_lacks_a_name_leaves_the_scene_and_the_export(gltf, monkeypatch):
    add_cube()
    remove(monkeypatch, "ImportData")
    path, before = gltf.export().path, datablocks()
    with pytest.raises(RuntimeError, match=r"this needs 'io\.imp\.gltf2_io_binary\.BinaryData_old'"):
        bpy.ops.import_scene.gltf_bmesh(filepath=str(path))
    assert datablocks() == before


def test_plain_files_need_no_private_name(gltf, monkeypatch):
    add_cube()
    monkeypatch.setattr(
        installed("blender.gltf.stock.private"), "PLACES", dict.fromkeys(PLACES, ("", "gone"))
    )
    path = gltf.stock_export().path
    harness.clear_scene()
    bpy.ops.import_scene.gltf(filepath=str(path))
    assert len(bpy.data.meshes[0].polygons) == 12


SCRIPT = """
import os, sys, bpy, addon_utils, io_scene_gltf2
for name in sys.argv[1:]:
    delattr(io_scene_gltf2, name)
addon_utils.enable("polykeep", default_set=True)
for operator, name in ((bpy.ops.export_scene.g4mf, "a.g4b"), (bpy.ops.export_scene.gltf_bmesh, "a.glb"),
                       (bpy.ops.import_scene.gltf_bmesh, "a.glb"), (bpy.ops.import_scene.g4mf, "a.g4b")):
    try:
        print("Result", operator(filepath=os.path.abspath(name)), flush=True)
    except RuntimeError as error:
        print("Result", error, flush=True)
os._exit(0)
"""


@pytest.mark.parametrize(
    ("name", "finished"), [("ConvertGLTF2_Base", [0, 1, 3]), ("ExportGLTF2_Base", [0, 3])]
)
def test_polykeep_starts_without_a_stock_dialog(tmp_path, name, finished):
    lines = run("-c", SCRIPT, name, start=[sys.executable], cwd=tmp_path).out.splitlines()
    results = [line for line in lines if line.startswith("Result")]
    assert [index for index, line in enumerate(results) if "FINISHED" in line] == finished
    assert f"this needs '{name}'" in "".join(results)
