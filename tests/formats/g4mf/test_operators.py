"""Containers, options, and the ways in which Blender reaches the operators."""

import bpy
import harness
import pytest
from support.g4mf import G4mfFile
from support.scenes import add_cube, add_mesh
from support.snapshot import assert_scene_has, snapshot_scene
from support.strategies import decorate


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize(
    ("container", "files"),
    [
        ("G4B", ["é 1.g4b"]),
        ("G4TF_EMBEDDED", ["é 1.g4tf"]),
        ("G4TF_SEPARATE", ["é 1.g4tf", "__1.g4tf-c63a511c.bin"]),
    ],
)
def test_containers(each_g4mf, container, files, compress):
    decorate(add_cube(), 0)
    before = snapshot_scene()
    file = each_g4mf.round_trip(files[0], export_format=container, use_compression=compress)
    assert sorted(path.name for path in each_g4mf.folder.iterdir()) == sorted(files)
    assert ("Zstd" in file.json["buffers"][0].values(), each_g4mf.warnings) == (compress, [])
    assert_scene_has(before)


@pytest.mark.parametrize("name", ["a.g4b", "a.g4tf"])
def test_scene_with_no_data(each_g4mf, name):
    assert "buffers" not in each_g4mf.round_trip(name).json
    add_mesh([])
    each_g4mf.round_trip(name)
    assert bpy.data.objects["Mesh"].type == "MESH"


@pytest.mark.parametrize(
    ("name", "written", "start"),
    [("a.g4b", "a.g4b", b"G4MF"), ("a.G4TF", "a.G4TF", b'{\n\t"'), ("a", "a.g4b", b"G4MF")],
)
def test_filepath_alone_is_a_complete_call(tmp_path, monkeypatch, name, written, start):
    add_cube()
    monkeypatch.chdir(tmp_path)
    assert bpy.ops.export_scene.g4mf(filepath=name) == {"FINISHED"}
    assert {path.name: path.read_bytes()[:4] for path in tmp_path.iterdir()} == {written: start}
    assert bpy.ops.import_scene.g4mf(filepath=written) == {"FINISHED"}
    assert [obj.name for obj in bpy.context.selected_objects] == ["Cube.001"]


def test_selection_keeps_its_place_without_its_parent(g4mf):
    parent, child = add_cube("Parent"), add_cube("Child")
    child.parent, parent.location = parent, (3, 0, 0)
    child.select_set(True)
    g4mf.round_trip(use_selection=True)
    assert [(obj.name, obj.location.x) for obj in bpy.data.objects] == [("Child", 3)]


def test_several_files_and_one_bad_one(g4mf):
    for name in "AB":
        harness.clear_scene()
        add_cube(name)
        g4mf.export(f"{name}.g4b")
    (g4mf.folder / "bad.g4b").write_text("?")
    harness.clear_scene()
    with pytest.raises(RuntimeError, match=r"Could not import '.*bad\.g4b'"):
        bpy.ops.import_scene.g4mf(
            directory=str(g4mf.folder), files=[{"name": f"{name}.g4b"} for name in ("A", "bad", "B")]
        )
    assert sorted(obj.name for obj in bpy.context.selected_objects) == bpy.data.objects.keys() == ["A", "B"]


def test_collection_exporter(tmp_path):
    collection = bpy.data.collections.new("Props")
    bpy.context.scene.collection.children.link(collection)
    collection.objects.link(add_cube("Inside"))
    add_cube("Outside")
    bpy.context.view_layer.active_layer_collection = bpy.context.view_layer.layer_collection.children["Props"]
    bpy.ops.collection.exporter_add(name="IO_FH_g4mf")
    collection.exporters[0].export_properties.filepath = str(tmp_path / "props.g4tf")
    assert bpy.ops.collection.export_all() == {"FINISHED"}
    assert [node.get("name") for node in G4mfFile(tmp_path / "props.g4tf").json["nodes"]] == [None, "Inside"]


def test_files_can_be_dropped_and_options_saved_as_presets():
    handler = bpy.types.IO_FH_g4mf
    assert (handler.bl_import_operator, handler.bl_file_extensions) == ("import_scene.g4mf", ".g4b;.g4tf")
    assert all(
        "PRESET" in operator.bl_options for operator in (bpy.ops.export_scene.g4mf, bpy.ops.import_scene.g4mf)
    )
