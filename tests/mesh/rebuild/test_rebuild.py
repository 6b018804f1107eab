"""Rebuild Polygons, on files that have only triangles. The source mesh is the oracle."""

from collections import Counter

import bmesh
import bpy
import numpy as np
import pytest
from benchmark_rebuild import shuffle_triangles
from support.command import run
from support.corpus import corpus_files
from support.gltf import GltfFile
from support.polygons import node_package, only_mesh, outline, outlines, run_node
from support.scenes import add_armature, add_cube, add_materials, add_mesh, add_shape_key, animate_bones, skin
from support.snapshot import evaluated_points
from support.varied_gltf import grid

import polykeep
from polykeep.mesh.rebuild.welding import equal_rows

SHAPES = {
    "cube": lambda: bpy.ops.mesh.primitive_cube_add(),
    "cylinder": lambda: bpy.ops.mesh.primitive_cylinder_add(vertices=13),
    "cone": lambda: bpy.ops.mesh.primitive_cone_add(),
    "sphere": lambda: bpy.ops.mesh.primitive_uv_sphere_add(),
    "torus": lambda: bpy.ops.mesh.primitive_torus_add(),
    "icosphere": lambda: bpy.ops.mesh.primitive_ico_sphere_add(),
    "monkey": lambda: bpy.ops.mesh.primitive_monkey_add(),
}
TWO_SQUARES = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (1, 0, 0), (2, 0, 0), (2, 1, 0), (1, 1, 0)]


def add(shape, smooth=True):
    SHAPES[shape]()
    if smooth:
        only_mesh().shade_smooth()
    return only_mesh()


def rebuilt(gltf, shuffled=False, **options):
    path = gltf.stock_export(**options).path
    if shuffled:
        shuffle_triangles(path)
    gltf.load(path, rebuild_polygons=True)
    return only_mesh()


def drawn(mesh):
    return sorted(
        outline(mesh.vertices[index].co for index in triangle.vertices) for triangle in mesh.loop_triangles
    )


def by_corner(mesh, values):
    keys = [
        (outline(mesh.vertices[vertex].co for vertex in face.vertices), outline([mesh.vertices[index].co]))
        for face in mesh.polygons
        for index in face.vertices
    ]
    return np.array([values[corner].vector[:] for corner in sorted(range(len(keys)), key=keys.__getitem__)])


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_stock_export_returns_as_it_was_built(gltf, shape, smooth):
    def state(mesh):
        return outlines(mesh), by_corner(mesh, mesh.corner_normals), by_corner(mesh, mesh.uv_layers[0].uv)

    mesh = add(shape, smooth)
    (faces, normals, uvs), count = state(mesh), len({vertex.co[:] for vertex in mesh.vertices})
    after = state(mesh := rebuilt(gltf))
    assert (after[0], len(mesh.vertices)) == (faces, count)
    assert np.allclose(after[1], normals, atol=0.01)
    assert np.allclose(after[2], uvs, atol=1e-6)
    # The monkey's eyes touch its head, so that joining them changes the normals that flags give.
    assert not mesh.has_custom_normals or shape == "monkey"


@pytest.mark.parametrize("shape", ["cube", "cylinder", "torus", "icosphere"])
@pytest.mark.parametrize("how", ["shuffled", "draco"])
def test_faces_return_without_their_order(gltf, shape, how):
    sizes = sorted(len(face.vertices) for face in add(shape).polygons)
    mesh = rebuilt(gltf, how == "shuffled", export_draco_mesh_compression_enable=how == "draco")
    assert sorted(len(face.vertices) for face in mesh.polygons) == sizes


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_triangulated_mesh_stays_triangles(gltf, shuffled):
    mesh, edit = add("monkey"), bmesh.new()
    edit.from_mesh(mesh)
    bmesh.ops.triangulate(edit, faces=edit.faces)
    edit.to_mesh(mesh)
    faces = outlines(mesh)
    assert (faces & outlines(rebuilt(gltf, shuffled))).total() >= 0.98 * faces.total()


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_drawn_surface_does_not_move(gltf, seed, shuffled):
    mesh, random = add("cylinder"), np.random.default_rng(seed)
    for vertex in mesh.vertices:
        vertex.co = np.array(vertex.co) + random.normal(0, 0.05 * (seed + 1), 3)
    before = drawn(mesh)
    mesh = rebuilt(gltf, shuffled)
    assert drawn(mesh) == before
    assert shuffled or len(mesh.polygons) < len(before)


def test_seams_and_sharp_edges_are_marked(gltf):
    def marked(mesh, flag):
        return {frozenset(mesh.vertices[v].co[:] for v in e.vertices) for e in mesh.edges if getattr(e, flag)}

    mesh = add("cylinder")
    mesh.set_sharp_from_angle(angle=1)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.uv.select_all(action="SELECT")
    bpy.ops.uv.seams_from_islands()
    bpy.ops.object.mode_set(mode="OBJECT")
    before = marked(mesh, "use_seam"), marked(mesh, "use_edge_sharp")
    mesh = rebuilt(gltf)
    assert (marked(mesh, "use_seam"), marked(mesh, "use_edge_sharp")) == before
    assert (*map(len, before), mesh.has_custom_normals) == (27, 26, False)


