"""EXT_mesh_polygon, against the source mesh, Cesium's files and Cesium's loader."""

import json
from collections import Counter
from itertools import pairwise
from pathlib import Path

import bpy
import numpy as np
import pytest
from support.command import run
from support.corpus import corpus_files
from support.driver import refused
from support.gltf import ALL_LAYOUTS
from support.polygons import node_package, only_mesh, outline, outlines, run_node
from support.scenes import OUTLINES, add_cube, add_materials, add_mesh, add_outline
from support.surface import area_vectors
from support.varied_gltf import PlainFile

import polykeep
from polykeep.mesh.rebuild.holes import triangulate_loops

NAME = "EXT_mesh_polygon"


def export_alone(gltf, layout="FANS"):
    """With no other extension to read the faces from."""
    file = gltf.export(layout, export_mesh_polygon=True)
    file.json["extensionsUsed"] = [NAME]
    file.json["asset"].pop("extras", None)
    file.json.pop("extras", None)
    for node in file.json["nodes"]:
        node.pop("extras", None)
    for primitive in file.primitives():
        primitive["extensions"] = {NAME: primitive["extensions"][NAME]}
        primitive.pop("extras", None)
    file.save()
    return file


def replace_accessor(file, member, values):
    file.primitives()[0]["extensions"][NAME][member] = len(file.json["accessors"])
    view = {"buffer": 0, "byteOffset": len(file.binary), "byteLength": 4 * len(values)}
    accessor = {"componentType": 5125, "count": len(values), "type": "SCALAR"}
    file.json["accessors"].append(accessor | {"bufferView": len(file.json["bufferViews"])})
    file.json["bufferViews"].append(view)
    file.binary += np.array(values).astype(np.uint32).tobytes()
    file.json["buffers"][0]["byteLength"] = len(file.binary)
    file.save()


def add_two_materials():
    bpy.ops.mesh.primitive_cylinder_add(vertices=7)
    add_materials(mesh := only_mesh(), "Red", "Blue")
    mesh.polygons[2].material_index = mesh.polygons[5].material_index = 1
    return mesh


@pytest.mark.parametrize("layout", ALL_LAYOUTS)
def test_it_is_written_beside_any_layout_on_request(gltf, layout):
    faces = outlines(add_two_materials())
    assert NAME not in gltf.export(layout).json["extensionsUsed"]
    gltf.load(export_alone(gltf, layout).path)
    assert outlines(only_mesh()) == faces


@pytest.mark.parametrize("shape", OUTLINES)
def test_faces_that_no_fan_can_draw(gltf, shape):
    faces = outlines(add_outline(OUTLINES[shape]).data)
    gltf.load(export_alone(gltf).path)
    assert outlines(only_mesh()) == faces


def test_draco_gets_a_warning(gltf):
    add_cube()
    file = gltf.export(export_mesh_polygon=True, export_draco_mesh_compression_enable=True)
    if "KHR_draco_mesh_compression" not in file.json["extensionsUsed"]:
        pytest.skip("this Blender has no Draco")
    assert NAME not in file.json["extensionsUsed"]
    assert "gltf-no-mesh-polygon" in gltf.losses


def test_a_polygon_with_a_hole_becomes_faces_round_it(gltf):
    square = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
    points = [(x * size, y * size, 0) for size in (2, 1) for x, y in square]
    add_mesh(points, [(k, (k + 1) % 4, 4 + (k + 1) % 4, 4 + k) for k in range(4)], smooth=True)
    file = export_alone(gltf)
    file.primitives()[0]["extensions"][NAME]["count"] = 1
    replace_accessor(file, "loopIndices", [0, 1, 2, 3, -1, 7, 6, 5, 4])
    replace_accessor(file, "loopIndicesOffsets", [0])
    replace_accessor(file, "indicesOffsets", [0])
    gltf.load(file.path)
    assert len(only_mesh().polygons) == 2
    assert sum(face.area * face.normal.z for face in only_mesh().polygons) == pytest.approx(12)
    assert "1 polygons with holes" in gltf.warnings[0]


@pytest.mark.parametrize(
    ("member", "values", "message"),
    [
        ("indicesOffsets", [0, 3], "must have an offset for each of 1 polygons"),
        ("indicesOffsets", [3], "must rise from 0"),
        ("loopIndices", [-1, 0, 1, 2], "must point at the first indices of loops"),
        ("loopIndices", [0, 1, -1, 2, 3], "fewer than three vertices"),
        ("loopIndices", [0, 1, 2, 9], "triangles of its polygon lack"),
        ("loopIndices", [0, 1, 2, 1], "uses one vertex twice"),
    ],
)
def test_a_broken_rule_leaves_triangles_and_fails_validation(gltf, member, values, message):
    add_outline([(0, 0), (1, 0), (1, 1), (0, 1)])
    replace_accessor(file := export_alone(gltf), member, values)
    gltf.load(file.path)
    assert len(only_mesh().polygons) == 2
    assert message in gltf.warnings[0]
    assert message in run("validate", file.path).out


@pytest.mark.parametrize("path", corpus_files("mesh_polygon/*.gltf"))
def test_cesiums_files(gltf, path):
    primitives = [
        primitive for mesh in json.loads(path.read_text())["meshes"] for primitive in mesh["primitives"]
    ]
    count = sum(primitive.get("extensions", {}).get(NAME, {"count": 0})["count"] for primitive in primitives)
    gltf.load(path)
    assert sum(len(mesh.polygons) for mesh in bpy.data.meshes) == count > 0
    assert run("validate", path).code == 0
    assert f"faces {count}," in run("inspect", path).out


