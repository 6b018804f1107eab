"""A broken rule is an error with its JSON path, or a warning where the repair leaves no doubt."""

import json
import struct
from types import SimpleNamespace

import bpy
import pytest
import zstandard
from support.addon import installed
from support.documents import EDGES, POLYGONS, Document
from support.driver import refused, replace_at
from support.g4mf import binary_file
from support.scenes import add_armature, add_cube, skin
from support.strategies import decorate

SURFACE = "/meshes/0/surfaces/0"


def sound_document():
    document = Document()
    document.mesh(document.polygon_surface() | {"seams": document.add([1])})
    document.nodes({"name": "Shape", "meshInstance": {"mesh": 0}})
    document.json["materials"] = [{}]
    return document


def changed(path, value):
    """The sound document with one value replaced. A function makes its value from the document."""
    document = sound_document()
    replace_at(document.json, path, value(document) if callable(value) else value)
    return document


def geometry(*numbers):
    return lambda document: [document.add(numbers)]


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("/asset/dimension", None, "/asset/dimension is missing"),
        ("/asset/dimension", 3.5, "/asset/dimension must be a whole number"),
        ("/asset/dimension", 99, "/asset/dimension must be from 1 to 12"),
        ("/asset/extensionsRequired", ["EXT_x"], "/asset/extensionsRequired/0 requires EXT_x"),
        ("/buffers", [{"byteLength": 4}], "/buffers/0 must have a uri in a text file"),
        ("/buffers", [{"byteLength": 4, "uri": "a.bin", "chunk": 1}], "/buffers/0 must not have both"),
        ("/buffers", [{"byteLength": 4, "uri": "a.bin"}], "/buffers/0/uri names the missing file 'a.bin'"),
        ("/buffers", [{"byteLength": 4, "uri": "data:x;base64,???"}], "/buffers/0/uri must be valid base64"),
        (
            "/buffers",
            [{"byteLength": 2**31, "uri": "data:x;base64,AAAA"}],
            "/buffers/0/byteLength must not exceed the 3 bytes",
        ),
        (
            "/buffers",
            [{"byteLength": 3, "uri": "data:x;base64,AAAA", "encoding": "Lzma"}],
            "/buffers/0 has the encoding 'Lzma'",
        ),
        ("/bufferViews/0/byteLength", 4000, "/bufferViews/0 must lie within its buffer"),
        ("/bufferViews/0/byteLength", 47, "/accessors/0 must fill its view with whole elements of 8 bytes"),
        (
            "/accessors/0/componentType",
            "uint128",
            "/accessors/0/componentType is uint128, which Polykeep does not read",
        ),
        ("/accessors/0/componentType", "float32", f"{SURFACE}/edges must be an accessor of integers"),
        ("/accessors/0/vectorSize", 3, f"{SURFACE}/edges must be an accessor with a vectorSize of 2"),
        ("/meshes/0/vertices", 77, "/meshes/0/vertices must be an index into /accessors"),
        (
            "/meshes/0/vertices",
            lambda document: document.floats([(float("nan"), 0, 0)] * 5),
            "/meshes/0/vertices must be an accessor of finite",
        ),
        ("/meshes/0/surfaces", [], "/meshes/0/surfaces must have at least one surface"),
        (f"{SURFACE}/edges", None, f"{SURFACE} must have edges"),
        (
            f"{SURFACE}/edges",
            lambda document: document.add([*EDGES, (0, 5)]),
            f"{SURFACE}/edges must hold indices from 0 and below 5, not 5",
        ),
        (
            f"{SURFACE}/edges",
            lambda document: document.add([(0, -1)], "int8"),
            f"{SURFACE}/edges must hold indices from 0 and below 5, not -1",
        ),
        (f"{SURFACE}/geometry", geometry(4, 0, 1, 2), f"{SURFACE}/geometry/0 must end with a whole list"),
        (
            f"{SURFACE}/geometry",
            geometry(2, 0, 1),
            f"{SURFACE}/geometry/0 must give face 0 at least three edges",
        ),
        (
            f"{SURFACE}/geometry",
            geometry(3, 0, 1, 2),
            f"{SURFACE}/geometry/0 must give face 0 edges that form a closed loop",
        ),
        (
            f"{SURFACE}/geometry",
            geometry(4, 0, 2, 1, 3),
            f"{SURFACE}/geometry/0 must start face 0 with two edges that share a vertex",
        ),
        (
            f"{SURFACE}/geometry",
            geometry(3, 0, 1, 6),
            f"{SURFACE}/geometry/0 must hold indices from 0 and below 6, not 6",
        ),
        (
            f"{SURFACE}/seams",
            lambda document: document.add([6]),
            f"{SURFACE}/seams must hold indices from 0 and below 6",
        ),
        (f"{SURFACE}/material", -1, f"{SURFACE}/material must be a whole number from 0"),
        (
            f"{SURFACE}/textureMap",
            lambda document: {
                "values": document.floats([(0, 0)]),
                "geometry": [{"accessor": document.add([0] * 6), "geometryDimension": 0}],
            },
            f"{SURFACE}/textureMap/geometry/0/accessor must have an index for each of 5 elements, not 6",
        ),
        (
            "/meshes/0/blend",
            {"shapes": [{}], "amounts": [1, 1]},
            "/meshes/0/blend/amounts must have 1 numbers, not 2",
        ),
        ("/nodes/0/position", [1, 0, 0], "/nodes/0 is the root, and must have no transform"),
        ("/nodes/1/children", [1], "/nodes/1/children/0 makes node 1 a child again"),
        ("/nodes/1/children", [0], "/nodes/1/children/0 makes node 0 a child again"),
        ("/nodes/1/camera", {}, "/nodes/1 must have one component, but has camera and mesh"),
        ("/nodes/1", {"bone": {}}, "/nodes/1 is a bone, so its parent must be a bone or a skeleton"),
        (
            "/nodes/1",
            {"skeleton": {"joints": [0]}},
            "/nodes/1/skeleton/joints/0 must be a bone of this skeleton",
        ),
        ("/nodes/1", {"camera": {"fov": 4}}, "/nodes/1/camera/fov must be between 0 and pi"),
        ("/nodes/1", {"basis": [1] * 9, "scale": [1]}, "/nodes/1 must not have a basis together with"),
        ("/nodes/1/position", [1, 2], "/nodes/1/position must have 3 numbers, not 2"),
        ("/nodes/1/scale", [-1], "/nodes/1/scale must be positive"),
        ("/nodes/1/rotor", [0, 0, 0, 0], "/nodes/1/rotor must have from 1 to 128 numbers that are not zero"),
        (
            "/nodes/1/meshInstance/materials",
            [0, 0],
            "/nodes/1/meshInstance/materials must have one material, or one for each",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and " " in value else "",
)
def test_broken_rule_is_an_error(tmp_path, path, value, message):
    refused(changed(path, value).write(tmp_path), message)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (
            f"{SURFACE}/seams",
            lambda document: document.add([1, 0, 1]),
            f"{SURFACE}/seams must be in strictly ascending order",
        ),
        ("/accessors/0/vectorSize", 1, f"{SURFACE}/edges must be an accessor with a vectorSize of 2"),
        ("/meshes/0/name", "Shape", "/meshes/0/name must be unique in the file"),
        ("/meshes/0/name", "Cube.001", "/meshes/0/name must not hold a full stop"),
        ("/nodes/0/scale", [1], "/nodes/0 is the root, and must have no transform"),
        (
            "/meshes/0/skin",
            lambda document: {
                "vertices": document.add([1, 0]),
                "groups": document.add([0, 0]),
                "weights": document.floats([1, 1]),
            },
            "/meshes/0/skin must be sorted by vertex",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and " " in value else "",
)
def test_unambiguous_fault_is_a_warning(g4mf, path, value, message):
    g4mf.load(changed(path, value).write(g4mf.folder))
    assert [tuple(face.vertices) for face in bpy.data.meshes[0].polygons] == POLYGONS
    (warning,) = g4mf.warnings
    assert message in warning


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_other_text_encodings_are_read_with_a_warning(g4mf, encoding):
    path = sound_document().write(g4mf.folder)
    path.write_text(path.read_text(), encoding=encoding)
    g4mf.load(path)
    assert len(bpy.data.meshes[0].polygons) == 2
    assert "must be UTF-8 with no byte-order mark" in g4mf.warnings[0]


