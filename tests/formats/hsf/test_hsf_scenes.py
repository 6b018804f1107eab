"""The HSF operators, on Blender's scenes and on streams that are written out by hand."""

import struct
import zlib

import bpy
import harness
import numpy as np
import pytest
from support.breps import area_and_volume
from support.corpus import corpus_files
from support.driver import refused
from support.hsf_streams import SQUARE, faces_of, moved, named, segment, shell, stream
from support.scenes import OUTLINES, add_cube, add_materials, add_mesh, add_outline, link
from support.surface import drawn_triangles, triangle_set


def world_triangles():
    owners = (obj for obj in bpy.context.scene.objects if obj.type == "MESH" and obj.data.polygons)
    placed = [(drawn_triangles(owner.data), np.array(owner.matrix_world)) for owner in owners]
    return np.concatenate(
        [np.empty((0, 3, 3)), *(own @ matrix[:3, :3].T + matrix[:3, 3] for own, matrix in placed)]
    )


def test_strips_and_fans(hsf):
    points = [(x, y, 0) for x in range(3) for y in (1, 0)]
    hsf.load(stream(hsf.folder, shell([5, 0, 1, 2, 3, 4, -4, 5, 4, 2, 1, 3, 0, 0, 1], points, 0x14), b"\0"))
    assert faces_of(bpy.data.meshes["hand"]) == [(0, 1, 2), (2, 1, 3), (2, 3, 4), (5, 4, 2), (5, 2, 1)]


@pytest.mark.parametrize("hole", [(4, 5, 6), (6, 5, 4)])
def test_face_with_a_hole(hsf, hole):
    hsf.load(
        stream(
            hsf.folder, shell([4, 0, 1, 2, 3, -3, *hole], [*SQUARE, (1, 1, 0), (3, 1, 0), (1, 3, 0)]), b"\0"
        )
    )
    assert ([face.normal.z for face in bpy.data.meshes[0].polygons], hsf.warnings) == ([1, 1], [])
    assert area_and_volume(bpy.data.meshes)[0] == 14


def test_includes_references_matrices_and_inherited_colors(hsf):
    part, red, blue = b"?Include Library/part", b"~\1\xff\0\0", b'"\1\x21\0\0\0\xff' + struct.pack("<f", 5)
    scene = segment(
        b"top",
        red,
        segment(b"a", moved(1), named(b"<", part)),
        segment(b"b", blue, moved(2)),
    )
    content = scene + segment(part, shell([3, 0, 1, 2]), b"q") + segment(b"top/b", b"r\0\0\0\0")
    hsf.load(stream(hsf.folder, b"Z", zlib.compress(content + b"z"), b"\0"))
    a, b = (bpy.data.objects[name] for name in "ab")
    assert (bpy.data.objects.keys(), a.data, a.parent.name) == (["a", "b", "top"], b.data, "top")
    assert tuple(b.matrix_world @ b.data.vertices[1].co) == pytest.approx((2, 4, 0), abs=1e-6)
    assert [tuple(obj.active_material.diffuse_color) for obj in (a, b)] == [(1, 0, 0, 1), (0, 0, 1, 1)]


def test_instance_shares_its_mesh(hsf):
    repeat = b"&" + struct.pack("<4iB", 0, 0, -1, 0, 0) + np.float32([*np.eye(3), (7, 0, 0)]).tobytes()
    hsf.load(stream(hsf.folder, segment(b"a", shell([3, 0, 1, 2]), b"q"), segment(b"b", repeat), b"\0"))
    (copy,) = bpy.data.objects["b"].children
    assert (copy.data, copy.location.x) == (bpy.data.objects["a"].data, 7)


def test_normals_on_a_face_that_meets_a_vertex_twice(hsf):
    normals = b"\x11" + np.float32([(0.6, 0, 0.8), (0, 0.6, 0.8)] * 2).tobytes() + b"\0"
    hsf.load(stream(hsf.folder, shell([4, 0, 1, 3, 2, 4, 2, 3, 2, 0], options=0x18), normals, b"\0"))
    assert len(bpy.data.meshes[0].polygons) == 2
    assert "Custom normals were left out, because a face uses the same vertex twice" in hsf.warnings[0]


