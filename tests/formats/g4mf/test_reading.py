"""Documents from the specification's text, and real files from Godot 4D."""

import json
from itertools import product

import bpy
import numpy as np
import pytest
import zstandard
from support.corpus import corpus_files
from support.documents import EDGES, FACES, POLYGONS, TRIANGLES, VERTICES, Document
from support.g4mf import binary_file
from support.snapshot import evaluated_points


def load(g4mf, document, **options):
    g4mf.load(document.write(g4mf.folder), **options)
    return next(iter(bpy.data.meshes), None)


def faces(mesh):
    return [tuple(face.vertices) for face in mesh.polygons]


def seams(mesh):
    return sorted(sorted(edge.vertices) for edge in mesh.edges if edge.use_seam)


def us(mesh):
    return [round(uv.vector.x) for uv in mesh.uv_layers[0].uv]


def numbered(document):
    """Values that say which one they are: U is the index, and V is 0.25 from the top."""
    return document.floats([(index, 0.25) for index in range(20)])


@pytest.mark.parametrize("old", [False, True])
def test_geometry_with_no_simplexes(g4mf, old):
    document = Document(old=old)
    topology = {"geometry": [document.add(FACES)], "seams": document.add([1, 3])}
    if old:
        topology = {"topology": topology | {"textureMap": numbered(document)}}
    else:
        corners = {"accessor": document.add([4, 0, 1, 2, 3, 3, 4, 5, 6]), "geometryDimension": 2}
        topology["textureMap"] = {"values": numbered(document), "geometry": [corners]}
    document.mesh({"edges": document.add(EDGES)} | topology)
    mesh = load(g4mf, document)
    assert (faces(mesh), seams(mesh), us(mesh)) == (POLYGONS, [[0, 3], [1, 2]], list(range(7)))
    assert [tuple(face.normal) for face in mesh.polygons] == [(0, -1, 0)] * 2
    assert (tuple(mesh.vertices[2].co), mesh.uv_layers[0].uv[0].vector.y) == ((1, 0, 1), 0.75)
    assert (any(face.use_smooth for face in mesh.polygons), g4mf.warnings) == (False, [])


def test_swapping_the_first_two_edges_turns_a_face_over(g4mf):
    document = Document()
    document.mesh({"edges": document.add(EDGES), "geometry": [document.add([4, 1, 0, 3, 2])]})
    assert faces(load(g4mf, document)) == [(2, 1, 0, 3)]


def test_later_edges_out_of_order_are_put_right_with_a_warning(g4mf):
    document = Document()
    corners = {"accessor": document.add([4, 0, 1, 2, 3, 3, 4, 5, 6]), "geometryDimension": 2}
    surface = {"edges": document.add(EDGES), "geometry": [document.add([4, 0, 1, 3, 2, 3, 4, 5, 1])]}
    document.mesh(surface | {"textureMap": {"values": numbered(document), "geometry": [corners]}})
    mesh = load(g4mf, document)
    assert (faces(mesh), us(mesh)) == (POLYGONS, list(range(7)))
    assert "/meshes/0/surfaces/0/geometry/0 must list each face's edges in order" in g4mf.warnings[0]


@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize(
    ("triangles", "joined", "expected", "expected_us"),
    [
        (TRIANGLES, False, TRIANGLES, list(range(9))),
        (TRIANGLES, True, POLYGONS, [0, 1, 2, 5, 6, 7, 8]),
        ([TRIANGLES[1], TRIANGLES[0], TRIANGLES[2]], True, POLYGONS, [3, 4, 5, 2, 6, 7, 8]),
        ([(4, 0, 1), (4, 1, 2), (4, 2, 0)], True, [(4, 0, 1), (4, 1, 2), (4, 2, 0)], list(range(9))),
    ],
    ids=["plain", "polytopes", "polytopes in any order", "a ring"],
)
def test_simplexes_with_no_geometry(g4mf, old, triangles, joined, expected, expected_us):
    document = Document(old=old)
    simplexes, values = document.add(triangles), numbered(document)
    if old:
        document.mesh({"cells": simplexes, "polytopeCells": joined, "textureMap": values})
    else:
        binding = {"values": values, "simplexes": document.add(range(9))}
        document.mesh({"simplexes": simplexes, "polytopeSimplexes": joined, "textureMap": binding})
    mesh = load(g4mf, document)
    assert (faces(mesh), us(mesh), g4mf.warnings) == (expected, expected_us, [])