def test_broken_containers(tmp_path):
    document = sound_document()
    document.json["buffers"] = [{"byteLength": len(document.data), "chunk": 1}]
    text = (b"JSON", bytes(4), json.dumps(document.json).encode())
    sound = binary_file(text, (b"BLOB", bytes(4), document.data))
    for data, message in (
        (b"", "it is neither binary G4MF nor valid JSON"),
        (b"[]", "its JSON must be an object"),
        (b"[" * 100_000, "its JSON is nested too deeply"),
        (sound[:20], "a binary G4MF file must have at least 32 bytes"),
        (sound[:-1], f"its header says {len(sound)} bytes, but it has {len(sound) - 1}"),
        (sound[:4] + b"\1" + sound[5:], "its binary version is 1"),
        (sound[:24] + struct.pack("<Q", 2**63) + sound[32:], "chunk 0, at byte 16, runs past the end"),
        (binary_file((b"BLOB", bytes(4), b"x")), "it has no JSON chunk"),
        (binary_file(text), "/buffers/0/chunk must name one of the file's 1 chunks"),
        (
            binary_file(text, (b"BLOB", b"Zstd", zstandard.compress(document.data))),
            "/buffers/0/encoding must match",
        ),
        (binary_file((b"JSON", b"Zstd", b"not compressed")), "its JSON chunk is not valid Zstd data"),
    ):
        (tmp_path / "broken.g4b").write_bytes(data)
        refused(tmp_path / "broken.g4b", message)
    refused(tmp_path / "absent.g4b", "No such file")


