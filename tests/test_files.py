"""`polykeep.read` and `polykeep.write`, against Blender's operators and other programs' checks."""

import re
import warnings
from dataclasses import replace

import bpy
import harness
import numpy as np
import pytest
from hypothesis import given, settings
from support.corpus import corpus_files
from support.g4mf import G4mfFile
from support.g4mf_rules import check_rules, check_schema
from support.gltf import WHOLE_LAYOUTS, GltfFile
from support.scenes import OUTLINES, add_cube, add_mesh, add_outline, add_shape_key
from support.snapshot import assert_same, snapshot
from support.strategies import add_soup, decorate, soups
from support.surface import area_vectors, outline_area

import polykeep
from polykeep.blender import mesh_to_model
from polykeep.mesh import compare_meshes, mesh_from_polygons
from polykeep.mesh.shading import corner_normals
from polykeep.mesh.triangulation import triangulate_faces

SQUARE = mesh_from_polygons("Square", [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], [0, 4], [0, 1, 2, 3])


def models():
    return {mesh.name: mesh_to_model(mesh) for mesh in bpy.data.meshes}


def test_reads_what_the_operators_wrote(example, each_format):
    add_mesh([], name="Empty")
    bpy.context.scene.collection.objects.link(bpy.data.objects["Crate"].copy())
    expected = models()
    meshes = polykeep.read(each_format.export().path)
    assert sorted(mesh.name for mesh in meshes) == sorted(expected)
    assert [difference for mesh in meshes for difference in compare_meshes(expected[mesh.name], mesh)] == []


@pytest.mark.parametrize(
    ("name", "layout"),
    [
        *(("a.glb", layout) for layout in WHOLE_LAYOUTS),
        ("a b.gltf", "FULL"),
        ("a.g4b", "FULL"),
        ("a.g4tf", "FULL"),
    ],
)
@settings(max_examples=15)
@given(soup=soups())
def test_the_operators_read_what_it_wrote(gltf, g4mf, validator, soup, name, layout):
    harness.clear_scene()
    decorate(obj := add_soup(soup), soup[-1])
    before, path = snapshot(obj), gltf.folder / name
    polykeep.write(path, [mesh_to_model(obj.data), mesh_from_polygons("Empty", [], [0], [])], layout=layout)
    if ".gl" in name:
        assert validator.errors(path) == []
    else:
        check_rules(file := G4mfFile(path))
        check_schema(file.json, g4mf.revision)
    (driver := gltf if ".gl" in name else g4mf).load(path)
    assert driver.warnings == []
    assert_same(before, snapshot(bpy.data.objects["Mesh"]))
    assert not bpy.data.objects["Empty"].data.vertices


@pytest.mark.parametrize("name", ["a.glb", "a.gltf", "a.g4b", "a.hsf"])
def test_no_meshes(tmp_path, validator, name):
    polykeep.write(tmp_path / name, [])
    assert polykeep.read(tmp_path / name) == []
    assert ".gl" not in name or validator.errors(tmp_path / name) == []


def test_what_a_viewer_draws(tmp_path):
    polykeep.write(tmp_path / "a.glb", mesh_to_model(add_outline(OUTLINES["comb"]).data))
    areas = area_vectors(GltfFile(tmp_path / "a.glb").triangles())[:, 2]
    assert (areas.min() >= 0, areas.sum()) == (True, outline_area(OUTLINES["comb"]))


@pytest.mark.parametrize("name", OUTLINES)
@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("way", [1, -1])
def test_triangles_fill_each_outline_from_any_first_corner(name, axis, way):
    count = len(OUTLINES[name])
    points = np.roll([(x, y, 0) for x, y in OUTLINES[name]], axis + 1, axis=1)
    corners = np.concatenate([np.roll(np.arange(count)[::way], turn) for turn in range(count)])
    mesh = mesh_from_polygons("", points, np.arange(count + 1) * count, corners)
    areas = way * area_vectors(mesh.positions[corners[triangulate_faces(mesh)]])[:, axis].reshape(count, -1)
    assert areas.min() >= 0
    np.testing.assert_allclose(areas.sum(axis=1), outline_area(OUTLINES[name]))


