"""Every way of writing topology that the drafts allow, or that other programs are known to use."""

import bpy
import numpy as np
import pytest
from support.other_writer import FACES, POINTS, OtherFile, as_objects, edges_of, uv_of, y_up
from support.scenes import CUBE_FACES, CUBE_VERTICES

NAMES = ("EXT_bmesh_encoding", "EXT_mesh_bmesh", "VSEKAI_mesh_bmesh")


def load(gltf, file, faces=FACES, points=POINTS, warnings=0):
    """The mesh must be the one that was written, with every UV on its corner."""
    gltf.load(file.write(gltf.folder))
    assert len(gltf.warnings) == warnings, gltf.warnings
    mesh = bpy.data.meshes["Shape"]
    assert [tuple(vertex.co) for vertex in mesh.vertices] == points
    assert [tuple(face.vertices) for face in mesh.polygons] == faces
    assert sorted(edge.key for edge in mesh.edges) == sorted(edges_of(faces))
    (layer,) = mesh.uv_layers
    assert [tuple(uv.vector) for uv in layer.uv] == [uv_of(face, vertex) for face in faces for vertex in face]
    return mesh


def values(mesh, name):
    attribute = mesh.attributes[name]
    return attribute.domain, attribute.data_type, [item.value for item in attribute.data]


def face_materials(mesh):
    return [mesh.materials[face.material_index].name for face in mesh.polygons]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "variation", ["", "z_up", "split", "shuffled", "triples", "z_up split shuffled triples"]
)
def test_binary_forms(gltf, name, variation):
    file = OtherFile(name)
    file.draw(extension=file.binary(**dict.fromkeys(variation.split(), True)))
    load(gltf, file)


def test_binary_columns_are_typed_by_key_and_size(gltf):
    file = OtherFile(NAMES[2])
    extension = file.binary(split=True)
    count = extension["edges"]["count"]
    extension["vertices"]["attributes"] = {
        "POSITION": extension["vertices"]["positions"],
        "CREASE": file.view([2.5] + [10] * 7, "float32"),
        "weight": file.view([0.5] * 8, "float32"),
        "COLOR_0": file.view([(1, 0.5, 0)] * 8, "float32"),
    }
    extension["edges"]["attributes"] = {
        "CREASE": file.view([0.5] * count, "float32"),
        "_SMOOTH": file.view([0] + [1] * (count - 1), "uint8"),
        "weight": file.view(np.arange(count) - 2, "int32"),
    }
    extension["faces"] |= {
        "smooth": file.view([1, 0, 1], "uint8"),
        "attributes": {"HOLES": file.view([0, 1, 0], "uint8"), "_ODD": file.view([0] * 15, "uint8")},
    }
    file.draw(extension=extension)
    mesh = load(gltf, file, warnings=1)
    assert "faces attribute '_ODD' has no type in Blender" in gltf.warnings[0]
    assert values(mesh, "crease_vert") == ("POINT", "FLOAT", [0.5] + [1] * 7)  # from OpenSubdiv's sharpness
    assert values(mesh, "crease_edge") == ("EDGE", "FLOAT", [0.5] * count)
    assert values(mesh, "weight") == ("POINT", "FLOAT", [0.5] * 8)
    assert values(mesh, "edges weight") == ("EDGE", "INT", list(range(-2, count - 2)))
    assert values(mesh, "HOLES") == ("FACE", "INT", [0, 1, 0])
    assert tuple(mesh.color_attributes["Color"].data[7].color) == (1, 0.5, 0, 1)
    assert [edge.index for edge in mesh.edges if edge.use_edge_sharp] == [0]
    assert [face.use_smooth for face in mesh.polygons] == [True, False, True]


def test_the_drafts_json_example(gltf):
    extension = as_objects()
    extension["vertices"][1]["attributes"] = {"weight": 0.5, "part": 16777217, "pinned": True, "note": "x"}
    extension["edges"][2]["attributes"] = {"crease": 1}
    extension["faces"][1]["materialIndex"] = 1
    extension["faces"][2]["materialIndex"] = 9
    file = OtherFile()
    file.draw(extension=extension, material=0)
    mesh = load(gltf, file, warnings=1)
    assert "'note' has no type" in gltf.warnings[0]
    assert "1 faces name a material that the file lacks" in gltf.warnings[0]
    assert values(mesh, "weight") == ("POINT", "FLOAT", [0, 0.5] + [0] * 6)
    assert values(mesh, "part") == ("POINT", "INT", [0, 16777217] + [0] * 6)
    assert values(mesh, "pinned") == ("POINT", "BOOLEAN", [False, True] + [False] * 6)
    assert values(mesh, "crease_edge")[2][:4] == [0, 0, 1, 0]
    assert face_materials(mesh) == ["Red", "Green", "Red"]


