"""The operators, the menus, and the stock add-on with ours beside it."""

import zipfile
from pathlib import Path

import bpy
import harness
import pytest
from support.addon import addon_disabled
from support.gltf import EXTENSION, GltfFile
from support.scenes import add_attribute, add_cube, add_mesh, node_material
from support.snapshot import assert_scene_has, snapshot_scene
from support.strategies import decorate

PROJECT = Path(__file__).resolve().parents[3]


def options_of(operator):
    return {
        option.identifier: (option.type, getattr(option, "default", None))
        for option in operator.get_rna_type().properties
        if option.identifier != "filter_glob"
    }


def test_zip_is_the_manifest_and_the_package(extension_zip):
    sources = {path.relative_to(PROJECT / "addon").as_posix() for path in (PROJECT / "addon").rglob("*.py")}
    packed = {name for name in zipfile.ZipFile(extension_zip).namelist() if not name.endswith("/")}
    assert packed - {"COPYING"} == sources - {"__main__.py"} | {"blender_manifest.toml", "LICENSE"}


def test_operators_have_every_stock_option_with_its_default():
    export = options_of(bpy.ops.export_scene.gltf_bmesh)
    assert export.pop("export_topology_layout") == ("ENUM", "FULL")
    assert export.pop("export_keep_modifiers") == ("BOOLEAN", False)
    assert export.pop("export_mesh_polygon") == ("BOOLEAN", False)
    assert export.pop("export_keep_source") == export.pop("export_bake_materials") == ("BOOLEAN", False)
    assert export.pop("export_bake_size") == ("INT", 0)
    del export["modifiers"]  # The dialog's name for that and `export_apply`.
    importer = options_of(bpy.ops.import_scene.gltf_bmesh)
    assert importer.pop("restore_collections") == ("BOOLEAN", False)
    assert importer.pop("rebuild_polygons") == ("BOOLEAN", False)
    assert importer.pop("restore_modifiers") == ("BOOLEAN", True)
    assert importer.pop("restore_source") == importer.pop("test_modifiers") == ("BOOLEAN", True)
    assert importer.pop("restore_scene") == ("BOOLEAN", False)
    for ours, stock in ((export, bpy.ops.export_scene.gltf), (importer, bpy.ops.import_scene.gltf)):
        assert {name: option for name, option in ours.items() if "cad_" not in name} == options_of(stock)


def test_menu_entries_come_and_go_with_the_addon():
    def entries():
        menus = (bpy.types.TOPBAR_MT_file_export, bpy.types.TOPBAR_MT_file_import)
        return [
            sum(draw.__module__.startswith(harness.ADDON) for draw in menu.draw._draw_funcs) for menu in menus
        ]

    with addon_disabled():
        assert entries() == [0, 0]
        assert "gltf_bmesh" not in dir(bpy.ops.export_scene)
    assert entries() == [1, 1]


@pytest.mark.parametrize(
    ("name", "files"),
    [
        ("a.glb", ["a.glb"]),
        ("a.gltf", ["a.bin", "a.gltf"]),
        ("é 1.GLTF", ["é 1.GLTF", "é 1.bin"]),
        ("a", ["a.glb"]),
    ],
)
def test_filepath_alone_is_a_complete_call(tmp_path, monkeypatch, name, files):
    add_cube()
    monkeypatch.chdir(tmp_path)
    assert bpy.ops.export_scene.gltf_bmesh(filepath=name) == {"FINISHED"}
    assert sorted(path.name for path in tmp_path.iterdir()) == files
    harness.clear_scene()
    assert bpy.ops.import_scene.gltf_bmesh(
        filepath=next(file_name for file_name in files if ".bin" not in file_name)
    ) == {"FINISHED"}
    assert len(bpy.data.meshes["Cube"].polygons) == 6


def test_embedded_gltf(gltf):
    add_cube()
    preferences = bpy.context.preferences.addons["io_scene_gltf2"].preferences
    preferences.allow_embedded_format = True
    try:
        gltf.round_trip(name="a.gltf", export_format="GLTF_EMBEDDED")
    finally:
        preferences.allow_embedded_format = False
    assert ([path.name for path in gltf.folder.iterdir()], len(bpy.data.meshes["Cube"].polygons)) == (
        ["a.gltf"],
        6,
    )


