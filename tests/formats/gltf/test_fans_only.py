"""Polygons from triangle order alone. All else must be what the stock importer makes of the same file."""

import bpy
import numpy as np
import pytest
from support.scenes import (
    CUBE_VERTICES,
    OUTLINES,
    add_armature,
    add_attribute,
    add_cube,
    add_mesh,
    add_outline,
    animate_bones,
    skin,
)
from support.snapshot import evaluated_points
from support.strategies import decorate
from support.surface import drawn_triangles, outline_area, triangle_set


def corners(obj):
    """What each drawn corner shows, in an order that does not depend on the faces."""
    mesh, points = obj.data, evaluated_points(obj)
    rows = {
        (
            (mesh.materials[face.material_index] and mesh.materials[face.material_index].name) or "",
            *np.round(mesh.uv_layers["UVMap"].uv[loop].vector, 5),
            *np.round(points[mesh.loops[loop].vertex_index], 4),
            *np.round(mesh.corner_normals[loop].vector, 2),
            *np.round(mesh.color_attributes[-1].data[loop].color_srgb, 3),
            mesh.attributes["_HEAT"].data[mesh.loops[loop].vertex_index].value,
        )
        for face in mesh.polygons
        for loop in face.loop_indices
    }
    return sorted(rows)


def test_the_file_gains_no_data(gltf):
    decorate(add_cube(), 1)
    ours, stock = gltf.export("FANS"), gltf.stock_export()
    assert len(ours.binary) == len(stock.binary)
    assert ours.json.pop("extensionsUsed") == ["FB_ngon_encoding"]
    for primitive in ours.primitives():
        assert list(primitive.pop("extensions")) == ["FB_ngon_encoding"]
    assert ours.json == stock.json


def test_everything_but_the_faces_matches_a_stock_import(gltf):
    obj, rig = add_cube(smooth=True), add_armature()
    decorate(obj, 4)
    add_attribute(obj.data, "_heat", "FLOAT", "POINT", [0.5, 2, 7])
    skin(obj, rig)
    animate_bones(rig)
    states = []
    for file in (gltf.export("FANS", export_attributes=True), gltf.stock_export(export_attributes=True)):
        gltf.load(file.path)
        bpy.context.scene.frame_set(6)
        obj = bpy.data.objects["Cube"]
        states.append((corners(obj), obj.vertex_groups.keys(), obj.data.shape_keys.key_blocks.keys()))
        assert len(obj.data.polygons) == (6 if file.path.name == "scene.glb" else 12)
    assert states[0] == states[1]


@pytest.mark.parametrize(
    ("shape", "is_one_fan"),
    [("L", True), ("dart", True), ("collinear", True), ("comb", False), ("spiral", False)],
)
def test_concave_faces(gltf, shape, is_one_fan):
    add_outline(OUTLINES[shape])
    gltf.round_trip("FANS")
    faces = bpy.data.meshes["Mesh"].polygons
    assert (len(faces) == 1) == is_one_fan
    assert sum(face.area * face.normal.z for face in faces) == pytest.approx(outline_area(OUTLINES[shape]))
    assert ("gltf-split-fans" in gltf.losses) != is_one_fan


@pytest.mark.parametrize(("merge", "counts"), [(False, (24, 24, 6)), (True, (8, 12, 6))])
def test_merge_vertices_rejoins_a_flat_cube(gltf, merge, counts):
    add_cube()
    gltf.load(gltf.export("FANS").path, merge_vertices=merge)
    mesh = bpy.data.meshes["Cube"]
    assert (len(mesh.vertices), len(mesh.edges), len(mesh.polygons)) == counts
    assert not any(face.use_smooth for face in mesh.polygons)


def test_smooth_triangles_round_one_vertex_stay_triangles(gltf):
    rim = [(np.cos(angle), np.sin(angle), 0) for angle in np.arange(7) * 2 * np.pi / 7]
    add_mesh([(0, 0, 1), *rim], [(0, 1 + index, 1 + (index + 1) % 7) for index in range(6)], smooth=True)
    anchors = gltf.round_trip("FANS").indices()[:, 0]
    assert [len(face.vertices) for face in bpy.data.meshes["Mesh"].polygons] == [3] * 6
    assert (anchors[1:] != anchors[:-1]).all()


@pytest.mark.parametrize("first_corner", range(4))
def test_bent_quad_has_blenders_diagonal(gltf, first_corner):
    corners = np.roll(range(4), -first_corner).tolist()
    drawn = drawn_triangles(add_mesh([(0, 0, 0), (1, 0, 0), (0.3, 0.3, 0.1), (0, 1, 0)], [corners]).data)
    assert triangle_set(gltf.round_trip("FANS").triangles()) == triangle_set(drawn)
    assert len(bpy.data.meshes["Mesh"].polygons) == 1


def test_loose_geometry_beside_faces(gltf):
    add_mesh(CUBE_VERTICES[:7], [(0, 1, 3, 2)], [(4, 5)])
    gltf.round_trip("FANS", use_mesh_edges=True, use_mesh_vertices=True)
    mesh = bpy.data.meshes["Mesh"]
    assert (len(mesh.vertices), len(mesh.edges), len(mesh.polygons)) == (7, 5, 1)


def test_what_is_lost_is_named(gltf):
    add_cube().modifiers.new("Subdivision", "SUBSURF")
    add_mesh([], name="Empty")
    gltf.export("FANS")
    assert gltf.warnings == [
        "Fans Only does not keep seams, creases, element order or other data that glTF lacks: Cube",
        "Objects were exported without any geometry: Empty",
        "Modifiers were neither applied nor exported: Cube (Subdivision)",
    ]


def test_polygons_are_never_inferred_from_a_file_that_declares_none(gltf):
    add_cube()
    file = gltf.export("FANS")
    del file.json["extensionsUsed"], file.primitives()[0]["extensions"]
    file.save()
    gltf.load(file.path)
    assert len(bpy.data.meshes["Cube"].polygons) == 12