@pytest.mark.parametrize(("sharp", "flat"), [(0, 0), (0.3, 0), (0.2, 0.3), (0, 1)])
def test_normals_are_blenders(sharp, flat):
    bpy.ops.mesh.primitive_monkey_add()
    mesh, random = bpy.context.object.data, np.random.default_rng(0)
    mesh.edges.foreach_set("use_edge_sharp", random.random(len(mesh.edges)) < sharp)
    mesh.polygons.foreach_set("use_smooth", random.random(len(mesh.polygons)) >= flat)
    mesh.update()
    np.testing.assert_allclose(
        corner_normals(mesh_to_model(mesh)), [normal.vector for normal in mesh.corner_normals], atol=1e-3
    )


def test_plain_gltf_is_triangles_with_their_layers(gltf):
    bpy.ops.mesh.primitive_grid_add()
    grid = bpy.context.object
    add_shape_key(grid, "Lift")
    grid.data.materials.append(bpy.data.materials.new("Red"))
    file = gltf.stock_export(export_try_sparse_sk=True)
    assert any("sparse" in accessor for accessor in file.json["accessors"])
    (mesh,) = polykeep.read(file.path)
    assert (mesh.face_sizes.tolist(), mesh.material_slots) == ([3] * 200, ["Red"])
    lifted = {tuple(point.co) for point in grid.data.shape_keys.key_blocks[1].data}
    assert set(map(tuple, mesh.shape_keys[1].positions.tolist())) == lifted


def test_damaged_topology_gives_triangles_and_a_warning(gltf):
    add_cube()
    file = gltf.export()
    file.extension()["faces"]["count"] = 5
    file.save()
    with pytest.warns(
        UserWarning,
        match="Meshes were imported as triangles, because their stored topology is unusable: Cube",
    ) as caught:
        (mesh,) = polykeep.read(file.path)
    assert (len(mesh.face_sizes), caught[0].filename) == (12, __file__)


def test_buffer_outside_the_folder_needs_leave(tmp_path):
    polykeep.write(tmp_path / "a.gltf", SQUARE)
    (inner := tmp_path / "inner" / "a.gltf").parent.mkdir()
    inner.write_text((tmp_path / "a.gltf").read_text().replace("a.bin", "../a.bin"))
    with pytest.raises(
        polykeep.FormatError, match=re.escape(f"Could not read '{inner}': /buffers/0/uri names")
    ):
        polykeep.read(inner)
    assert compare_meshes(SQUARE, *polykeep.read(inner, allow_outside_files=True)) == []


def test_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "a.glb").write_text("old")
    with pytest.raises(polykeep.MeshError, match=r"a\.glb': in mesh 'Square', edge 1 names a vertex"):
        polykeep.write(path, replace(SQUARE, positions=SQUARE.positions[:3]))
    with pytest.raises(polykeep.FormatError, match="must end in one of"):
        polykeep.write(tmp_path / "a.fbx", SQUARE)
    assert [(entry.name, entry.read_text()) for entry in tmp_path.iterdir()] == [("a.glb", "old")]


@pytest.mark.parametrize(
    ("name", "warning", "sizes"), [("a.glb", "Fans Only", [4]), ("a.hsf", "EdgeBreaker", [3, 3])]
)
def test_lossy_files_warn(tmp_path, name, warning, sizes):
    with pytest.warns(UserWarning, match=warning):
        polykeep.write(tmp_path / name, SQUARE, layout="FANS")
    assert polykeep.read(tmp_path / name)[0].face_sizes.tolist() == sizes


@pytest.mark.parametrize("path", corpus_files("bmesh/*.glb", "fb_ngon/*.gl*", "tm_brep/*.glb"))
def test_other_programs_files_give_the_faces_that_blender_imports(gltf, path):
    gltf.load(path)
    imported = [
        mesh_to_model(blender_mesh) for blender_mesh in bpy.data.meshes if blender_mesh.name != "Icosphere"
    ]  # the bones' shape
    with warnings.catch_warnings(action="error"):
        if path.stem == "microstrip":  # It has sheets.
            warnings.filterwarnings("ignore", "Some parts are not closed")
        meshes = polykeep.read(path)
    assert sorted(mesh.face_sizes.tolist() for mesh in meshes) == sorted(
        mesh.face_sizes.tolist() for mesh in imported
    )
