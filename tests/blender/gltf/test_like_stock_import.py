"""Rebuild Polygons costs nothing that the stock importer keeps. That importer is the oracle."""

import os

import bpy
import numpy as np
import pytest
from support.corpus import corpus_files
from support.polygons import only_mesh
from support.stock_import import differences_from_stock
from support.varied_gltf import PlainFile, VariedFile, disc, fans, grid, joined, touching_boxes, two_sided

_SEEDS = int(os.environ.get("POLYKEEP_SEEDS", "40"))


def face_sizes():
    return sorted(len(face.vertices) for face in bpy.data.objects["Shape"].data.polygons)


@pytest.mark.parametrize("seed", range(_SEEDS))
def test_variations(tmp_path, seed):
    options = {}
    if seed % 5 == 4 and bpy.app.version >= (4, 5):
        options["import_merge_material_slots"] = False
    assert differences_from_stock(VariedFile(seed).write(tmp_path), **options) == []
    assert not bpy.data.objects["Shape"].data.validate()


@pytest.mark.parametrize("path", corpus_files("gltf/*.glb", "gltf/*/*.gltf", "hard/*.glb"))
def test_files_of_other_writers(path):
    assert differences_from_stock(path) == []


@pytest.mark.parametrize("has_indices", [False, True])
@pytest.mark.parametrize(
    "shape",
    [touching_boxes(), two_sided(grid(2)), (disc(3)[0], [(0, 1, 2), (2, 1, 0), (0, 1, 2)])],
    ids=["boxes that touch", "a sheet with two sides", "one triangle three times"],
)
def test_faces_in_one_place_outlive_the_next_export(gltf, shape, has_indices):
    points, triangles = np.array(shape[0]), np.array(fans(shape[1]))
    file = PlainFile()
    if has_indices:
        file.add_primitive(triangles, POSITION=points)
    else:
        file.add_primitive(None, POSITION=points[triangles.ravel()])
    gltf.load(file.write(gltf.folder), rebuild_polygons=True)
    mesh = only_mesh()
    assert {corner.vertex_index for corner in mesh.loops} == set(range(len(mesh.vertices)))
    assert not mesh.validate()
    assert len(gltf.stock_export().indices()) == len(triangles)


@pytest.mark.parametrize("path", corpus_files("hard/flag.glb"))
def test_a_flag_keeps_both_sides(gltf, path):
    gltf.load(path, rebuild_polygons=True)
    file = gltf.stock_export(export_image_format="NONE")
    assert len(file.indices()) == 132


@pytest.mark.parametrize("has_normals", [False, True])
def test_a_rest_pose_that_is_not_the_bind_pose(tmp_path, has_normals):
    points, faces = joined(grid(2))
    normals = {"NORMAL": [(0, 0, 1)] * 9} if has_normals else {}
    file = PlainFile()
    joints = [(x + y > 1, 0, 0, 0) for x, y, _ in points]
    file.add_primitive(fans(faces), POSITION=points, JOINTS_0=joints, WEIGHTS_0=[(1, 0, 0, 0)] * 9, **normals)
    file.add_skin(rest_angle=1)
    assert differences_from_stock(file.write(tmp_path)) == []
    assert 4 in face_sizes()


@pytest.mark.parametrize(("bend", "sizes"), [(0, [4] * 9), (0.4, [3] * 18)])
def test_a_file_without_normals_keeps_its_facets(tmp_path, bend, sizes):
    points, faces = grid(3, bend)
    file = PlainFile()
    file.add_primitive(fans(faces), POSITION=points)
    assert differences_from_stock(file.write(tmp_path)) == []
    assert face_sizes() == sizes


@pytest.mark.parametrize("is_even", [False, True])
@pytest.mark.parametrize(("key", "width"), [("TEXCOORD_0", 2), ("COLOR_0", 3), ("NORMAL", 3)])
def test_a_flat_ngon_is_cut_another_way_only_if_nothing_moves(tmp_path, key, width, is_even):
    points, faces = joined(grid(4), disc(8))
    values = np.column_stack([points[:, :2] / 4000 + 0.01, np.ones(len(points))])
    if not is_even:
        values[-8::2, :2] += 0.4
    file = PlainFile()
    file.add_primitive(fans(faces), POSITION=points, **{key: values[:, :width]})
    assert differences_from_stock(file.write(tmp_path)) == []
    assert (8 in face_sizes()) == is_even


def test_normals_of_no_length_are_smooth(tmp_path):
    points, faces = grid(3, 0.4)
    file = PlainFile()
    file.add_primitive(fans(faces), POSITION=points, NORMAL=np.zeros((16, 3)))
    assert differences_from_stock(file.write(tmp_path)) == []
    assert all(face.use_smooth for face in only_mesh().polygons)


def test_a_primitive_without_positions_is_skipped(tmp_path):
    points, faces = grid(2)
    file = PlainFile()
    file.add_primitive(None, TEXCOORD_0=[(0, 0)] * 3)["material"] = 1
    file.add_primitive(fans(faces), POSITION=points)["material"] = 0
    assert differences_from_stock(file.write(tmp_path)) == []
    assert face_sizes() == [4] * 4


def test_indices_after_the_last_whole_triangle_are_left_out(gltf):
    points, faces = grid(2)
    file = PlainFile()
    file.add_primitive([*np.ravel(fans(faces)), 0], POSITION=points)
    gltf.load(file.write(gltf.folder), rebuild_polygons=True)
    assert face_sizes() == [4] * 4


def test_bytes_stay_whole_numbers(gltf):
    points, faces = grid(1)
    file = PlainFile()
    file.add_primitive(fans(faces), POSITION=points)["attributes"]["_ID"] = file.accessor(
        [1, 2, 3, 255], "uint8"
    )
    gltf.load(file.write(gltf.folder), rebuild_polygons=True)
    layer = only_mesh().attributes["_ID"]
    assert (layer.data_type, [item.value for item in layer.data]) == ("INT", [1, 2, 3, 255])