def with_buffer_at(uri):
    document = sound_document()
    document.json["buffers"] = [{"byteLength": len(document.data), "uri": uri}]
    return document


def test_bone_beyond_blenders_numbers(tmp_path):
    document = Document()
    document.nodes({"skeleton": {}, "children": [2]}, {"name": "Far", "bone": {"length": 1e300}})
    refused(document.write(tmp_path), "bone 'Far' is too long or too far out")


def test_web_addresses_are_never_fetched(g4mf):
    # The .invalid domain is reserved, and the message shows that no request was tried.
    address = "https://models.invalid/a.bin"
    refused(
        with_buffer_at(address).write(g4mf.folder),
        f"/buffers/0/uri is the web address '{address}', which is never fetched",
    )

    document = changed(f"{SURFACE}/material", 0)
    document.json["files"] = [{"uri": "https://models.invalid/a.png", "mimeType": "image/png"}]
    document.json["textures"] = [{"files": [0], "size": [1, 1], "placeholder": [0.5, 0, 1]}]
    document.json["materials"] = [{"baseColor": {"texture": 0}}]
    g4mf.load(document.write(g4mf.folder))
    assert "never fetched" in g4mf.warnings[0]
    assert (tuple(bpy.data.materials[0].diffuse_color), len(bpy.data.images)) == ((0.5, 0, 1, 1), 0)


def test_files_outside_the_folder_need_permission(g4mf):
    document = with_buffer_at("../data%20é.bin")
    (g4mf.folder / "data é.bin").write_bytes(document.data)
    (g4mf.folder / "model").mkdir()
    path = document.write(g4mf.folder / "model")
    refused(path, "/buffers/0/uri names '../data%20é.bin', which is outside the model's folder")
    g4mf.load(path, allow_outside_files=True)
    assert len(bpy.data.meshes[0].polygons) == 2


def test_extras_that_no_longer_fit_leave_the_polygons(g4mf):
    decorate(add_cube(), 0)
    file = g4mf.export()
    kept = sum(len(file.faces(surface)) for surface in file.surfaces()[1:])
    del file.surfaces()[0]
    file.save()
    g4mf.load(file.path)
    assert len(bpy.data.meshes["Cube"].polygons) == kept
    assert "extra data does not fit the mesh: Cube (" in g4mf.warnings[0]


def test_failure_while_building_leaves_the_scene_as_it_was(g4mf, monkeypatch):
    obj = add_cube()
    decorate(obj, 0)
    skin(obj, add_armature())
    path = g4mf.export().path
    bpy.context.view_layer.objects.active = obj
    bpy.ops.object.mode_set(mode="EDIT")
    monkeypatch.setattr(installed("blender.objects.apply.scene"), "ScenePlacement", lambda *_: 1 / 0)
    refused(path, "ZeroDivisionError")
    assert bpy.context.edit_object == obj


def test_failed_export_leaves_the_old_files(g4mf, monkeypatch):
    obj = add_cube()
    path = g4mf.export("scene.g4tf", export_format="G4TF_SEPARATE").path
    files = {entry.name: entry.read_bytes() for entry in g4mf.folder.iterdir()}
    obj.data.vertices[0].co.x = 7
    # It is needed after the .bin is written.
    monkeypatch.setattr(
        installed("formats.g4mf.container"), "json", SimpleNamespace(dumps=lambda *_, **__: 1 / 0)
    )
    with pytest.raises(RuntimeError, match=r"Could not export '.*scene\.g4tf': ZeroDivisionError"):
        bpy.ops.export_scene.g4mf(filepath=str(path), export_format="G4TF_SEPARATE")
    assert {entry.name: entry.read_bytes() for entry in g4mf.folder.iterdir()} == files
