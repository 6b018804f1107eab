"""A failure is reported, and costs neither the old file nor the scene."""

import sys
from pathlib import Path

import bpy
import pytest
from support.addon import addon_disabled, installed
from support.gltf import EXTENSION
from support.scenes import CUBE_FACES, CUBE_VERTICES, add_armature, add_cube, add_mesh, animate_bones, skin
from support.snapshot import assert_scene_has, datablocks, snapshot_scene
from support.strategies import decorate

from polykeep.formats.gltf.container import append_to_buffer, read_container
from polykeep.storage.json_tree import FormatError


def fail_after(monkeypatch, holder, method, error):
    """Let a step do its work and then raise, so that there is something to undo."""
    original = getattr(holder, method)

    def failing(*arguments, **keywords):
        original(*arguments, **keywords)
        raise error

    monkeypatch.setattr(holder, method, failing)


def files_in(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("operator", ["gltf", "gltf_bmesh"])
@pytest.mark.parametrize(
    "step", ["begin", "enter_scene", "enter_node", "leave_node", "leave_scene", "end_gathering", "assemble"]
)
def test_failure_in_an_export_hook(gltf, monkeypatch, operator, step):
    obj = bpy.context.view_layer.objects.active = add_mesh(CUBE_VERTICES, CUBE_FACES + CUBE_FACES[:1])
    path = gltf.export(name="scene.gltf").path
    obj.data.vertices[0].co.x = -2
    bpy.context.scene.frame_set(5)
    bpy.context.scene.polykeep_keep_topology = True
    for mode in ("EDIT", "OBJECT"):
        bpy.ops.object.mode_set(mode=mode)
    files, before, blocks = files_in(gltf.folder), snapshot_scene(), datablocks()
    bpy.ops.object.mode_set(mode="EDIT")

    fail_after(monkeypatch, installed("blender.gltf.exporter.run").ExportRun, step, ValueError("out of luck"))
    with pytest.raises(RuntimeError, match=r"Could not export '.*scene\.gltf': ValueError: out of luck"):
        getattr(bpy.ops.export_scene, operator)(filepath=str(path), export_format="GLTF_SEPARATE")
    if operator == "gltf" and step == "assemble" and bpy.app.version < (4, 4):
        files["scene.bin"] = files_in(gltf.folder)[
            "scene.bin"
        ]  # 4.3 has no hook to put staged files in place.
    assert files_in(gltf.folder) == files
    assert (obj.mode, bpy.context.scene.frame_current, datablocks()) == ("EDIT", 5, blocks)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert_scene_has(before)


def test_failure_while_the_stock_exporter_writes(gltf):
    obj = add_cube()
    path = gltf.export(name="scene.gltf").path
    obj.data.vertices[0].co.x = -2
    obj["broken"] = float("nan")  # JSON cannot hold it, and the .bin file is written first.
    files = files_in(gltf.folder)
    with pytest.raises(
        RuntimeError, match=r"Could not export '.*scene\.gltf': ValueError: Out of range float"
    ):
        bpy.ops.export_scene.gltf_bmesh(filepath=str(path), export_extras=True)
    assert files_in(gltf.folder) == files


def test_destination_that_cannot_be_written(tmp_path):
    add_cube()
    (tmp_path / "folder.gltf").mkdir()
    (tmp_path / "file").write_text("")
    for name, cause in (("folder.gltf", "is a folder"), ("file/scene.glb", "exists")):
        with pytest.raises(RuntimeError, match=f"Could not export .*{cause}"):
            bpy.ops.export_scene.gltf_bmesh(filepath=str(tmp_path / name))
    assert files_in(tmp_path) == {"folder.gltf": False, "file": b""}
    with pytest.raises(RuntimeError, match="no file path was given"):
        bpy.ops.export_scene.gltf_bmesh()


def test_stock_addon_disabled(tmp_path):
    with (
        addon_disabled("io_scene_gltf2"),
        pytest.raises(RuntimeError, match=r"own glTF 2\.0 add-on is disabled"),
    ):
        bpy.ops.export_scene.gltf_bmesh(filepath=str(tmp_path / "scene.glb"))


@pytest.mark.parametrize("operator", ["gltf", "gltf_bmesh"])
@pytest.mark.parametrize(
    "step", ["begin", "enter_scene", "read_mesh", "build_mesh", "finish_object", "finish"]
)
def test_failure_in_an_import_hook(gltf, monkeypatch, operator, step):
    obj, rig = add_cube(), add_armature()
    decorate(obj, 0)
    skin(obj, rig)
    animate_bones(rig)
    bpy.context.scene["from the file"] = 1
    path = gltf.export(export_extras=True).path
    del bpy.context.scene["from the file"]
    obj.select_set(True)
    blocks = datablocks()

    fail_after(monkeypatch, installed("blender.gltf.importer.run").ImportRun, step, KeyError("gone"))
    with pytest.raises(RuntimeError, match=r"Could not import '.*scene\.glb': KeyError: 'gone'"):
        getattr(bpy.ops.import_scene, operator)(filepath=str(path))
    assert datablocks() == blocks
    assert (bpy.context.object, bpy.context.selected_objects) == (rig, [obj])
    assert "from the file" not in bpy.context.scene


def test_mesh_that_is_unsafe_to_bring_back_is_repaired_in_the_file_only(gltf):
    mesh = add_cube().data
    mesh.edges.add(1)
    mesh.edges[12].vertices = (3, 3)
    file = gltf.export()
    assert gltf.warnings == [
        "Invalid meshes were repaired in the exported file, but not in your scene: "
        "Cube (edge 12 joins a vertex to itself)"
    ]
    assert (len(mesh.edges), file.primitives()[0]["extensions"][EXTENSION]["edges"]["count"]) == (13, 12)


def test_another_add_ons_last_hook_sees_the_whole_file(gltf, monkeypatch):
    seen = []

    class Reader:
        def post_export_hook(self, settings):
            seen.append(Path(settings["gltf_filepath"]).read_bytes())

    # It is listed before Polykeep, so its hook comes first.
    monkeypatch.setattr(sys.modules["io_scene_fbx"], "glTF2ExportUserExtension", Reader, raising=False)
    add_cube()
    path = gltf.export().path
    assert seen == ([path.read_bytes()] if bpy.app.version >= (4, 4) else [])


def test_another_add_on_may_change_nodes_after_polykeep(gltf, monkeypatch):
    class Editor:
        def gather_gltf_extensions_hook(self, document, _settings):
            document.nodes[0].extras = None
            document.nodes.reverse()

    monkeypatch.setattr(sys.modules["io_scene_fbx"], "glTF2ExportUserExtension", Editor, raising=False)
    for index, name in enumerate("ABC"):
        obj = add_cube(name)
        obj.location.x = index
        obj.constraints.new("LIMIT_SCALE")
    gltf.load(gltf.export(export_keep_source=True).path)
    assert "edited-objects" not in gltf.losses
    assert [len(bpy.data.objects[name].constraints) for name in "ABC"] == [0, 1, 1]


def test_glb_over_four_gibibytes_is_refused(gltf):
    add_cube()
    path = gltf.export().path
    content = path.read_bytes()
    with pytest.raises(FormatError, match="at most 4 GiB"):
        append_to_buffer(path, [memoryview(bytes(2**20))] * 2**12)
    assert path.read_bytes() == content


def test_appending_to_a_glb_that_has_no_buffer(gltf):
    path = gltf.export().path
    for part in (b"abcd", b"efgh"):
        append_to_buffer(path, [memoryview(part)])
    assert read_container(memoryview(path.read_bytes())).binary == b"abcdefgh"


def test_a_file_that_cannot_be_imported_is_written_with_a_warning(gltf):
    nested = 1
    for _ in range(130):
        nested = {"deeper": nested}
    add_cube()["nested"] = nested
    gltf.run(bpy.ops.export_scene.gltf_bmesh, filepath=str(gltf.folder / "deep.glb"), export_extras=True)
    assert "will not be able to import it: deep.glb (its JSON is nested" in gltf.warnings[-1]
    assert list(files_in(gltf.folder)) == ["deep.glb"]