@pytest.mark.parametrize(
    ("kind", "indices", "expected"),
    [
        ((0, 0), [9, 8, 7, 6, 5], [9, 8, 7, 6, 8, 5, 7]),
        ((1, 0), range(12), [1, 2, 5, 6, 9, 11, 3]),
        ((1, 1), range(6), [0, 1, 2, 3, 4, 5, 1]),
        ((2, 0), [4, 7, 6, 5, 4, 3, 3, 2, 1], [7, 6, 5, 4, 3, 2, 1]),
        ((2, 1), [4, 7, 6, 5, 4, 3, 3, 2, 1], [7, 6, 5, 4, 3, 2, 1]),
        ((2, 2), [8, 9], [8, 8, 8, 8, 9, 9, 9]),
        # The one cell lists the triangle first, so its vertices come as 1, 4, 2, 0, 3.
        ((3, 0), [5, 0, 1, 2, 3, 4], [3, 0, 2, 4, 0, 1, 2]),
        ((3, 1), [6, 0, 1, 2, 3, 4, 5], [3, 2, 4, 5, 0, 1, 2]),
        ((3, 2), [2, 8, 9], [9, 9, 9, 9, 8, 8, 8]),
        ((3, 3), [7], [7] * 7),
        ("simplexes", range(9), [0, 1, 4, 5, 6, 7, 8]),
        ("perSimplex", [5, 5, 6], [5, 5, 5, 5, 6, 6, 6]),
    ],
    ids=str,
)
def test_every_kind_of_binding(g4mf, kind, indices, expected):
    document = Document()
    binding = {"values": numbered(document)}
    if isinstance(kind, str):
        binding[kind] = document.add(indices)
    else:
        binding["geometry"] = [
            {"accessor": document.add(indices), "geometryDimension": kind[0], "decomposeDimension": kind[1]}
        ]
    surface = document.polygon_surface(simplexes=document.add(TRIANGLES), textureMap=binding)
    surface["geometry"].append(document.add([2, 1, 0]))
    document.mesh(surface)
    assert us(load(g4mf, document)) == expected
    assert g4mf.warnings == ["hand.g4tf: Volumes were imported as their outer faces: Mesh 0"]


def test_normals_make_faces_smooth_or_flat(g4mf):
    document = Document()
    per_face = {"accessor": document.add([0, 1]), "geometryDimension": 2, "decomposeDimension": 2}
    document.mesh(
        document.polygon_surface(
            normals={"values": document.floats([(0, 0, 1), (0.6, 0, 0.8)]), "geometry": [per_face]}
        )
    )
    mesh = load(g4mf, document)
    assert [face.use_smooth for face in mesh.polygons] == [False, True]
    np.testing.assert_allclose(mesh.corner_normals[5].vector, (0.6, -0.8, 0), atol=2e-3)


def test_surfaces_share_their_edges_again(g4mf):
    document = Document()
    document.json["materials"] = [{"name": "Red", "baseColor": {"factor": [1, 0, 0]}}]
    square = {
        "edges": document.add(EDGES[:4]),
        "geometry": [document.add(FACES[:5])],
        "seams": document.add([1]),
    }
    triangle = {
        "edges": document.add([(1, 4), (4, 2), (2, 1)]),
        "geometry": [document.add([3, 0, 1, 2])],
        "material": 0,
    }
    document.mesh(square, triangle, {"edges": document.add([(3, 4)])})
    mesh = load(g4mf, document)
    assert (faces(mesh), len(mesh.edges), seams(mesh)) == (POLYGONS, 7, [[1, 2]])
    assert (
        [material and material.name for material in mesh.materials],
        [face.material_index for face in mesh.polygons],
    ) == ([None, "Red"], [0, 1])


@pytest.mark.parametrize(
    ("key", "expected"),
    [("perVertex", [0, 1, 2, 3, 4, 5, 6, 7, 8]), ("perCell", [0, 0, 0, 1, 1, 1, 2, 2, 2])],
)
def test_old_colors(g4mf, key, expected):
    document = Document(old=True)
    document.json["materials"] = [
        {"baseColor": {key: document.floats([(index, 0, 0) for index in range(9)])}}
    ]
    document.mesh({"cells": document.add(TRIANGLES), "material": 0})
    assert [tuple(item.color) for item in load(g4mf, document).color_attributes["Color"].data] == [
        (red, 0, 0, 1) for red in expected
    ]