def test_attribute_names_that_blender_may_not_take(gltf):
    extension, names = as_objects(), ["id", "é" * 99, "é" * 100, "position", ".hide_vert", ""]
    extension["vertices"][0]["attributes"] = {name: place + 0.5 for place, name in enumerate(names)}
    file = OtherFile()
    file.draw(extension=extension)
    mesh = load(gltf, file, warnings=bpy.app.version < (5, 2))
    floats = [attribute.data[0].value for attribute in mesh.attributes if attribute.data_type == "FLOAT"]
    assert sorted(floats) == [0.5, 1.5, 2.5, 3.5, 4.5, 5.5]


def test_long_name_is_cut_between_characters(gltf):
    file = OtherFile()
    file.draw(extension=file.binary(), targets=[{"POSITION": 0}])
    file.json["meshes"][0]["extras"] = {"targetNames": ["é" * 99]}
    assert load(gltf, file, warnings=1).shape_keys.key_blocks[1].name == "é" * 31


def test_json_with_no_loops_and_few_decimals(gltf):
    extension = as_objects()
    del extension["loops"]
    file = OtherFile()
    file.draw(extension=extension, points=[np.add(point, 4e-7) for point in POINTS])
    load(gltf, file)


@pytest.mark.parametrize("where", ["first", "last", "repeated", "rewritten", "parts", "mesh"])
def test_several_primitives(gltf, where):
    file = OtherFile()
    whole, groups = file.binary(), (FACES[:1], FACES[1:])
    extensions = {
        "first": [whole, None],
        "last": [None, whole],
        "repeated": [whole, whole],
        "rewritten": [whole, file.binary()],
        "parts": [file.binary(faces) for faces in groups],
        "mesh": [None, None],
    }[where]
    if where == "mesh":
        file.json["meshes"][0]["extensions"] = {file.name: whole}
    for faces, extension, material in zip(groups, extensions, (1, 0), strict=True):
        file.draw(faces, extension, material=material)
    assert face_materials(load(gltf, file)) == ["Green", "Red", "Red"]


def test_parts_share_their_border_but_weld_nothing_of_their_own(gltf):
    file = OtherFile()
    touching = [*POINTS[:4], POINTS[0], (-1, 0, 0), (-1, -1, 0)], [(0, 1, 2, 3), (4, 5, 6)]
    beside = [POINTS[index] for index in FACES[1]], [(0, 1, 2, 3, 4)]
    for crease, (points, faces) in zip((None, 0.5), (touching, beside), strict=True):
        extension = file.binary(faces, points)
        if crease:
            extension["edges"]["attributes"] = {"_CREASE": file.view([crease] * 5, "float32")}
        file.draw(faces, extension, points)
    gltf.load(file.write(gltf.folder))
    mesh = bpy.data.meshes["Shape"]
    assert [tuple(face.vertices) for face in mesh.polygons] == [(0, 1, 2, 3), (4, 5, 6), (1, 7, 8, 9, 2)]
    assert (len(mesh.edges), sum(values(mesh, "crease_edge")[2]), gltf.warnings) == (11, 2.5, [])


@pytest.mark.parametrize("has_own_uvs", [True, False])
def test_back_to_back_faces_keep_their_uvs_and_materials(gltf, has_own_uvs):
    faces, file = [(0, 1, 2, 3), (0, 3, 2, 1)], OtherFile()
    extension = file.binary(faces, POINTS[:4])
    if not has_own_uvs:
        del extension["loops"]["attributes"]
    file.draw(faces[:1], extension, material=0)
    file.draw(faces[1:], material=1)
    assert face_materials(load(gltf, file, faces, POINTS[:4])) == ["Red", "Green"]


def test_back_to_back_fans(gltf):
    faces, file = [(0, 1, 2, 3), (0, 3, 2, 1)], OtherFile("FB_ngon_encoding")
    file.draw(faces, {})
    gltf.load(file.write(gltf.folder), merge_vertices=True)
    mesh = bpy.data.meshes["Shape"]
    assert (len(mesh.vertices), len(mesh.polygons)) == (4, 2)
    assert [tuple(uv.vector) for uv in mesh.uv_layers[0].uv] == [
        uv_of(f, vertex) for f in faces for vertex in f
    ]


@pytest.mark.parametrize("z_up", [False, True])
def test_cube_that_fits_in_both_axes(gltf, z_up):
    file = OtherFile()
    extension = file.binary(CUBE_FACES, CUBE_VERTICES, z_up=z_up)
    if z_up:
        extension["faces"]["smooth"] = file.view([0] * 6, "uint8")
    file.draw(CUBE_FACES, extension, CUBE_VERTICES)
    load(gltf, file, CUBE_FACES, CUBE_VERTICES)


