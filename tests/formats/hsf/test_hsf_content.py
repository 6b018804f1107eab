"""Attributes, lines, shapes, cameras and visibility, from streams that are written out byte by byte."""

import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector
from support.breps import area_and_volume
from support.hsf_streams import SQUARE, block, faces_of, floats, ints, segment, shell, stream

RED, GREEN, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)
TWO = [3, 0, 1, 2, 3, 0, 2, 3]


def load(hsf, *content, **options):
    hsf.load(stream(hsf.folder, *content, b"\0", version="15.55"), **options)
    return bpy.data.meshes[0] if bpy.data.meshes else None


def with_attributes(attributes, faces=TWO, points=SQUARE, options=0x18):
    return shell(faces, points, options) + attributes + b"\0"


def points_of(mesh):
    return np.array([vertex.co for vertex in mesh.vertices])


def colors_of(mesh):
    return [
        tuple(round(255 * part) for part in element.color_srgb[:3])
        for element in mesh.color_attributes[0].data
    ]


@pytest.mark.parametrize(
    "attribute",
    [
        b"\3\1\2" + floats(0, 0, 2, 2) + b"\x08" + block([0, 0, 255, 0, 255, 255, 0, 255]),
        b"\4\1\2" + floats(0, 0, 2, 2) + b"\x08\3\1\2\3" + block([255, 0, 255, 255, 0, 255, 0, 0]),
        b"\x1b\3" + floats(np.array(SQUARE) / 2),
    ],
    ids=["packed", "sparse", "floats"],
)
def test_uvs(hsf, attribute):
    mesh = load(hsf, with_attributes(attribute))
    expected = [tuple(mesh.vertices[loop.vertex_index].co.xy / 2) for loop in mesh.loops]
    assert ([tuple(corner.uv) for corner in mesh.uv_layers.active.data], hsf.warnings) == (expected, [])


def test_vertex_colors_reach_the_material(hsf):
    mesh = load(hsf, with_attributes(b"\5\1\x08" + block([*RED, *GREEN, *BLUE, 9, 99, 199])))
    assert colors_of(mesh) == [RED, GREEN, BLUE, RED, BLUE, (9, 99, 199)]
    link = mesh.materials[0].node_tree.nodes["Principled BSDF"].inputs["Base Color"].links[0]
    assert link.from_node.layer_name == mesh.color_attributes[0].name


def test_face_colors_of_a_strip_with_a_gap_and_a_turn(hsf):
    colors = b"\x22\1\x08\2\0\1" + block([*GREEN, *RED])
    mesh = load(hsf, b"~\1" + bytes(BLUE), with_attributes(colors, [5, 0, 0, 1, 3, 2], options=0x1C))
    assert colors_of(mesh) == [RED] * 3 + [BLUE] * 3


def test_face_colors_follow_a_face_with_a_hole(hsf):
    points = [*SQUARE, (1, 1, 0), (3, 1, 0), (1, 3, 0), (9, 0, 0)]
    faces = [4, 0, 1, 2, 3, -3, 4, 5, 6, 3, 1, 7, 2]
    mesh = load(hsf, with_attributes(b"\x21\1\x08" + block([*RED, *GREEN]), faces, points))
    found = {(colors_of(mesh)[face.loop_start], face.center.x > 4) for face in mesh.polygons}
    assert found == {(RED, False), (GREEN, True)}


@pytest.mark.parametrize(
    ("attribute", "regions"),
    [
        (b"\x08\7\5", [7, 5]),
        (b"\x09\2\1\1", [0, 1]),
        (b"\x0b\1\7\2", [7, 7]),
        (b"\x13\1\0\0\1\2\0", [256] * 2),
    ],
)
def test_regions(hsf, attribute, regions):
    mesh = load(hsf, with_attributes(b"\x33" + attribute))
    assert [element.value for element in mesh.attributes["region"].data] == regions


@pytest.mark.parametrize("attribute", [b"\x47\1\2\3", b"\x33\x0b\1\7\xff", b"\6\1\x08\1\x09" + block(RED)])
def test_unreadable_attribute_keeps_its_shell_and_the_next(hsf, attribute):
    load(hsf, with_attributes(attribute), shell([3, 0, 1, 2]))
    assert [len(mesh.polygons) for mesh in bpy.data.meshes] == [2, 1]
    assert f"has the attribute 0x{attribute[0]:02X}" in hsf.losses["hsf-passed-over"][0].name


def test_point_cloud(hsf):
    mesh = load(hsf, with_attributes(b"\x11" + floats([(0, 0, 1)] * 4), []))
    assert (len(mesh.vertices), hsf.losses["hsf-skipped"][0].name) == (
        4,
        "normals, UVs and colors of point clouds",
    )


