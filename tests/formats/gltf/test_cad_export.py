"""Meshes out as CAD faces and as solids."""

import bmesh
import bpy
import numpy as np
import pytest
from mathutils import Euler, Matrix
from support.breps import (
    KITTYCAD,
    SOLIDS,
    TM,
    area_and_volume,
    cad_faces,
    is_closed,
    load_solid,
    resolved,
    stored_types,
)
from support.cad_schemas import check_kittycad, check_tm_faces
from support.scenes import CUBE_FACES, CUBE_VERTICES, add_cube, add_materials, add_mesh
from support.snapshot import assert_scene_has, snapshot_scene

# A place and a direction, in Blender's axes and in the file's.
TURN = Euler((0.3, 0.7, 1.1)).to_matrix()
CENTRE, AXIS = (1, 3, -2), [TURN[0][2], TURN[2][2], -TURN[1][2]]


def export_faces(gltf, *layout, **options):
    file = gltf.export(*layout, export_cad_faces=True, **options)
    for primitive in file.primitives():
        check_tm_faces(primitive["extensions"][TM])
    return file, file.primitives()[0]["extensions"][TM]["faces"]


def export_solids(gltf, how="ONLY", **options):
    file = gltf.export(export_cad_solids=how, **options)
    check_kittycad(file.json["extensions"][KITTYCAD])
    return file, file.json["extensions"][KITTYCAD]


def edit(mesh, change):
    edited = bmesh.new()
    edited.from_mesh(mesh)
    change(edited)
    edited.to_mesh(mesh)
    edited.free()


@pytest.mark.parametrize("scale", [1, 1e-3])
@pytest.mark.parametrize("triangulated", [False, True])
@pytest.mark.parametrize(
    ("primitive", "options", "expected", "planes"),
    [
        ("cylinder", {"radius": 0.7, "depth": 3}, {"type": "cylinder", "radius": 0.7}, 2),
        ("cone", {"radius1": 1, "depth": 3}, {"type": "cone", "halfAngle": np.arctan(1 / 3)}, 1),
        ("cone", {"radius1": 2, "radius2": 1, "depth": 2}, {"type": "cone", "halfAngle": np.arctan(0.5)}, 2),
        ("uv_sphere", {"radius": 1.5}, {"type": "sphere", "radius": 1.5}, 0),
        ("ico_sphere", {"radius": 1.5}, {"type": "sphere", "radius": 1.5}, 0),
        ("torus", {}, {"type": "torus", "majorRadius": 1, "minorRadius": 0.25}, 0),
    ],
)
def test_primitives_are_fitted_with_their_true_dimensions(
    gltf, primitive, options, expected, planes, triangulated, scale
):
    getattr(bpy.ops.mesh, f"primitive_{primitive}_add")(**options)
    mesh = bpy.context.object.data
    mesh.transform(Matrix.Scale(scale, 4) @ Matrix.Translation((1, 2, 3)) @ TURN.to_4x4())
    if triangulated:
        edit(mesh, lambda edited: bmesh.ops.triangulate(edited, faces=edited.faces))
    _, faces = export_faces(gltf)
    (curved,) = (face for face in faces if face["type"] != "plane")
    assert (len(faces), curved["type"]) == (planes + 1, expected["type"])
    for key in expected.keys() - {"type"}:
        assert curved[key] == pytest.approx(expected[key] * (1 if key == "halfAngle" else scale), rel=1e-5)
    offset = np.divide(curved.get("center") or curved.get("origin") or curved["apex"], scale) - CENTRE
    assert np.cross(offset, AXIS) == pytest.approx([0] * 3, abs=1e-4)
    assert np.cross(curved.get("axis", AXIS), AXIS) == pytest.approx([0] * 3, abs=1e-5)


def test_regions_end_at_seams_sharp_edges_and_the_angle(gltf):
    bpy.ops.mesh.primitive_cylinder_add(vertices=12)
    mesh = bpy.context.object.data
    upright = [
        edge for edge in mesh.edges if len({mesh.vertices[vertex].co.z for vertex in edge.vertices}) == 2
    ]
    upright[0].use_seam = upright[6].use_edge_sharp = True
    assert sorted(face["type"] for face in export_faces(gltf)[1]) == ["cylinder"] * 2 + ["plane"] * 2
    assert [face["type"] for face in export_faces(gltf, export_cad_angle=0.1)[1]] == ["plane"] * 14


def test_shapes_that_fit_nothing_are_other(gltf):
    bpy.ops.mesh.primitive_uv_sphere_add()
    bpy.context.object.data.transform(Matrix.Diagonal((1, 1.01, 1.02, 1)))
    assert export_faces(gltf)[1] == [{"type": "other"}]
    assert export_faces(gltf, export_cad_tolerance=0.01)[1][0]["type"] == "sphere"


