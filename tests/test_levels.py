"""A warning means that the model will look or behave differently. Everything else is a note."""

import bpy
import pytest
from support.command import run
from support.gltf import GltfFile
from support.scenes import add_cube
from support.shaders import painted, shaded_cube, texture
from support.stacks import modify

# These are the values that the export dialogs start on.
DIALOG = {
    "gltf_bmesh": dict.fromkeys(
        ("export_apply", "export_keep_modifiers", "export_keep_source", "export_bake_materials"), True
    ),
    "g4mf": dict.fromkeys(("apply_modifiers", "keep_modifiers", "keep_source", "bake_materials"), True),
}


def open_start_up_scene():
    bpy.ops.wm.read_homefile(use_factory_startup=True)


def add_ordinary_prop():
    open_start_up_scene()
    bpy.context.scene.render.resolution_x = 640
    shaded_cube()
    prop = bpy.data.objects["Paint"]
    texture(prop.active_material.node_tree, painted("Spots"))
    modify(prop, "MIRROR")
    modify(prop, "BEVEL", segments=2)
    prop["part number"] = 7


@pytest.mark.parametrize("build", [open_start_up_scene, add_ordinary_prop])
def test_ordinary_scenes_give_no_warning_at_the_dialogs_values(either, build):
    build()
    file = either.export(**DIALOG[either.importer])
    assert either.status_lines == []
    either.load(file.path, restore_collections=True, restore_scene=True)
    assert either.status_lines == []


def test_what_an_option_leaves_out_is_a_note_in_the_info_editor(gltf, capfd):
    open_start_up_scene()
    bpy.ops.export_scene.gltf_bmesh(filepath=str(gltf.folder / "a.glb"))
    lines = capfd.readouterr().out.splitlines()
    assert "Info: 1 camera was not exported, because Cameras is off: Camera" in lines
    assert not [line for line in lines if line.startswith("Warning: ")]
    assert [line for line in lines if line.endswith("No warnings (2 notes in the Info editor)")]


def test_the_command_gives_each_loss_its_level(tmp_path):
    open_start_up_scene()
    modify(bpy.data.objects["Cube"], "CLOTH")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    (result,) = run("convert", tmp_path / "a.blend", "--to", "glb", "--json").files
    levels = {loss["code"]: loss["level"] for loss in result["losses"]}
    assert levels == {"cameras": "note", "lights": "note", "modifiers": "warning"}
    assert (len(result["warnings"]), result["notes"]) == (3, result["warnings"][:2])
    outcome = run("convert", tmp_path / "a.blend", "--to", "glb")
    assert outcome.out.endswith("1 mesh, 1 warning\n")
    assert [line.split(": ")[-3] for line in outcome.err.splitlines()] == ["note", "note", "warning"]


def test_the_command_prints_the_name_of_a_file_once_in_a_warning(gltf):
    add_cube()
    file = GltfFile(gltf.export(name="chair.glb").path)
    del file.json["extras"]
    file.save()
    (line,) = run("convert", file.path, "--to", "g4b").err.splitlines()
    assert line.count("chair.glb") == 1
    assert "warning: Another program removed" in line


def test_the_panel_of_the_stock_dialog_keeps_the_source_too(gltf):
    add_cube().constraints.new("LIMIT_SCALE")
    scene = bpy.context.scene
    scene.polykeep_keep_topology = scene.polykeep_keep_source = True
    gltf.load(gltf.stock_export().path)
    assert [constraint.type for constraint in bpy.data.objects["Cube"].constraints] == ["LIMIT_SCALE"]
