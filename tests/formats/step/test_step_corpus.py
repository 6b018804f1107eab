"""Real STEP and IGES files, opened directly and as the glTF that cascadio makes of them."""

from collections import Counter

import bmesh
import bpy
import numpy as np
import pytest
from support.addon import installed
from support.breps import area_and_volume, cad_faces, is_closed, stored_types
from support.corpus import corpus_files

# Meshes, CAD faces and warnings.
EXPECTED = {
    "Cube_10x10": (1, 6, {"cad-iges-colors"}),
    "Stabilizer_Cherry_MX_2.00u": (1, 931, {"cad-open-parts"}),
    "as1-oc-214": (5, 53, set()),
    "boxed_sphere": (1, 192, set()),
    "conical-surface": (1, 4, {"cad-open-parts", "cad-missing-faces"}),
    "cube2": (1, 6, set()),
    "nist_ftc_06_asme1_rd": (1, 144, {"cad-curves"}),
}


def files(*names):
    return corpus_files(*(f"step/{name}.*" for name in names))


def shortest_normal(mesh):
    return min(normal.vector.length for normal in mesh.corner_normals)


@pytest.mark.parametrize("path", files(*EXPECTED))
def test_every_face_with_few_triangles_and_true_uvs(open_step, gltf, path):
    warnings, meshes = open_step(path), bpy.data.meshes
    assert (
        len(meshes),
        sum(len(set(cad_faces(part))) for part in meshes),
        set(warnings) - {"cad-layers"},
    ) == EXPECTED[path.stem]
    sizes = [face.loop_total for mesh in meshes for face in mesh.polygons]
    assert sizes.count(3) < 0.25 * len(sizes)
    for mesh in meshes:
        assert min(cad_faces(mesh)) == 0 and shortest_normal(mesh) > 0.99
        assert is_closed(mesh) != ("cad-open-parts" in warnings)
        uvs = np.array([corner.vector for corner in mesh.uv_layers["UVMap"].uv], float)
        a, b, c = uvs[[triangle.loops[:] for triangle in mesh.loop_triangles]].transpose(1, 2, 0)
        areas = ((b - a)[0] * (c - a)[1] - (b - a)[1] * (c - a)[0]) / 2
        assert areas.sum() == pytest.approx(area_and_volume([mesh])[0], rel=0.01)
        assert -areas[areas < 0].sum() < 1e-3 * areas.sum()
    gltf.export(export_cad_faces=True)
    assert "cad-refitted" not in gltf.losses