FLAT = floats(np.array(SQUARE)[:, :2])
PACKED = b"\1" + floats(0, 0, 0, 4, 4, 0) + ints(8) + block([0, 0, 0, 255, 0, 0, 255, 255, 0, 0, 255, 0])


@pytest.mark.parametrize(
    ("options", "data", "heights"),
    [
        (b"\0\0", floats(SQUARE), [0] * 4),
        (b"\1\0", PACKED, [0] * 4),
        (b"\0\x10", FLAT, [0] * 4),
        (b"\0\x20", FLAT + floats(5), [5] * 4),
        (b"\0\x30", FLAT + floats(5, 6), [5, 5, 6, 6]),
    ],
    ids=range(5),
)
def test_polylines(hsf, options, data, heights):
    mesh = load(hsf, b"\x10" + options + ints(4, 2, 2) + data)
    assert points_of(mesh).tolist() == [[x, y, z] for (x, y, _), z in zip(SQUARE, heights, strict=True)]
    assert (mesh.edge_keys, hsf.warnings) == ([(0, 1), (2, 3)], [])


def test_many_polylines_in_one_opcode(hsf):
    mesh = load(hsf, b"\x10\0\0" + ints(300, *[3] * 100) + floats(np.arange(900)))
    assert (len(mesh.edges), tuple(mesh.vertices[-1].co)) == (200, (897, 898, 899))


def test_repeated_lines_share_a_mesh(hsf):
    repeat = b"&" + ints(0, 0, -1, 0) + b"\0" + floats(np.eye(3), (0, 0, 7))
    load(hsf, segment(b"?lib", b"L" + ints(4) + floats(SQUARE) + b"q"), b"r" + ints(0), repeat)
    assert [(obj.location.z, len(obj.data.edges), obj.data.users) for obj in bpy.data.objects] == [
        (0, 3, 2),
        (7, 3, 2),
    ]


ARC = floats(2, 0, 0, 0, 2, 0, 0, -2, 0)  # three quarters of a turn
QUARTER = floats(2, 0, 0, 2, 2, 0, 0, 2, 0, (1, 0.5**0.5, 1), (0, 0, 0, 1, 1, 1))


@pytest.mark.parametrize(
    ("opcode", "end", "turns"),
    [
        (b"c" + ARC + b"\0", (0, -2, 0), 0.75),
        (b"c" + ARC + b"\1" + floats(0, 0, 0), (0, -2, 0), 0.75),
        (b"e" + floats(0, 0, 0, 2, 0, 0, 0, 2, 0, 0, 0.5), (-2, 0, 0), 0.5),
        (b"N\3\2" + ints(3) + QUARTER, (0, 2, 0), 0.25),
    ],
    ids=range(4),
)
def test_arcs(hsf, opcode, end, turns):
    points = points_of(load(hsf, opcode))
    np.testing.assert_allclose(np.linalg.norm(points, axis=1), 2, atol=1e-5)
    np.testing.assert_allclose(points[[0, -1]], [(2, 0, 0), end], atol=1e-5)
    assert np.linalg.norm(np.diff(points, axis=0), axis=1).sum() == pytest.approx(4 * np.pi * turns, rel=0.01)


@pytest.mark.parametrize(
    ("opcode", "area"),
    [
        (b"G" + ints(4) + floats(SQUARE), 16),
        (b"C" + ARC + b"\0", 4 * np.pi),
        (b"w" + ARC + b"\0", 3 * np.pi),
        (b"\\" + ARC + b"\0", 3 * np.pi + 2),
        (b"E" + floats(1, 1, 1, 4, 1, 1, 1, 3, 1), 6 * np.pi),
        (b"M\0" + ints(2, 3) + floats([(x, y, 0) for y in (0, 2) for x in range(3)]), 4),
        (b"Y" + floats(0, 0, 1, 0, 0, 4, 2) + b"\1", 16 * np.pi),
    ],
    ids=range(7),
)
def test_filled_shapes(hsf, opcode, area):
    assert (area_and_volume([load(hsf, opcode)])[0], hsf.warnings) == (pytest.approx(area, rel=0.01), [])


def test_cylinder_faces_outwards(hsf):
    mesh = load(hsf, b"Y" + floats(1, 1, 1, 4, 1, 1, 2) + b"\3")
    assert area_and_volume([mesh])[1] == pytest.approx(12 * np.pi, rel=0.01)