def test_normals_that_flags_cannot_give_are_custom(gltf):
    mesh = add("cube")
    mesh.normals_split_custom_set_from_vertices(
        [(vertex.co.x, 0, 0.5 * vertex.co.z) for vertex in mesh.vertices]
    )
    before = by_corner(mesh, mesh.corner_normals)
    mesh = rebuilt(gltf)
    assert mesh.has_custom_normals
    assert np.allclose(by_corner(mesh, mesh.corner_normals), before, atol=0.01)


@pytest.mark.parametrize(("difference", "count"), [(None, 6), ("morph", 8), ("weights", 8)])
def test_what_only_touches_stays_apart(gltf, difference, count):
    obj = add_mesh(TWO_SQUARES, [(0, 1, 2, 3), (4, 5, 6, 7)])
    if difference == "morph":
        add_shape_key(obj, "Lift", vertices=(4, 7))
    elif difference == "weights":
        obj.parent = obj.modifiers.new("", "ARMATURE").object = rig = add_armature()
        for number, bone in enumerate(rig.data.bones):
            obj.vertex_groups.new(name=bone.name).add(range(4 * number, 4 * number + 4), 1, "REPLACE")
    gltf.load(gltf.stock_export().path, rebuild_polygons=True, disable_bone_shape=True)
    assert (len(only_mesh().vertices), len(only_mesh().polygons)) == (count, 2)


def test_back_to_back_faces_stay_apart(gltf):
    cube = add_cube().data
    points, faces = [vertex.co[:] for vertex in cube.vertices], [face.vertices[:] for face in cube.polygons]
    bpy.data.objects.remove(bpy.data.objects["Cube"])
    before = outlines(add_mesh(points * 2, faces + [[8 + v for v in face[::-1]] for face in faces]).data)
    mesh = rebuilt(gltf)
    assert (outlines(mesh), len(mesh.vertices), len(mesh.edges)) == (before, 16, 24)
    assert not mesh.validate()


def test_skins_shape_keys_and_materials_match_a_stock_import(gltf):
    obj, rig = add_cube(), add_armature()
    add_materials(obj.data, "Red", "Blue")
    obj.data.polygons[2].material_index = 1
    add_shape_key(obj, "Lift", value=0.5)
    skin(obj, rig)
    animate_bones(rig)
    path, states = gltf.stock_export().path, []
    for rebuilds in (False, True):
        gltf.load(path, rebuild_polygons=rebuilds)
        bpy.context.scene.frame_set(6)
        obj = bpy.data.objects["Cube"]
        points, mesh = evaluated_points(obj), obj.data
        states.append(
            {
                (mesh.materials[triangle.material_index].name, outline(points[v] for v in triangle.vertices))
                for triangle in mesh.loop_triangles
            }
        )
        assert len(mesh.polygons) == (6 if rebuilds else 12)
    assert states[0] == states[1]
    assert gltf.warnings == [
        "stock.glb: Quads and n-gons were guessed from triangles, and may differ from the originals: Cube (6)"
    ]


def test_scripts_and_the_command_ask_for_it(gltf, tmp_path):
    add_cube()
    path = gltf.stock_export().path
    assert len(polykeep.read(path)[0].face_sizes) == 12
    with pytest.warns(UserWarning, match=r"guessed from triangles.*: Cube \(6\)"):
        assert polykeep.read(path, rebuild_polygons=True)[0].face_sizes.tolist() == [4] * 6
    run("convert", path, tmp_path / "out.glb", "--rebuild-polygons", "--mesh-polygon")
    assert GltfFile(tmp_path / "out.glb").primitives()[0]["extensions"]["EXT_mesh_polygon"]["count"] == 6


def test_strips_are_left_to_the_stock_importer(gltf):
    add_cube()
    file = gltf.stock_export()
    file.primitives()[0]["mode"] = 5
    file.save()
    gltf.load(file.path, rebuild_polygons=True)
    assert list(gltf.losses) == ["gltf-not-rebuilt"]
    assert only_mesh().polygons


ASSIMP = """
const [folder, source, target] = process.argv.slice(1), fs = require("fs");
require(folder)().then((assimp) => {
  const files = new assimp.FileList();
  files.AddFile("model.obj", fs.readFileSync(source));
  fs.writeFileSync(target, assimp.ConvertFileList(files, "glb2").GetFile(0).GetContent());
});
"""


def with_normals(source, path):
    """Copies an .obj file with smooth normals. Without any, its bent quads would be drawn as two facets."""
    lines = [line.split() for line in source.read_text().splitlines()]
    normals = [["vn", *map(str, vertex.normal)] for vertex in only_mesh().vertices]
    for line in lines:
        if line[:1] == ["f"]:
            corners = [[*corner.split("/"), ""] for corner in line[1:]]
            line[1:] = [f"{vertex}/{uv}/{vertex}" for vertex, uv, *_ in corners]
    path.write_text("\n".join(map(" ".join, normals + [line for line in lines if line[:1] != ["vn"]])))
    return path