@pytest.mark.parametrize("path", files("revolved_sphere"))
@pytest.mark.parametrize(
    ("options", "around", "distance"),
    [
        ({"quality": "DRAFT"}, 12, 5e-4),
        ({}, 24, 1e-4),
        ({"quality": "FINE"}, 52, 2e-5),
        ({"quality": "CUSTOM", "distance": 1, "angle": np.pi / 8}, 16, 1e-3),
    ],
)
def test_ball_is_a_uv_sphere_within_tolerance(open_step, path, options, around, distance):
    open_step(path, **options)
    (mesh,) = bpy.data.meshes
    sizes = [face.loop_total for face in mesh.polygons]
    assert (sizes.count(3), sizes.count(4)) == (2 * around, around * (around // 2 - 2))
    points = np.array([vertex.co for vertex in mesh.vertices])
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    assert np.linalg.norm(points - centre, axis=1) == pytest.approx(0.005, rel=1e-5)
    assert (
        0.005 - min(np.dot(np.array(face.center) - centre, face.normal) for face in mesh.polygons) <= distance
    )


@pytest.mark.parametrize("path", files("boxed_sphere"))
def test_new_grids_keep_the_shape_of_a_much_finer_mesh(open_step, path):
    from mathutils.bvhtree import BVHTree

    open_step(path, quality="CUSTOM", distance=0.002, keep_triangles=True)
    (fine,) = bpy.data.meshes
    tree = BVHTree.FromPolygons([1000 * v.co for v in fine.vertices], [f.vertices[:] for f in fine.polygons])
    open_step(path)
    (mesh,) = bpy.data.meshes
    assert max(tree.find_nearest(1000 * triangle.center)[3] for triangle in mesh.loop_triangles) <= 0.1


@pytest.mark.parametrize("path", files("as1-oc-214"))
def test_spline_cylinders_are_strips_that_take_a_bevel(open_step, path):
    open_step(path)
    assert sum(obj.type == "MESH" for obj in bpy.data.objects) == 18
    assert {kind for mesh in bpy.data.meshes for kind in stored_types(mesh)} == {"plane", "cylinder"}
    nut = bpy.data.objects["nut_1"]
    assert {round(1000 * vertex.co.z, 3) for vertex in nut.data.vertices} == {0, 3}
    bevel = nut.modifiers.new("Bevel", "BEVEL")
    bevel.width, bevel.use_clamp_overlap = 0.0002, False
    shape = bmesh.new()
    shape.from_object(nut, bpy.context.evaluated_depsgraph_get())
    assert all(edge.is_manifold for edge in shape.edges)
    # The top is 20 by 15 mm with a hole of radius 5, and loses 0.2 mm along each rim.
    top = 1e6 * sum(face.calc_area() for face in shape.faces if face.normal.z > 0.999)
    assert top == pytest.approx(19.6 * 14.6 - np.pi * 5.2**2, rel=0.01)


@pytest.mark.parametrize("path", files("Cube_10x10"))
def test_iges_follows_its_unit(open_step, tmp_path, path):
    (tmp_path / "inches.iges").write_bytes(path.read_bytes().replace(b"2,2HMM,", b"1,2HIN,"))
    for iges_path, size in ((path, 0.01), (tmp_path / "inches.iges", 0.254)):
        open_step(iges_path)
        assert bpy.data.objects[iges_path.stem].dimensions[:] == pytest.approx([size] * 3)


@pytest.mark.parametrize("path", files("nist_ctc_05_asme1_rd"))
def test_gltf_with_slivers_on_cones_and_made_up_names(open_step, gltf, path):
    import cascadio

    (gltf.folder / "part.glb").write_bytes(cascadio.load(path.read_bytes(), include_brep=True))
    gltf.load(gltf.folder / "part.glb")
    solid = bpy.data.meshes["SOLID"]
    assert is_closed(solid) and shortest_normal(solid) > 0.99
    assert all(obj.name.startswith("NIST_CTC_05") for obj in bpy.data.objects)
    gltf.export(export_cad_faces=True, export_cad_tolerance=1e-7)
    assert "cad-refitted" not in gltf.losses


@pytest.mark.parametrize("path", corpus_files("kittycad_cracked/*"))
def test_cracked_mesh_of_a_closed_solid(gltf, path):
    gltf.load(path)
    (mesh,), (warning,) = bpy.data.meshes, gltf.warnings
    assert is_closed(mesh) and "136 edges open, so it was tessellated anew" in warning
    with pytest.warns(UserWarning, match="not closed.*136 open edges"):
        installed("files").read(path)


def open_edges(mesh):
    return sum(uses == 1 for uses in Counter(loop.edge_index for loop in mesh.loops).values())


@pytest.mark.parametrize("path", corpus_files("hard/secondary_buttons.stp"))
def test_part_with_a_wall_of_no_thickness_keeps_only_the_converters_cracks(open_step, path):
    warnings = open_step(path)
    (mesh,) = bpy.data.meshes
    assert open_edges(mesh) == 15 and "15 open edges" in warnings["cad-open-parts"][0]


@pytest.mark.parametrize("path", corpus_files("hard/probe_mount.step"))
def test_placement_named_with_control_characters_takes_its_products_name(open_step, path):
    open_step(path)
    assert bpy.data.objects.keys() == ["Part 1"]


@pytest.mark.parametrize("path", corpus_files("hard/impeller.igs"))
def test_loose_iges_faces_become_one_closed_body(open_step, path):
    assert "cad-open-parts" not in open_step(path, quality="DRAFT")
    (mesh,) = bpy.data.meshes
    assert is_closed(mesh) and len(set(cad_faces(mesh))) == 277 and not mesh.validate()
    shape = bmesh.new()
    shape.from_mesh(mesh)
    volume = shape.calc_volume(signed=True)
    bmesh.ops.recalc_face_normals(shape, faces=shape.faces)
    assert volume > 0 and shape.calc_volume(signed=True) == pytest.approx(volume)
    agreeing = sum(
        face.area
        for face in mesh.polygons
        if face.normal.dot(mesh.corner_normals[face.loop_start].vector) > 0
    )
    assert agreeing > 0.995 * area_and_volume([mesh])[0]


@pytest.mark.parametrize("path", files("Cube_10x10"))
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_iges_with_a_byte_order_mark(open_step, tmp_path, path, encoding):
    (tmp_path / "a.igs").write_text(path.read_text("latin-1"), encoding)
    assert set(open_step(tmp_path / "a.igs")) == {"cad-iges-colors"}
    assert area_and_volume(bpy.data.meshes) == pytest.approx((6e-4, 1e-6))
