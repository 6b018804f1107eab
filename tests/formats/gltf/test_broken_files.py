"""A fault in core glTF is an error with its JSON path, before anything is added to the scene."""

import os
import struct

import bpy
import numpy as np
import pytest
from support.driver import refused, replace_at
from support.other_writer import OtherFile
from support.scenes import add_armature, add_cube, skin

PRIMITIVE = "/meshes/0/primitives/0"


def changed(path, value):
    file = OtherFile("FB_ngon_encoding")
    file.draw(extension={}, material=0)
    replace_at(file.json, path, value(file) if callable(value) else value)
    return file


def only_long_messages(value):
    return value if isinstance(value, str) and " " in value else ""


@pytest.mark.parametrize("operator", ["gltf", "gltf_bmesh"])
@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("/nodes/0/children", [0], "/nodes/0 is its own ancestor"),
        (
            "/nodes",
            [{"children": [1]}, {"children": [2]}, {"children": [1]}],
            "/nodes/2/children/0 makes node 1 a child again",
        ),
        ("/nodes", [{}, {"children": [2]}, {"children": [1]}], "/nodes/1 is its own ancestor"),
        ("/nodes/0/mesh", -1, "/nodes/0/mesh must be a whole number from 0"),
        ("/nodes/0/camera", 7, "/nodes/0/camera must be an index into /cameras, which has 0 items"),
        ("/nodes/0/scale", [1, 1, 1e308], "/nodes/0/scale has a number too large for Blender"),
        ("/nodes/0/scale", [1], "/nodes/0/scale must have 3 numbers, not 1"),
        ("/accessors/0/count", 2**31 - 1, "/accessors/0 needs 25769803764 bytes for 2147483647 elements"),
        ("/accessors/0/count", 2**31, "/accessors/0/count must be a whole number from 0 and below"),
        (
            "/accessors/0",
            {"count": 2**31 - 1, "componentType": 5126, "type": "VEC3"},
            "/accessors/0/count is 2147483647, far more than",
        ),
        (
            "/accessors/1/count",
            3,
            f"{PRIMITIVE}/attributes/TEXCOORD_0 must have an element for each of the 12",
        ),
        ("/bufferViews/0/byteOffset", 4000, "/bufferViews/0 must lie within its buffer"),
        ("/bufferViews/0/byteStride", 4, "/bufferViews/0/byteStride must be at least the 12 bytes"),
        (
            "/buffers",
            [{"byteLength": 4, "uri": "gone.bin"}],
            "/buffers/0/uri names the missing file 'gone.bin'",
        ),
        ("/buffers", [{"byteLength": 4}], "/buffers/0 has no data"),
        (
            f"{PRIMITIVE}/indices",
            lambda file: file.accessor([0, 1, 12], "uint32"),
            f"{PRIMITIVE}/indices must hold indices from 0 and below 12, not 12",
        ),
        (
            f"{PRIMITIVE}/indices",
            lambda file: file.accessor([0], "uint32"),
            f"{PRIMITIVE} must draw whole lines or triangles",
        ),
        (f"{PRIMITIVE}/indices", 1, f"{PRIMITIVE}/indices must be an accessor of single integers"),
        (
            f"{PRIMITIVE}/attributes/POSITION",
            lambda file: file.accessor([(np.nan, 0, 0)] * 12),
            f"{PRIMITIVE}/attributes/POSITION must be an accessor of finite numbers",
        ),
    ],
    ids=only_long_messages,
)
def test_fault_in_a_file_with_topology(tmp_path, operator, path, value, message):
    refused(changed(path, value).write(tmp_path), message, operator)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("/asset/version", "1.0", "/asset/version must be one of 2.0"),
        ("/nodes/0/mesh", 0.5, "/nodes/0/mesh must be a whole number"),
        ("/nodes/0/name", 5, "/nodes/0/name must be a string"),
        ("/nodes/0/scale", [1, 1, float("nan")], "it is neither binary glTF nor valid JSON: NaN is not"),
        ("/accessors/0/type", None, "/accessors/0/type is missing"),
        ("/extensionsRequired", ["FB_other"], "Extension required must be in Extension Used too"),
        (
            "/materials/0/extensions",
            {"KHR_materials_ior": {"ior": "x"}},
            "Blender's glTF add-on failed on it (",
        ),
        ("/nodes/0/extensions", {"KHR_lights_punctual": {}}, "Blender's glTF add-on failed on it ("),
    ],
    ids=only_long_messages,
)
def test_fault_that_the_stock_operator_meets_first(tmp_path, capfd, path, value, message):
    refused(changed(path, value).write(tmp_path), message)
    assert "Traceback" not in capfd.readouterr().err


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (np.nan, "/skins/0/inverseBindMatrices must be an accessor of finite numbers"),
        (3e38, "the skin of mesh 'Cube.001' moves it beyond the numbers"),
    ],
)
def test_skin_that_makes_vertices_infinite(gltf, value, message):
    skin(add_cube(), add_armature())
    file = gltf.export("FANS")
    accessor = file.json["accessors"][file.json["skins"][0]["inverseBindMatrices"]]
    file.overwrite(accessor["bufferView"], np.full(16, value, np.float32))
    file.save()
    refused(file.path, message, guess_original_bind_pose=False)