def test_colors_of_a_point_cloud(g4mf):
    document = Document()
    per_vertex = {"accessor": document.add([1, 0, 0, 0, 1]), "geometryDimension": 0}
    colors = {"values": document.floats([(0, 0, 0, 1), (1, 0, 0, 1)]), "geometry": [per_vertex]}
    document.json["materials"] = [{"baseColor": {"elementMap": colors}}]
    document.mesh({"material": 0})
    layer = load(g4mf, document).color_attributes["Color"]
    assert (layer.domain, [item.color[0] for item in layer.data]) == ("POINT", [1, 0, 0, 0, 1])


@pytest.mark.parametrize("floats", ["float16", "float32", "float64", "int8"])
@pytest.mark.parametrize("integers", [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)])
def test_component_types(g4mf, floats, integers):
    document = Document()
    surface = {"edges": document.add(EDGES, integers), "geometry": [document.add(FACES, integers)]}
    document.mesh(surface)["vertices"] = document.add(VERTICES, floats)
    mesh = load(g4mf, document)
    assert (faces(mesh), mesh.vertices[4].co.x) == (POLYGONS, 2)


def test_float8(g4mf):
    document = Document(dimension=1)
    values = {
        0x00: 0,
        0x01: 2**-9,
        0x07: 7 * 2**-9,
        0x08: 2**-6,
        0x30: 0.5,
        0x38: 1,
        0x3C: 1.5,
        0x77: 240,
        0xC0: -2,
    }
    document.mesh({})["vertices"] = document.add(list(values), "uint8", named="float8")
    assert [vertex.co.x for vertex in load(g4mf, document).vertices] == list(values.values())


def test_chunks_in_any_order_and_compressed(g4mf):
    document = Document()
    document.mesh(document.polygon_surface())
    document.json["buffers"] = [{"byteLength": len(document.data), "chunk": 0, "encoding": "Zstd"}]
    text = zstandard.compress(json.dumps(document.json).encode())
    chunks = [
        (b"BLOB", b"Zstd", zstandard.compress(document.data)),
        (b"NOTE", b"Rot1", b"x"),
        (b"JSON", b"Zstd", text),
    ]
    (g4mf.folder / "odd.g4b").write_bytes(binary_file(*chunks, (b"JSON", bytes(4), b"not the document")))
    g4mf.load(g4mf.folder / "odd.g4b")
    assert (faces(bpy.data.meshes[0]), g4mf.warnings) == (POLYGONS, [])


HALF = np.sqrt(0.5)


@pytest.mark.parametrize(
    ("transform", "expected"),
    [
        ({"position": [1, 2, 3]}, (2, 4, 6)),
        ({"scale": [2]}, (2, 4, 6)),
        ({"rotor": [HALF, HALF, 0, 0]}, (-2, 1, 3)),
        ({"rotor": [HALF, 0, HALF, 0]}, (-3, 2, 1)),
        ({"rotor": [HALF, 0, 0, HALF]}, (1, -3, 2)),
        ({"rotor": [HALF, HALF, 0, 0], "scale": [10, 1, 1], "position": [1, 0, 0]}, (-1, 10, 3)),
        ({"basis": [0, 1, 0, 1, 0, 0, 0, 0, 2]}, (2, 1, 6)),
        ({"basis": [1, 0, 0, 5, 1, 0, 0, 0, 1]}, (11, 2, 3)),
    ],
    ids=str,
)
def test_transforms_move_the_point_1_2_3(g4mf, transform, expected):
    document = Document()
    document.mesh({}, vertices=[(1, 2, 3)])
    document.nodes({"children": [2]}, {"name": "Moved", "meshInstance": {"mesh": 0}} | transform)
    load(g4mf, document)
    x, y, z = expected
    np.testing.assert_allclose(evaluated_points(bpy.data.objects["Moved"]), [(x, -z, y)], atol=1e-5)


def test_instances_overrides_and_visibility(g4mf):
    document = Document()
    document.json["materials"] = [{"name": name} for name in ("Own", "Other")]
    shape = {
        "name": "Lift",
        "position": {"indices": document.add([4]), "offsets": document.floats([(0, 2, 0)])},
    }
    surfaces = [{"simplexes": document.add([triangle]), "material": 0} for triangle in TRIANGLES[1:]]
    document.mesh(*surfaces, blend={"shapes": [shape], "amounts": [0.5]})
    document.nodes(
        {"name": "Plain", "meshInstance": {"mesh": 0}, "visible": False, "children": [2]},
        {"name": "All", "meshInstance": {"mesh": 0, "materials": [1]}},
        {"name": "Second", "meshInstance": {"mesh": 0, "materials": [-1, 1]}},
        {"name": "Lifted", "meshInstance": {"mesh": 0, "blendAmounts": [2]}},
    )
    load(g4mf, document)
    objects = bpy.data.objects
    assert [objects[name].material_slots.keys() for name in ("Plain", "All", "Second")] == [
        ["Own"] * 2,
        ["Other"] * 2,
        ["Own", "Other"],
    ]
    assert (objects["Plain"].data.users, [obj.name for obj in objects if obj.hide_render]) == (
        3,
        ["All", "Plain"],
    )
    assert [evaluated_points(objects[name])[4, 2] for name in ("Second", "Lifted")] == [1, 4]