@pytest.mark.parametrize("layout", ["FULL", "FANS"])
def test_face_indices_follow_the_final_triangles(gltf, layout):
    bpy.ops.mesh.primitive_cylinder_add(vertices=7)
    mesh = bpy.context.object.data
    add_materials(mesh, "A", "B", "C")
    mesh.polygons.foreach_set("material_index", [2, 0, 1] * 3)
    file, faces = export_faces(gltf, layout)
    assert len(faces) == 9
    for number, primitive in enumerate(file.primitives()):
        triangles = file.accessor(primitive["attributes"]["POSITION"])[file.indices(0, number)]
        indices = file.accessor(primitive["extensions"][TM]["faceIndices"]).ravel()
        for triangle, index in zip(triangles, indices, strict=True):
            assert (triangle - faces[index]["origin"]) @ faces[index]["normal"] == pytest.approx(
                [0] * 3, abs=1e-6
            )


def test_unmapped_faces_and_the_width_of_indices(gltf):
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=16, y_subdivisions=16)
    bpy.context.object.data.attributes.new("brep_face", "INT", "FACE").data.foreach_set(
        "value", [*range(255), -5]
    )
    for last, unmapped in ((254, 255), (255, 65535)):
        bpy.context.object.data.attributes["brep_face"].data[254].value = last
        file, _ = export_faces(gltf)
        assert file.accessor(file.primitives()[0]["extensions"][TM]["faceIndices"]).ravel()[-3:].tolist() == [
            last,
            unmapped,
            unmapped,
        ]