@pytest.mark.parametrize("writer", ["obj2gltf", "assimpjs"])
@pytest.mark.parametrize("source", corpus_files("obj/c3d_spot*.obj", "obj/*helmet.obj"))
def test_other_writers(gltf, tmp_path, source, writer):
    folder, path = node_package(writer), tmp_path / "other.glb"
    bpy.ops.wm.obj_import(filepath=str(source))
    only_mesh().transform(bpy.context.object.matrix_world)
    faces = outlines(only_mesh())
    source = with_normals(source, tmp_path / "smooth.obj")
    if writer == "obj2gltf":
        run_node(folder / "bin" / "obj2gltf.js", "-i", source, "-o", path)
    else:
        run_node("-e", ASSIMP, folder, source, path)
    gltf.load(path, rebuild_polygons=True)
    quads = Counter(face for face in faces if len(face) == 4)
    assert (quads & outlines(only_mesh())).total() >= 0.9 * quads.total()


@pytest.mark.parametrize(("generator", "sizes"), [("assimp v6", [4, 4]), ("another", [6])])
def test_fans_that_assimp_fused_are_split(gltf, generator, sizes):
    points = [(0, 0, 0), (1, 0, 0), (1, 1, 0.1), (0, 1, 0.3), (-1, 1, 0.1), (-1, 0, 0)]
    add_mesh(points, [(0, 1, 2, 3), (0, 3, 4, 5)], smooth=True)
    file = gltf.stock_export()
    file.json["asset"]["generator"], file.json["extensionsUsed"] = generator, ["FB_ngon_encoding"]
    file.save()
    gltf.load(file.path)
    assert [len(face.vertices) for face in only_mesh().polygons] == sizes


@pytest.mark.parametrize("layout", ["FULL", "SMALL"])
@pytest.mark.parametrize(("step", "keeps_order"), [("copy", True), ("reorder", False)])
def test_recorded_fans_outlive_an_optimiser(gltf, tmp_path, layout, step, keeps_order):
    faces, result = outlines(add("monkey")), tmp_path / "result.glb"
    run_node(node_package("@gltf-transform/cli") / "bin" / "cli.js", step, gltf.export(layout).path, result)
    gltf.load(result)
    if keeps_order:
        assert (outlines(only_mesh()), list(gltf.losses)) == (faces, ["gltf-removed-topology"])
    else:
        assert (len(only_mesh().polygons), len(gltf.losses)) == (968, 1)


@pytest.mark.parametrize("generator", ["Khronos glTF Blender I/O", "another"])
def test_flat_quads_that_start_from_one_vertex_are_no_hexagon(gltf, generator):
    points, faces = grid(6)
    # Each pair of quads starts at the near end of the edge between them.
    faces = [face[1:] + face[:1] if number % 2 == 0 else face for number, face in enumerate(faces)]
    faces = [faces[number ^ 1] for number in range(36)]
    before = outlines(add_mesh(points, faces).data)
    file = gltf.stock_export()
    file.json["asset"]["generator"] = generator
    file.save()
    gltf.load(file.path, rebuild_polygons=True)
    assert outlines(only_mesh()) == before


@pytest.mark.parametrize("smooth", [False, True])
def test_normals_find_skewed_quads_without_their_order(gltf, smooth):
    """Shape alone would cut these quads the other way, or leave them triangles."""
    points, faces = grid(8)
    heights = np.random.default_rng(0).normal(0, 0.03, len(points))
    points = [(x + 0.6 * y, y, z) for (x, y, _), z in zip(points, heights, strict=True)]
    before = outlines(add_mesh(points, faces, smooth=smooth).data)
    assert outlines(rebuilt(gltf, shuffled=True)) == before


def test_a_concave_ngon_returns_without_its_order(gltf):
    add("cube", smooth=False)
    edit = bmesh.new()
    edit.from_mesh(only_mesh())
    star = [(1 + 0.1 * (k % 3 > 0)) * np.exp(2j * np.pi * k / 9) for k in range(9)]
    star[0] /= 2
    edit.faces.new([edit.verts.new((point.real, point.imag, 5)) for point in star])
    edit.to_mesh(only_mesh())
    assert sorted(len(face.vertices) for face in rebuilt(gltf, shuffled=True).polygons) == [4] * 6 + [9]


@pytest.mark.parametrize("count", [0, 1, 5000])
def test_equal_rows_are_grouped_under_the_first(count):
    table = np.random.default_rng(count).integers(9, size=(count, 3))
    first_of = {}
    expected = [first_of.setdefault(tuple(row), index) for index, row in enumerate(table)]
    firsts, groups = equal_rows([table])
    assert (firsts.tolist(), firsts[groups].tolist()) == (list(first_of.values()), expected)