def test_only_the_finest_level_is_kept(hsf):
    levels = [
        shell(faces, options=0, extra=bytes(4), level=level)
        for level, faces in ((0, [4, 0, 1, 2, 3]), (1, [3, 0, 1, 2]))
    ]
    hsf.load(stream(hsf.folder, segment(b"part", b"S\x90\2\0\2q"), *levels, b"\0"))
    assert (faces_of(bpy.data.objects["part"].data), hsf.warnings) == ([(0, 1, 2, 3)], [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\1\xf0\0", "opcode 0xF0 at byte 15 is not one that Polykeep knows"),
        (b"\0\1\0", "TKE_Termination at byte 14 marks the end, but 2 more bytes follow"),
        (b"Z" + zlib.compress(b"z\1") + b"\0", "TKE_Stop_Compression at byte 0 of the compressed part"),
        (b"\x10\0\0\5\0\0\0\6\0\0\0", "TKE_PolyPolyline at byte 14 has lengths that do not add up"),
        (b"[\1\0\0\0ab\0", "TKE_Start_User_Data at byte 14 does not end with TKE_Stop_User_Data"),
        (
            b"Z" + zlib.compress(b"\1~\1abc\xf0"),
            "opcode 0xF0 at byte 6 of the compressed part at byte 14 is not",
        ),
        (b"\1", "it ends at byte 15 with no closing opcode"),
        (b")", "TKE_Close_Segment at byte 14 has no open segment to close"),
        (b"s\5\0\0\0", "TKE_Reopen_Segment at byte 14 names tag 5, but there are only 0"),
        (b"S\x10\0\xff\xff\xff\x7f", "TKE_Shell at byte 14 needs 25769803764 bytes, but 0 are left"),
        (shell([3, 0, 1, 9]) + b"\0", "TKE_Shell at byte 14 is not a usable mesh: corner 2 names a point"),
        (shell([4, 0, 1, 2]) + b"\0", "TKE_Shell at byte 14 has a face list that ends inside a face"),
        (shell([], [(np.nan, 0, 0)]), "TKE_Shell at byte 14 has numbers that are not finite"),
        (segment(b"a", named(b"<", b".")) + b"\0", "its segments include themselves"),
        (segment(b"a", named(b"<", b".") * 2) + b"\0", "its segments and includes make over"),
        (b"Znot zlib", "TKE_Start_Compression at byte 14 is not followed by valid zlib data"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damaged_stream(tmp_path, content, message):
    refused(stream(tmp_path, content), message)


def test_file_of_another_kind(tmp_path):
    (tmp_path / "other.hsf").write_bytes(b"HSFV037")
    refused(tmp_path / "other.hsf", "it does not start with ';; HSF V'")


@pytest.mark.parametrize("bits", [4, 16])
def test_export_says_that_it_triangulates_and_rounds(hsf, bits):
    bpy.ops.mesh.primitive_monkey_add()
    before = np.array([vertex.co for vertex in bpy.context.object.data.vertices])
    assert hsf.round_trip(bits=bits).path.read_bytes().startswith(b";; HSF V7.00 \n")
    assert (
        "EdgeBreaker compression triangulated and reordered the faces: "
        f"Suzanne (points are rounded to {bits} bits)" in hsf.warnings
    )
    mesh = bpy.data.objects["Suzanne"].data
    after = np.array([vertex.co for vertex in mesh.vertices])
    misses = np.abs(after[:, None] - before) / (np.ptp(before, axis=0) / (2**bits - 1))
    assert (len(after), len(mesh.polygons)) == (507, 968)
    assert misses.max(axis=2).min(axis=0).max() <= 0.501


def test_without_rounding_the_triangles_are_blenders(hsf):
    drawn = {
        name: triangle_set(drawn_triangles(add_outline(outline, name).data))
        for name, outline in OUTLINES.items()
    }
    hsf.round_trip(use_rounding=False)
    assert {mesh.name: triangle_set(drawn_triangles(mesh)) for mesh in bpy.data.meshes} == drawn


@pytest.mark.parametrize("count", [5, 200, 40_000])
def test_uncompressed_keeps_ngons_and_points(hsf, count):
    angles = np.arange(count) * 2 * np.pi / count
    mesh = add_mesh(
        np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]), [range(count)], smooth=True
    ).data
    before = faces_of(mesh), [tuple(vertex.co) for vertex in mesh.vertices]
    hsf.round_trip(use_edgebreaker=False)
    (mesh,) = bpy.data.meshes
    assert ((faces_of(mesh), [tuple(vertex.co) for vertex in mesh.vertices]), hsf.warnings) == (before, [])


@pytest.mark.parametrize("options", [{}, {"use_rounding": False}, {"use_edgebreaker": False}])
def test_normals(hsf, options):
    def normals():
        mesh = bpy.data.meshes[0]
        return np.array([[*mesh.vertices[loop.vertex_index].co, *loop.normal] for loop in mesh.loops])

    bpy.ops.mesh.primitive_cylinder_add(vertices=12)
    bpy.ops.object.shade_smooth_by_angle(angle=1)
    before = normals()
    hsf.round_trip(use_normals=True, **options)
    assert len(bpy.data.meshes[0].vertices) == 48
    assert np.abs(normals()[:, None] - before).max(axis=2).min(axis=1).max() < 0.005


def test_hierarchy_shared_meshes_and_colors(hsf):
    parent = add_cube("a/b")
    add_materials(parent.data, "Red")
    child = link("Child", parent.data)
    child.parent, child.location, parent.rotation_euler, parent.scale = (
        parent,
        (3, 0, 0),
        (0, 0, 1),
        (1, 2, 3),
    )
    child.material_slots[0].link = "OBJECT"
    add_materials(two := add_cube("Two").data, "A", "B")
    two.polygons[0].material_index = 1
    bpy.context.view_layer.update()
    before = triangle_set(world_triangles().round(4))
    hsf.round_trip()
    assert triangle_set(world_triangles().round(4)) == before
    child, holder = bpy.data.objects["Child"], bpy.data.objects["a_b Red"]
    assert (child.parent, child.data, child.material_slots[0].material) == (holder.parent, holder.data, None)
    assert holder.material_slots[0].material.diffuse_color[0] == pytest.approx(0.8, abs=0.01)
    assert [len(child.data.polygons) for child in bpy.data.objects["Two"].children] == [10, 2]
    assert "Names that HSF does not allow were changed: a/b, a/b Red" in hsf.warnings


def test_what_is_lost_is_named(hsf):
    add_mesh(SQUARE, edges=[(0, 1)], name="Wire").vertex_groups.new()
    bpy.ops.object.camera_add()
    hsf.export(use_edgebreaker=False)
    assert hsf.warnings == [
        "Cameras were not exported: Camera",
        "Loose edges and vertices were not exported: Wire",
        "UVs, attributes, vertex groups and shape keys were not exported: Wire",
    ]


@pytest.mark.parametrize("path", corpus_files("obj/*.obj"))
def test_real_meshes_return_with_the_same_triangles(hsf, path):
    harness.open_scene(path)
    before = triangle_set(np.concatenate([drawn_triangles(mesh) for mesh in bpy.data.meshes]))
    hsf.round_trip(use_rounding=False)
    assert triangle_set(np.concatenate([drawn_triangles(mesh) for mesh in bpy.data.meshes])) == before


def test_drag_and_drop_and_collection_export(hsf):
    add_cube()
    collection = bpy.data.collections.new("Parts")
    bpy.context.scene.collection.children.link(collection)
    collection.objects.link(add_cube("Inside"))
    with bpy.context.temp_override(collection=collection):
        bpy.ops.collection.exporter_add(name="IO_FH_hsf")
        collection.exporters[0].export_properties.filepath = str(hsf.folder / "parts.hsf")
        bpy.ops.collection.export_all()
    handler = bpy.types.FileHandler.bl_rna_get_subclass_py("IO_FH_hsf")
    assert (handler.bl_import_operator, handler.bl_file_extensions) == ("import_scene.hsf", ".hsf")
    hsf.load(hsf.folder / "parts.hsf")
    assert bpy.data.objects.keys() == ["Inside"]