def test_skin_morph_target_and_normals_come_from_the_triangles(gltf):
    file, drawn = OtherFile(), np.concatenate(FACES)
    points = [*POINTS, (9, 9, 9)]
    lifts = file.accessor(y_up((0, 0, vertex) for vertex in drawn))
    primitive = file.draw(extension=file.binary(points=points), targets=[{"POSITION": lifts}])
    primitive["attributes"] |= {
        "NORMAL": file.accessor(y_up([(0, 0.6, 0.8)] * len(drawn))),
        "JOINTS_0": file.accessor([(vertex % 2, 0, 0, 0) for vertex in drawn], "uint8"),
        "WEIGHTS_0": file.accessor([(1, 0, 0, 0)] * len(drawn)),
    }
    file.json["nodes"] = [
        {"name": "Shape", "mesh": 0, "skin": 0},
        {"name": "Even", "children": [2]},
        {"name": "Odd"},
    ]
    file.json |= {"skins": [{"joints": [1, 2]}], "scenes": [{"nodes": [0, 1]}]}
    mesh = load(gltf, file, points=points)
    groups = bpy.data.objects["Shape"].vertex_groups
    assert [[groups[membership.group].name for membership in vertex.groups] for vertex in mesh.vertices] == [
        ["Even"],
        ["Odd"],
    ] * 4 + [[]]
    moves = [
        point.co.z - z for point, (_, _, z) in zip(mesh.shape_keys.key_blocks[1].data, points, strict=True)
    ]
    assert moves == [*range(8), 0]
    assert tuple(mesh.corner_normals[0].vector) == pytest.approx((0, 0.6, 0.8), abs=1e-3)


@pytest.mark.parametrize("name", ["FB_ngon_encoding", *NAMES])
@pytest.mark.parametrize("where", ["primitives", "mesh"])
def test_declared_fans(gltf, name, where):
    file = OtherFile(name)
    file.draw(extension={} if where == "primitives" else None)
    file.json["meshes"][0]["extensions"] = {name: {}} if where == "mesh" else {}
    gltf.load(file.write(gltf.folder), merge_vertices=True)
    mesh = bpy.data.meshes["Shape"]
    corners = [
        [POINTS.index(tuple(mesh.vertices[vertex].co)) for vertex in face.vertices] for face in mesh.polygons
    ]
    assert (list(map(tuple, corners)), len(mesh.vertices)) == (FACES, len(POINTS))


@pytest.mark.parametrize(("first", "sizes"), [(None, [4, 5]), ({}, [4, 3, 3, 3])])
def test_fans_that_are_named_only_in_the_list_of_extensions(gltf, first, sizes):
    """That counts for all primitives only if none declares them itself."""
    file = OtherFile("FB_ngon_encoding")
    file.draw(FACES[:1], first)
    file.draw(FACES[1:2])
    gltf.load(file.write(gltf.folder))
    assert [len(face.vertices) for face in bpy.data.meshes["Shape"].polygons] == sizes


@pytest.mark.parametrize(
    ("drawn", "cause"),
    [
        ({"points": np.multiply(POINTS, 1.001)}, "its vertices are not those of its triangles"),
        ({"faces": FACES[:2]}, "some of its faces have no triangles"),
        ({"faces": [*FACES, (0, 4, 7)]}, "some of its triangles lie in none of its faces"),
    ],
)
def test_stale_topology(gltf, drawn, cause):
    file = OtherFile()
    file.draw(extension=file.binary(), **drawn)
    gltf.load(file.write(gltf.folder))
    assert {len(face.vertices) for face in bpy.data.meshes["Shape"].polygons} == {3}
    (warning,) = gltf.warnings
    assert "Meshes were imported as triangles, because their stored topology is unusable: Shape (" in warning
    assert cause in warning


@pytest.mark.parametrize(
    ("table", "key", "value", "cause"),
    [
        ("loops", "next", 1000, "loops must form one closed cycle in each face, but do not in face"),
        ("loops", "edge", 5, "loops/*/edge names the id 5, which"),
        ("vertices", "id", 993, "vertices must not have an id twice"),
        ("vertices", "position", ["NaN", 0, 0], "vertex 0 has a position that is not finite"),
        ("faces", "vertices", [1000, 993], "face 0 has fewer than three corners"),
    ],
)
def test_damaged_json_topology(gltf, table, key, value, cause):
    file, extension = OtherFile(), as_objects()
    extension[table][0][key] = value
    file.draw(extension=extension)
    gltf.load(file.write(gltf.folder))
    assert len(bpy.data.meshes["Shape"].polygons) == 6
    assert cause in gltf.warnings[0]