def test_cesium_reads_our_polygons(gltf):
    engine, faces = node_package("@cesium/engine"), outlines(add_two_materials())
    path, script = (
        gltf.export(export_mesh_polygon=True).path,
        Path(__file__).parents[2] / "support/cesium.cjs",
    )
    found = Counter()
    for decoded in json.loads(run_node(script, engine / "index.js", path)):
        points = np.reshape(decoded["positions"], (-1, 3))[:, [0, 2, 1]] * (1, -1, 1)
        loops = np.split(decoded["loops"], decoded["loopOffsets"][1:])
        assert len(loops) == decoded["count"]
        for loop, indices in zip(
            loops, np.split(decoded["triangles"], decoded["triangleOffsets"][1:]), strict=True
        ):
            assert set(loop[:-1]) == set(indices)
            found[outline(points[loop[:-1]])] += 1
    assert found == faces


RESTART = 2**32 - 1
# A square of 8 by 8 with two holes, and an L beside it. The second hole runs the wrong way round.
LOOPS = [
    [(0, 0), (8, 0), (8, 8), (0, 8)],
    [(1, 1), (1, 3), (3, 3), (3, 1)],
    [(5, 1), (7, 1), (7, 4), (5, 4)],
    [(12, 1), (11, 1), (11, 2), (10, 2), (10, 0), (12, 0)],
]


def drawn_as_loops(loops, polygon_starts, triangles=None):
    """Returns a file in the form whose primitive is a LINE_LOOP. `triangles` has a list for each polygon."""
    starts = np.cumsum([0, *map(len, loops)])
    indices = [index for start, end in pairwise(starts) for index in (*range(start, end), RESTART)][:-1]
    file = PlainFile()
    file.json["extensionsUsed"] = file.json["extensionsRequired"] = [NAME]
    points = [(x, 0, -y) for loop in loops for x, y in loop]
    primitive = file.add_primitive(indices, POSITION=points)
    file.json["accessors"][0] |= {
        "min": np.min(points, axis=0).tolist(),
        "max": np.max(points, axis=0).tolist(),
    }
    offsets = [starts[loop] + loop for loop in polygon_starts]
    extension = {"count": len(offsets), "indicesOffsets": file.accessor(offsets, "uint32")}
    if triangles:
        extension["triangleIndices"] = file.accessor(np.concatenate(triangles), "uint32")
        extension["triangleIndicesOffsets"] = file.accessor(
            np.cumsum([0, *map(len, triangles[:-1])]), "uint32"
        )
    primitive |= {"mode": 2, "extensions": {NAME: extension}}
    return file


@pytest.mark.parametrize("operator", ["gltf", "gltf_bmesh"])
@pytest.mark.parametrize("has_triangles", [False, True])
def test_polygons_that_are_drawn_as_loops(tmp_path, operator, has_triangles):
    triangles = [[0, 1, 2, 0, 2, 3], [5, 6, 7, 5, 7, 8, 5, 8, 9, 5, 9, 4]] if has_triangles else None
    path = drawn_as_loops([LOOPS[0], LOOPS[3]], [0, 1], triangles).write(tmp_path)
    getattr(bpy.ops.import_scene, operator)(filepath=str(path))
    assert outlines(only_mesh()) == Counter(outline((x, y, 0) for x, y in LOOPS[k]) for k in (0, 3))
    assert polykeep.read(path)[0].face_sizes.tolist() == [4, 6]
    assert run("validate", path).code == 0


def test_loops_with_holes_and_no_triangles(gltf):
    gltf.load(drawn_as_loops(LOOPS, [0, 3]).write(gltf.folder))
    assert sum(face.area for face in only_mesh().polygons) == pytest.approx(64 - 4 - 6 + 3)
    assert all(face.normal.z > 0 for face in only_mesh().polygons)
    assert "1 polygons with holes" in gltf.warnings[0]


@pytest.mark.parametrize("seed", range(10))
def test_many_holes_are_cut_out_exactly(seed):
    random = np.random.default_rng(seed)
    cells = random.permutation([(x, y) for x in range(5) for y in range(5)])[:12]
    shifts = random.random((12, 2)) * (seed % 2)
    corners = [(0, 0), (15, 0), (15, 15), (0, 15)]
    holes = (3 * cells + shifts + 0.5)[:, None] + np.array([(0, 0), (0, 1), (1, 1), (1, 0)])
    corners += holes.reshape(-1, 2).tolist()
    points = np.column_stack([corners, np.zeros(52)])
    areas = area_vectors(points[triangulate_loops(points, np.arange(52) // 4, np.zeros(52, int))])[:, 2]
    assert areas.min() >= 0
    assert areas.sum() == pytest.approx(225 - 12)


@pytest.mark.parametrize(
    ("triangles", "message"),
    [
        ([[0, 1, 2]], "/indices has a vertex that the triangles of its polygon lack"),
        ([[0, 1, 2, 0, 2, 9]], f"/extensions/{NAME}/triangleIndices must hold indices from 0 and below 4"),
        ([[0, 1, 2, 3]], f"/extensions/{NAME}/triangleIndicesOffsets must point at the first indices"),
    ],
)
def test_broken_loops_have_no_triangles_to_fall_back_on(tmp_path, triangles, message):
    refused(drawn_as_loops(LOOPS[:1], [0], triangles).write(tmp_path), f"/meshes/0/primitives/0{message}")