@pytest.mark.parametrize("name", SOLIDS)
def test_stored_surfaces_and_solids_survive_a_blend_file_and_a_round_trip(gltf, name):
    mesh, _ = load_solid(gltf, name)
    types, before = stored_types(mesh), snapshot_scene()
    bpy.ops.wm.save_as_mainfile(filepath=str(gltf.folder / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(gltf.folder / "saved.blend"))
    file, first = export_solids(gltf, "WITH_MESH", export_cad_faces=True, export_extras=True)
    faces = file.primitives()[0]["extensions"][TM]["faces"]
    assert [face["type"].replace("bspline", "nurbs") for face in faces] == types
    assert (gltf.warnings, "extras" in file.json["meshes"][0], first["solids"][0]["mesh"]) == ([], False, 0)
    gltf.load(file.path)
    assert_scene_has(before)
    assert resolved(export_solids(gltf)[1]) == resolved(first)


def test_surface_that_the_mesh_has_left_is_never_written(gltf):
    mesh, _ = load_solid(gltf, "cylinder")
    mesh.transform(Matrix.Diagonal((2, 1, 2, 1)))
    _, faces = export_faces(gltf)
    assert faces[0]["radius"] == pytest.approx(2)
    assert (
        "CAD faces that no longer lie on their original surfaces were fitted with new ones: Solid 0 (1)"
        in gltf.warnings
    )
    mesh.vertices[0].co.x += 0.1
    assert export_faces(gltf)[1][0] == {"type": "other"}
    _, tables = export_solids(gltf)
    assert {surface["type"] for surface in tables["surfaces"]} == {"plane"}
    assert (
        "Edited solids were exported with flat faces instead of their CAD surfaces: Solid 0" in gltf.warnings
    )


def test_cap_is_not_part_of_the_cylinder_that_its_corners_lie_on(gltf):
    mesh, _ = load_solid(gltf, "cylinder")
    mesh.attributes["brep_face"].data[cad_faces(mesh).index(1)].value = 0
    assert export_faces(gltf)[1][0]["type"] != "cylinder"


def test_cad_data_that_is_left_out_is_named(gltf, g4mf):
    load_solid(gltf, "cylinder")
    gltf.export(), g4mf.export()
    assert gltf.warnings == [
        "CAD surfaces were not exported, because both CAD Faces and Solids are off: Solid 0"
    ]
    assert g4mf.warnings == ["CAD surfaces were not exported: Solid 0"]


def cubes(*placements):
    """Each is a size and an x. A negative size turns the cube inside out."""
    points = [
        np.add(np.multiply(position, size), (x, 0, 0)) for size, x in placements for position in CUBE_VERTICES
    ]
    return add_mesh(
        points, [np.add(face, 8 * n).tolist() for n in range(len(placements)) for face in CUBE_FACES]
    ).data


def assert_returns_as_solids(gltf, file, meshes):
    before = area_and_volume(meshes)
    gltf.load(file.path)
    assert (all(map(is_closed, bpy.data.meshes)), gltf.warnings) == (True, [])
    assert area_and_volume(bpy.data.meshes) == pytest.approx(before, rel=1e-5)


def test_coplanar_faces_and_straight_edges_are_merged(gltf):
    mesh = add_cube().data
    edit(
        mesh, lambda edited: bmesh.ops.subdivide_edges(edited, edges=edited.edges, cuts=3, use_grid_fill=True)
    )
    mesh.transform(TURN.to_4x4())
    file, tables = export_solids(gltf)
    assert [len(tables[name]) for name in ("faces", "loops", "edges", "vertices")] == [6, 6, 12, 8]
    assert ("meshes" in file.json, file.json["extensionsRequired"]) == (False, [KITTYCAD])
    assert_returns_as_solids(gltf, file, [mesh])


def test_inner_loops(gltf):
    mesh, _ = load_solid(gltf, "plate")
    del mesh["polykeep_cad"]
    file, tables = export_solids(gltf)
    assert sorted(len(face["loops"]) for face in tables["faces"])[-3:] == [1, 4, 4]
    assert_returns_as_solids(gltf, file, [mesh])


def test_bodies_and_cavities(gltf):
    mesh = cubes((4, 0), (-3, 0), (2, 0), (-1, 0), (1, 9))
    before = snapshot_scene()
    with_mesh, _ = export_solids(gltf, "WITH_MESH", name="both.glb")
    file, tables = export_solids(gltf)
    sizes = [
        [abs(shell[0][3][0][1][0][4][0][1]) for _, shell in resolved(tables, solid)]
        for solid in range(len(tables["solids"]))
    ]
    assert sizes == [[4, 3], [2, 1], [1]]
    assert_returns_as_solids(gltf, file, [mesh])
    gltf.load(with_mesh.path)
    assert_scene_has(before)
    assert (bpy.data.objects.keys(), gltf.warnings) == (["Mesh"], [])


@pytest.mark.parametrize("seed", range(4))
def test_bent_faces_become_the_triangles_that_blender_draws(gltf, seed):
    bpy.ops.mesh.primitive_torus_add(major_segments=8, minor_segments=5)
    mesh = bpy.context.object.data
    for vertex, shift in zip(
        mesh.vertices, np.random.default_rng(seed).normal(0, 0.02, (40, 3)), strict=True
    ):
        vertex.co = np.add(vertex.co, shift * (vertex.index % 3 == 0))
    assert_returns_as_solids(gltf, export_solids(gltf)[0], [mesh])


def test_materials_survive_a_new_tessellation(gltf):
    mesh = add_cube().data
    add_materials(mesh, "A", "B")
    mesh.polygons.foreach_set("material_index", [0, 1, 1, 0, 1, 0])
    before = {tuple(face.normal): mesh.materials[face.material_index].name for face in mesh.polygons}
    gltf.load(export_solids(gltf, "WITH_MESH")[0].path, cad_retessellate=True)
    mesh = bpy.data.meshes["Cube"]
    assert {tuple(face.normal): mesh.materials[face.material_index].name for face in mesh.polygons} == before
    assert cad_faces(mesh) == list(range(6))


@pytest.mark.parametrize(
    ("vertices", "faces", "reason"),
    [
        (CUBE_VERTICES, CUBE_FACES[1:], "it is open along 4 edges"),
        (
            CUBE_VERTICES,
            [*CUBE_FACES, (0, 1, 7), (0, 7, 1)],
            "edges have more than two faces",
        ),
        (CUBE_VERTICES, [CUBE_FACES[0][::-1], *CUBE_FACES[1:]], "faces point opposite ways across 4 edges"),
        (CUBE_VERTICES, [face[::-1] for face in CUBE_FACES], "it is inside out"),
        ([*CUBE_VERTICES, (5, 5, 5)], CUBE_FACES, "it has 1 loose edges or vertices"),
        (
            [*CUBE_VERTICES, *np.add(CUBE_VERTICES[1:], 2)],
            [*CUBE_FACES, *np.add(CUBE_FACES, 7).tolist()],
            "it is pinched at 1 vertices",
        ),
    ],
)
def test_mesh_that_is_no_solid_is_skipped_with_the_reason(gltf, vertices, faces, reason):
    add_mesh(vertices, faces)
    file = gltf.export(export_cad_solids="ONLY")
    assert ("extensions" in file.json, len(file.json["meshes"])) == (False, 1)
    (warning,) = gltf.warnings
    assert warning.startswith("Meshes that do not form a solid were exported as ordinary meshes: Mesh (")
    assert reason in warning
