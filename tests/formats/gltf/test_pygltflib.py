"""pygltflib as an independent reader and rewriter of our files, and files from which data was stripped."""

from pathlib import Path

import bpy
import numpy as np
import pytest
from pygltflib import GLTF2
from support.gltf import WHOLE_LAYOUTS, GltfFile
from support.handled import add_every_handled_type, exported_records
from support.scenes import add_armature, add_cube, add_mesh, add_shape_key, animate_bones, skin
from support.shaders import describe_tree, painted, shaded_cube, texture
from support.snapshot import assert_scene_has, snapshot_scene
from support.stacks import cube, modify

import polykeep

FIXTURES = Path(__file__).resolve().parents[2] / "fixtures"
SOURCE = {"export_apply": True, "export_keep_source": True, "export_cameras": True, "export_lights": True}
pytestmark = pytest.mark.filterwarnings("ignore:This file .* contains a binary blob")


def resaved(path, suffix=".glb", folder=None):
    again = (folder or path.parent) / f"again{suffix}"
    GLTF2.load(path).save(again)
    return again


@pytest.mark.parametrize("suffix", [".glb", ".gltf"])
@pytest.mark.parametrize("layout", WHOLE_LAYOUTS)
def test_meshes_return_whole_after_it_has_saved_them(gltf, example, layout, suffix):
    add_mesh([], name="No Vertices")
    before = snapshot_scene()
    gltf.load(resaved(gltf.export(layout).path, suffix))
    assert gltf.warnings == []
    assert_scene_has(before)


@pytest.mark.parametrize("name", ["packed.glb", "readable.gltf"])
def test_every_record_is_the_same_after_it_has_saved_them(gltf, name):
    add_every_handled_type()
    bpy.context.scene["empty text"] = ""
    file = gltf.export("SMALL", name, **SOURCE)
    again = GltfFile(resaved(file.path, file.path.suffix))
    assert "polykeep" not in again.json["asset"].get("extras", {})
    assert again.json["extras"] == file.json["extras"]
    assert exported_records(again.json) == exported_records(file.json)


def test_the_source_returns_after_it_has_saved_it(gltf):
    body, rig = add_cube("Body"), add_armature()
    skin(body, rig)
    animate_bones(rig)
    add_shape_key(body, "Smile")
    modify(body, "SUBSURF")
    body["note"] = ""
    rig.pose.bones[1].constraints.new("LIMIT_ROTATION").use_limit_x = True
    shaded_cube()
    tree = bpy.data.materials["Paint"].node_tree
    texture(tree, painted("Spots"))
    nodes = describe_tree(tree)
    gltf.load(resaved(gltf.export("SMALL", **SOURCE).path))
    assert gltf.warnings == []
    body, rig = bpy.data.objects["Body"], bpy.data.objects["Rig"]
    assert ([modifier.type for modifier in body.modifiers], body["note"]) == (["ARMATURE", "SUBSURF"], "")
    assert rig.pose.bones[1].constraints[0].use_limit_x
    assert describe_tree(bpy.data.materials["Paint"].node_tree) == nodes


def test_a_z_up_file_stays_upright(gltf, example):
    before = snapshot_scene()
    gltf.load(resaved(gltf.export("SMALL", export_yup=False).path))
    assert_scene_has(before)


def test_a_file_of_version_1_keeps_what_its_nodes_hold(gltf, tmp_path):
    gltf.load(resaved(FIXTURES / "format_1" / "small.glb", folder=tmp_path))
    assert "gltf-removed-extras" in gltf.losses
    # It also deletes the empty lists of the mesh that has no vertices, which must return or be named.
    assert bpy.data.objects["Empty"].type == "MESH" or "gltf-unread-meshes" in gltf.losses
    modified = bpy.data.objects["Cube"]
    assert [modifier.type for modifier in modified.modifiers] == ["ARMATURE", "SUBSURF"]
    assert len(modified.data.polygons) == 6


def strip(document, part):
    if part in ("root", "root and asset"):
        del document["extras"]
    if part == "root and asset":
        del document["asset"]["extras"]
    if part == "nodes":
        for node in document["nodes"]:
            node.pop("extras", None)


@pytest.mark.parametrize("part", ["root", "root and asset", "nodes"])
@pytest.mark.parametrize("is_applied", [False, True])
def test_what_is_left_of_a_stripped_file_is_used_and_the_rest_named(gltf, part, is_applied):
    modify(cube(), "BEVEL")
    file = gltf.export("SMALL", export_apply=is_applied, export_keep_source=True)
    strip(file.json, part)
    file.save()
    gltf.load(file.path)
    assert "gltf-removed-extras" in gltf.losses
    returned = bpy.data.objects["Cube"]
    assert len(returned.data.polygons) == (26 if is_applied else 6)
    assert len(returned.modifiers) == (not is_applied and part != "nodes")


@pytest.mark.parametrize("name", ["scene.glb", "scene.gltf"])
def test_read_takes_its_object(gltf, example, name):
    path = gltf.export("SMALL", name).path
    from_object, from_file = polykeep.read(GLTF2.load(path)), polykeep.read(path)
    assert len(from_object) == 4
    for mesh, expected in zip(from_object, from_file, strict=True):
        assert np.array_equal(mesh.positions, expected.positions)
        assert np.array_equal(mesh.corner_vertices, expected.corner_vertices)


def test_read_sees_changes_that_were_not_saved(gltf):
    add_cube("Kept")
    add_cube("Removed")
    loaded = GLTF2.load_from_bytes(gltf.export().path.read_bytes())
    del loaded.meshes[1]
    loaded.nodes[1].mesh = None
    assert [(mesh.name, len(mesh.face_sizes)) for mesh in polykeep.read(loaded)] == [("Kept", 6)]
    loaded.meshes[0].primitives[0].indices = 99
    with pytest.raises(polykeep.FormatError, match=r"Could not read 'GLTF2 object': .*/indices"):
        polykeep.read(loaded)


def test_its_object_may_not_use_outside_files_either(gltf, tmp_path):
    add_cube()
    (tmp_path / "inner").mkdir()
    loaded = GLTF2.load(gltf.export(name="inner/scene.gltf").path)
    (tmp_path / "inner" / "scene.bin").rename(tmp_path / "scene.bin")
    loaded.buffers[0].uri = "../scene.bin"
    with pytest.raises(polykeep.FormatError, match="outside the model's folder"):
        polykeep.read(loaded)
    assert len(polykeep.read(loaded, allow_outside_files=True)) == 1


def test_it_finds_the_triangles_that_blender_draws(gltf):
    mesh = add_cube(smooth=True).data
    expected = sorted((x, z, -y) for x, y, z in (vertex.co for vertex in mesh.vertices))
    loaded = GLTF2.load(gltf.export("SMALL").path)
    accessor = loaded.accessors[loaded.meshes[0].primitives[0].attributes.POSITION]
    start = loaded.bufferViews[accessor.bufferView].byteOffset + accessor.byteOffset
    points = np.frombuffer(loaded.binary_blob(), np.float32, accessor.count * 3, start).reshape(-1, 3)
    assert sorted(map(tuple, points.tolist())) == expected
    assert loaded.accessors[loaded.meshes[0].primitives[0].indices].count == 36