def test_skeleton_with_merged_and_unused_joints(g4mf):
    document = Document()
    influences = {
        "vertices": document.add([0, 0, 1, 2]),
        "groups": document.add([0, 1, 2, 3]),
        "weights": document.floats([0.5, 0.25, 1, 1]),
    }
    document.mesh(document.polygon_surface(), skin=influences | {"groupNames": ["a", "b", "Free", "d"]})
    document.nodes(
        {"name": "Rig", "skeleton": {"joints": [2, 2, -1, 3]}, "children": [2, 4]},
        {"name": "Hips", "bone": {}, "position": [0, 1, 0], "scale": [2], "children": [3]},
        {"name": "Head", "bone": {"length": 0.25}, "position": [0, 1, 0], "children": [5]},
        {"name": "Body", "meshInstance": {"mesh": 0}},
        {"name": "Hat", "position": [1, 0, 0]},
    )
    mesh = load(g4mf, document)
    body, bones = bpy.data.objects["Body"], bpy.data.objects["Rig"].data.bones
    assert (body.vertex_groups.keys(), mesh.vertices[0].groups[0].weight) == (["Hips", "Free", "Head"], 0.75)
    np.testing.assert_allclose(
        [(*bone.head_local, bone.length) for bone in bones], [(0, 0, 1, 2), (0, 0, 3, 0.5)], atol=1e-6
    )
    np.testing.assert_allclose(bpy.data.objects["Hat"].matrix_world.translation, (2, 0, 3), atol=1e-6)
    bpy.data.objects["Rig"].pose.bones["Head"].location.y = 1
    np.testing.assert_allclose(evaluated_points(body)[1:3], [(1, 0, 0), (1, 0, 2)], atol=1e-6)


def test_camera_and_lights_with_their_defaults(g4mf):
    document = Document()
    document.json["lights"] = [{"type": "directional", "intensity": 683}]
    spot = {"type": "spot", "color": [1, 0, 0], "range": 10}
    document.nodes(
        {"name": "Eye", "camera": {}},
        {"name": "Spot", "light": spot, "scale": [2]},
        {"name": "Sun", "light": 0},
    )
    load(g4mf, document)
    eye, spot, sun = (bpy.data.objects[name] for name in ("Eye", "Spot", "Sun"))
    assert (eye.data.sensor_fit, eye.data.angle_y) == ("VERTICAL", pytest.approx(np.pi / 2))
    np.testing.assert_allclose(-np.array(eye.matrix_world)[:3, 2], (0, 1, 0), atol=1e-6)
    assert (spot.data.spot_size, spot.data.cutoff_distance) == pytest.approx((np.pi / 2, 20))
    assert (spot.data.energy, sun.data.energy) == pytest.approx((4000 * 4 * np.pi / 683, 1))


def test_what_is_left_out_is_named(g4mf):
    document = Document()
    document.json["asset"]["extensionsUsed"] = ["EXT_audio"]
    document.mesh({}, name="Spare")
    document.nodes(
        {"name": "Crate", "physics": {"motion": {}}}, {"name": "Tree", "modelInstance": {"model": 0}}
    )
    document.json["nodes"].append({"name": "Stray"})
    load(g4mf, document)
    assert [warning.removeprefix("hand.g4tf: ") for warning in g4mf.warnings] == [
        "Unsupported G4MF extensions were ignored: EXT_audio",
        "Instances of other model files were imported as empties: Tree",
        "Physics objects were imported as empties: Crate",
        "Objects that are not part of the file's scene were left out: /nodes/3",
        "Meshes that no object uses were left out: Spare",
    ]