def test_plain_files_are_checked_by_our_operator(gltf):
    add_cube()
    file = gltf.stock_export()
    file.json["nodes"][0]["children"] = [0]
    file.save()
    refused(file.path, "/nodes/0 is its own ancestor")


def test_broken_containers(gltf):
    add_cube()
    path = gltf.export().path
    sound = path.read_bytes()
    for data, message in (
        (b"", "it is neither binary glTF nor valid JSON"),
        (b"[]", "its JSON must be an object"),
        (b'{"a":' * 200 + b"0" + b"}" * 200, "its JSON is nested too deeply; the limit is 128 levels"),
        (b"[" * 100_000, "its JSON is nested too deeply"),
        (sound[:7], "it ends inside its header"),
        (sound[:-1], f"its header says {len(sound)} bytes, but it has {len(sound) - 1}"),
        (sound[:4] + b"\1" + sound[5:], "its binary version is 1"),
        (sound[:12] + struct.pack("<I", 2**31) + sound[16:], "the chunk at byte 12 runs past the end"),
        (sound[:16] + b"BIN\0" + sound[20:], "its first chunk must be JSON"),
    ):
        path.write_bytes(data)
        refused(path, message)
    refused(gltf.folder / "absent.glb", "No such file")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_buffer_that_would_never_end(tmp_path):
    os.mkfifo(tmp_path / "pipe.bin")
    file = changed("/buffers", [{"byteLength": 4, "uri": "pipe.bin"}])
    refused(file.write(tmp_path), "/buffers/0/uri names the missing file 'pipe.bin'")


def test_one_bad_file_does_not_stop_the_others(gltf):
    add_cube()
    gltf.export(name="good.glb")
    (gltf.folder / "bad.glb").write_text("{")
    files = [{"name": name} for name in ("bad.glb", "good.glb")]
    folder = {"directory": str(gltf.folder)} if bpy.app.version >= (4, 5) else {}
    with pytest.raises(RuntimeError, match=r"Could not import '.*bad\.glb'"):
        bpy.ops.import_scene.gltf_bmesh(filepath=str(gltf.folder / "bad.glb"), files=files, **folder)
    assert len(bpy.data.meshes["Cube.001"].polygons) == 6


def test_morph_targets_without_positions_make_empty_shape_keys(gltf):
    obj = add_cube()
    obj.shape_key_add()
    obj.shape_key_add(name="Smile").keyframe_insert("value", frame=1)
    file = gltf.export("SMALL")
    file.primitives()[0]["attributes"] = {}
    file.save()
    gltf.load(file.path)
    mesh = bpy.data.objects["Cube"].data
    assert (len(mesh.vertices), [len(key.points) for key in mesh.shape_keys.key_blocks]) == (0, [0, 0])
    assert "gltf-unread-meshes" in gltf.losses