@pytest.mark.parametrize(("projection", "kind"), [(0, "ORTHO"), (1, "PERSP")])
@pytest.mark.parametrize(
    ("field", "edge", "place"), [((2, 2), (5, 0, 1), (0.5, 1)), ((8, 2), (9, 0, 0), (1, 0.5))]
)
def test_camera_frames_its_field(hsf, projection, kind, field, edge, place):
    load(hsf, b">" + bytes([projection]) + floats((5, -9, 0), (5, 0, 0), (0, 1, 3), field))
    camera = bpy.data.objects["Camera"]
    seen = world_to_camera_view(bpy.context.scene, camera, Vector(edge))
    assert (camera.data.type, tuple(seen)) == (kind, pytest.approx((*place, 9), abs=1e-4))


def test_cameras_that_blender_cannot_match(hsf):
    load(hsf, b">\x15" + floats(0, -9, 0, 0, 0, 0, 0, 0, 1, 2, 2, 30, 0.5), b">\0" + floats([0] * 11))
    assert [camera.clip_start for camera in bpy.data.cameras] == [4.5]
    assert hsf.warnings == [
        "hand.hsf: Unsupported HSF content was skipped: "
        "cameras with no direction or field, skew and stretch of cameras"
    ]


def test_visibility_is_inherited(hsf):
    line, faces = b"L" + ints(4) + floats(SQUARE), shell(TWO)
    load(hsf, segment(b"off", b"V\5\0", faces, segment(b"on", b"V\1\1", faces, line)))
    assert {obj.name: obj.visible_get() for obj in bpy.data.objects} == {
        "off": False,
        "on": True,
        "on lines": False,
    }


def test_file_that_hides_every_face_is_shown(hsf):
    load(hsf, b"V\1\0", shell(TWO))
    assert bpy.data.objects["hand"].visible_get()
    assert hsf.warnings == [
        "hand.hsf: Unsupported HSF content was skipped: visibility, which hides every face"
    ]


def test_merging_a_box_of_separate_triangles(hsf):
    bpy.ops.mesh.primitive_cube_add()
    cube = bpy.context.object.data
    points = [
        tuple(cube.vertices[index].co) for triangle in cube.loop_triangles for index in triangle.vertices
    ]
    box = shell(np.insert(np.arange(36).reshape(-1, 3), 0, 3, axis=1).ravel(), points)
    assert len(load(hsf, box).polygons) == 12
    mesh = load(hsf, box, merge_coplanar=True)
    assert (len(mesh.vertices), [len(face) for face in faces_of(mesh)], hsf.warnings) == (8, [4] * 6, [])
    assert area_and_volume([mesh]) == pytest.approx((24, 8))


def test_merging_keeps_both_sides_of_a_thin_wall(hsf):
    both_sides = shell([*TWO, 3, 6, 5, 4, 3, 7, 6, 4], [*SQUARE, *SQUARE])
    mesh = load(hsf, both_sides, merge_coplanar=True)
    assert not mesh.validate()
    areas = [sum(face.area for face in mesh.polygons if face.normal.z * side > 0) for side in (1, -1)]
    assert areas == pytest.approx([np.ptp(SQUARE) ** 2] * 2)


def test_empty_is_smaller_than_its_shapes(hsf):
    tiny = shell(TWO, np.array(SQUARE) / np.ptp(SQUARE) / 100)
    load(hsf, segment(b"group", segment(b"a", tiny), segment(b"b", tiny)))
    assert bpy.data.objects["group"].empty_display_size == pytest.approx(0.002)


@pytest.mark.parametrize(
    ("attribute", "count"),
    [
        (b"\x1b\2" + FLAT, 1),
        (b"\x21\1\x08" + block(RED * 2), 1),
        (b"\x21\1\x08" + block(RED + BLUE), 2),
        (b"\5\1\x08" + block(RED * 3 + BLUE), 2),
        (b"\x33\x08\1\2", 2),
    ],
    ids=range(5),
)
def test_merging_keeps_colors_regions_and_uvs(hsf, attribute, count):
    mesh = load(hsf, with_attributes(attribute), merge_coplanar=True)
    assert len(mesh.polygons) == count
    for layer in mesh.uv_layers:
        assert [tuple(corner.uv) for corner in layer.data] == [
            mesh.vertices[loop.vertex_index].co[:2] for loop in mesh.loops
        ]


@pytest.mark.parametrize(
    ("attribute", "last_colors"),
    [(b"\x21\1\x08" + block(RED * 2), [RED]), (b"\x22\1\x08\1\0" + block(RED), [GREEN, BLUE])],
    ids=["whole", "with a gap"],
)
def test_colored_shell_is_shared_unless_the_segments_color_shows(hsf, attribute, last_colors):
    first = segment(b"a", b"~\1" + bytes(GREEN), with_attributes(attribute), b"q")
    load(hsf, first, segment(b"b", b"~\1" + bytes(BLUE), b"r" + ints(0)))
    assert [colors_of(mesh)[-1] for mesh in bpy.data.meshes] == last_colors