def test_2d_file_is_flat(g4mf):
    document = Document(dimension=2)
    document.mesh(
        document.polygon_surface(seams=document.add([1])), vertices=[vertex[:2] for vertex in VERTICES]
    )
    document.nodes({"name": "Flat", "meshInstance": {"mesh": 0}, "rotor": [HALF, HALF], "position": [5, 0]})
    mesh = load(g4mf, document)
    assert (faces(mesh), seams(mesh)) == (POLYGONS, [[1, 2]])
    np.testing.assert_allclose(
        evaluated_points(bpy.data.objects["Flat"]), [(5 - y, 0, x) for x, y, _ in VERTICES], atol=1e-6
    )


def tesseract():
    document, corners = Document(dimension=4), list(product((-1, 1), repeat=4))
    edges = [(one, one | bit) for one in range(16) for bit in (1, 2, 4, 8) if not one & bit]
    squares = [
        [4, *(edges.index(pair) for pair in ((v, v | a), (v | a, v | a | b), (v | b, v | a | b), (v, v | b)))]
        for v, a in ((one, other - one) for one, other in edges)
        for b in (2, 4, 8)
        if b > a and not v & b
    ]
    surface = {
        "edges": document.add(edges),
        "geometry": [document.add(np.ravel(squares))],
        "seams": document.add([3]),
    }
    document.mesh(surface, vertices=corners)
    return document


@pytest.mark.parametrize(
    ("options", "sizes"),
    [
        ({}, {-1: 1, 1: 1}),
        ({"projection": "PERSPECTIVE"}, {-1: 0.75, 1: 1.5}),
        ({"projection": "PERSPECTIVE", "eye_distance": 2}, {-1: 2 / 3, 1: 2}),
    ],
)
def test_tesseract(g4mf, options, sizes):
    mesh = load(g4mf, tesseract(), **options)
    assert (len(mesh.vertices), len(mesh.edges), len(mesh.polygons)) == (16, 32, 24)
    for vertex, w in zip(mesh.vertices, mesh.attributes["w"].data, strict=True):
        np.testing.assert_allclose(np.abs(vertex.co), sizes[w.value], rtol=1e-6)
    assert [item.value for item in mesh.attributes["seam"].data].index(True) == 3
    assert "was projected into 3D" in g4mf.warnings[0]


def test_eye_inside_the_model_is_refused(g4mf):
    with pytest.raises(RuntimeError, match=r"reaches behind the eye at 0\.5"):
        load(g4mf, tesseract(), projection="PERSPECTIVE", eye_distance=0.5)


@pytest.mark.parametrize(
    ("rotor", "expected"),
    [
        ([HALF, 0, 0, 0, HALF, 0, 0, 0, 0, 0, 0], (-4, 2, 3, 1, 5)),
        ([HALF, 0, 0, 0, 0, 0, 0, 0, 0, 0, HALF], (1, 2, 3, -5, 4)),
        # The product of quarter turns in xy and in zw.
        ([0.5, 0.5, 0, 0, 0, 0, 0.5, 0, 0, 0, 0, 0.5, 0, 0, 0, 0], (-2, 1, -4, 3, 5)),
    ],
)
def test_turns_through_further_axes_come_before_the_projection(g4mf, rotor, expected):
    document = Document(dimension=5)
    document.mesh({}, vertices=[(1, 2, 3, 4, 5)])
    document.nodes(
        {"position": [10, 0, 0, 0, 0], "children": [2]},
        {"name": "Point", "meshInstance": {"mesh": 0}, "rotor": rotor},
    )
    mesh = load(g4mf, document)
    (x, y, z), further = (
        evaluated_points(bpy.data.objects["Point"])[0],
        [mesh.attributes[axis].data[0].value for axis in "wv"],
    )
    np.testing.assert_allclose([x - 10, z, -y, *further], expected, atol=1e-5)


def test_4d_simplexes_give_their_triangles_once(g4mf):
    document = Document(dimension=4)
    document.mesh({"simplexes": document.add([(0, 1, 2, 3), (1, 0, 2, 4)])}, vertices=np.eye(5, 4))
    mesh = load(g4mf, document)
    assert (len(mesh.edges), len(mesh.polygons)) == (9, 7)


@pytest.mark.parametrize("path", corpus_files("g4mf/*.g4tf"))
def test_files_from_godot_4d(g4mf, path):
    g4mf.load(path)
    mesh = bpy.data.meshes[path.stem]
    counts = (len(mesh.vertices), len(mesh.edges), len(mesh.polygons))
    assert counts == {"wedge3": (8, 16, 14), "wedge4": (5, 10, 10)}[path.stem]
    assert {abs(part) for vertex in mesh.vertices for part in vertex.co} == {0.5}
    assert {item.value for item in mesh.attributes["w"].data} == {-0.5, 0.5}