@pytest.mark.parametrize("folder", ["", "maps", "../maps"])
def test_textures_land_where_the_file_says(gltf, folder):
    material, shader = node_material("Textured")
    texture = material.node_tree.nodes.new("ShaderNodeTexImage")
    texture.image = bpy.data.images.new("Grid", 2, 2)
    material.node_tree.links.new(texture.outputs["Color"], shader.inputs["Base Color"])
    mesh = add_cube().data
    mesh.uv_layers.new()
    mesh.materials.append(material)
    gltf.export(name="new/scene.gltf", export_texture_dir=folder)
    written = {path for path in gltf.folder.rglob("*") if path.is_file()}
    assert written == {
        (gltf.folder / "new" / relative_path).resolve()
        for relative_path in ("scene.gltf", "scene.bin", f"{folder or '.'}/Grid.png")
    }


@pytest.mark.parametrize("operator", ["gltf", "gltf_bmesh"])
def test_either_importer_restores_several_files_at_once(gltf, operator):
    before = {}
    for name in "AB":
        harness.clear_scene()
        decorate(add_cube(name), 0)
        bpy.data.meshes[name].materials.clear()
        before |= snapshot_scene()
        gltf.export(name=f"{name}.glb")
    harness.clear_scene()
    where = {"filepath": str(gltf.folder / "A.glb")} | (
        {"directory": str(gltf.folder)} if bpy.app.version >= (4, 4) else {}
    )
    assert getattr(bpy.ops.import_scene, operator)(files=[{"name": "A.glb"}, {"name": "B.glb"}], **where) == {
        "FINISHED"
    }
    assert_scene_has(before)


@pytest.mark.parametrize("was_on_before", [False, True])
def test_stock_output_is_unchanged_while_the_panel_is_off(gltf, was_on_before):
    decorate(add_cube(), 0)
    with addon_disabled():
        expected = gltf.stock_export("without.glb", export_extras=True)
    scene = bpy.context.scene
    assert scene.polykeep_keep_topology is False
    if was_on_before:
        scene.polykeep_topology_layout = "JSON"
        for state in (True, False):
            scene.polykeep_keep_topology = state
    gltf.export()
    assert gltf.stock_export(export_extras=True).path.read_bytes() == expected.path.read_bytes()


def test_stock_export_with_the_panel_on_is_our_export(gltf):
    decorate(add_cube(), 0)
    bpy.context.scene.polykeep_keep_topology, bpy.context.scene.polykeep_topology_layout = True, "COMPACT"
    assert gltf.stock_export().path.read_bytes() == gltf.export("COMPACT").path.read_bytes()
    assert sorted(path.name for path in gltf.folder.iterdir()) == ["scene.glb", "stock.glb"]


@pytest.mark.parametrize("keep", [False, True])
def test_collection_exporter_follows_its_own_panel(tmp_path, keep):
    collection = bpy.data.collections.new("Props")
    bpy.context.scene.collection.children.link(collection)
    collection.objects.link(add_cube())
    bpy.context.view_layer.active_layer_collection = bpy.context.view_layer.layer_collection.children["Props"]
    bpy.ops.collection.exporter_add(name="IO_FH_gltf2")
    collection.exporters[0].export_properties.filepath = str(tmp_path / "props.glb")
    collection.polykeep_keep_topology, bpy.context.scene.polykeep_keep_topology = keep, not keep
    assert bpy.ops.collection.export_all() == {"FINISHED"}
    assert (EXTENSION in GltfFile(tmp_path / "props.glb").json.get("extensionsUsed", ())) == keep


@pytest.mark.skipif(bpy.app.version < (5, 2), reason="older importers make no point clouds")
@pytest.mark.parametrize("layout", ["FULL", "SMALL"])
def test_points_that_are_stored_whole_do_not_become_a_point_cloud(gltf, layout):
    mesh = add_mesh([(0, 0, 0), (1, 2, 3)], name="Dots").data
    add_attribute(mesh, "heat", "INT", "POINT", [16777217, -4])
    before, plain = snapshot_scene(), gltf.stock_export(use_mesh_vertices=True).path
    gltf.load(gltf.export(layout).path, import_point_as_pointcloud=True)
    assert list(gltf.losses) == ["gltf-points-as-mesh"]
    assert_scene_has(before)
    gltf.load(plain, import_point_as_pointcloud=True, rebuild_polygons=True)
    assert bpy.data.objects["Dots"].type == "POINTCLOUD"
