"""KITTYCAD solids with no mesh, against their exact areas, volumes and normals."""

from collections import Counter

import bpy
import numpy as np
import pytest
from support.breps import (
    KITTYCAD,
    SOLIDS,
    Brep,
    area_and_volume,
    cad_faces,
    cylinder,
    is_closed,
    load_solid,
    plate,
    stored_types,
)
from support.driver import refused, replace_at


@pytest.mark.parametrize("name", SOLIDS)
def test_tessellation_is_closed_and_converges(gltf, name):
    errors = []
    for tolerance in (1e-3, 1e-4):
        mesh, exact = load_solid(gltf, name, cad_tolerance=tolerance)
        assert (is_closed(mesh), gltf.warnings) == (True, [])
        errors.append(np.abs(np.divide(area_and_volume([mesh]), exact) - 1).max())
    assert errors[0] < 0.02
    assert errors[1] < min(errors[0] / 3, 0.003)


@pytest.mark.parametrize("tolerance", [3e-4, 1e-4])
def test_no_face_leaves_the_sphere_by_more_than_the_tolerance(gltf, tolerance):
    mesh, _ = load_solid(gltf, "sphere", cad_tolerance=tolerance)
    assert [vertex.co.length for vertex in mesh.vertices] == pytest.approx([2] * len(mesh.vertices))
    sag = 2 - min(face.center.length for face in mesh.polygons)
    assert 0.3 < sag / (tolerance * 4 * np.sqrt(3)) <= 1


@pytest.mark.parametrize("name", ["cylinder", "seamed cylinder"])
def test_cylinder_is_quads_and_two_ngons(gltf, name):
    mesh, _ = load_solid(gltf, name)
    count = len(mesh.vertices) // 2
    sizes = Counter(zip(cad_faces(mesh), (len(face.vertices) for face in mesh.polygons), strict=True))
    assert sizes == {(0, 4): count, (1, count): 1, (2, count): 1}
    assert sum(edge.use_edge_sharp for edge in mesh.edges) == 2 * count
    assert (
        sum(edge.use_seam for edge in mesh.edges) == 2 * count + 1
    )  # The UV map is cut where a file has its seam.
    assert stored_types(mesh) == ["cylinder", "plane", "plane"]
    for face, number in zip(mesh.polygons, cad_faces(mesh), strict=True):
        for loop in face.loop_indices:
            x, _, z = mesh.vertices[mesh.loops[loop].vertex_index].co
            exact = [(x, 0, z), (0, -1, 0), (0, 1, 0)][number]
            assert mesh.corner_normals[loop].vector.angle(exact) < np.radians(0.25)


def test_cone_has_exact_normals_up_to_its_tip(gltf):
    mesh, _ = load_solid(gltf, "cone")
    side = [face for face in mesh.polygons if len(face.vertices) == 3]
    assert len(side) == len(mesh.vertices) - 1
    slopes = [mesh.corner_normals[loop].vector.y for face in side for loop in face.loop_indices]
    assert slopes == pytest.approx([-0.6] * len(slopes), abs=0.01)


def test_tangent_joins_are_seams_and_stay_smooth(gltf):
    brep = Brep()
    rims = [brep.circle(1, (0, 0, z)) for z in (0, 2)]
    ends = (
        brep.face("sphere", [(rims[0], -1)], radius=1),
        brep.face("sphere", [(rims[1], 1)], radius=1, origin=[0, 0, 2]),
    )
    brep.solid(*ends, brep.face("cylinder", [(rims[0], 1)], [(rims[1], -1)], radius=1))
    gltf.load(brep.write(gltf.folder))
    (mesh,) = bpy.data.meshes
    assert (is_closed(mesh), any(edge.use_edge_sharp for edge in mesh.edges)) == (True, False)
    seams = [[mesh.vertices[vertex].co for vertex in edge.vertices] for edge in mesh.edges if edge.use_seam]
    rings = [a for a, b in seams if abs(a.y - b.y) < 1e-6]  # The others cut the UV map from pole to pole.
    assert len(rings) == 2 * cad_faces(mesh).count(2)


def test_small_face_on_a_huge_sphere(gltf):
    brep, radius = Brep(), 65536
    rim = brep.circle(1)
    cap = brep.face("sphere", [(rim, 1)], radius=radius, origin=[0, 0, -float(np.sqrt(radius**2 - 1))])
    brep.solid(cap, brep.face("cone", [(rim, -1)], radius=1, semiAngle=np.pi / 4))
    gltf.load(brep.write(gltf.folder))
    assert (is_closed(bpy.data.meshes[0]), gltf.warnings) == (True, [])
    assert area_and_volume(bpy.data.meshes)[1] == pytest.approx(np.pi / 3, rel=0.01)


def test_keep_triangles(gltf):
    mesh, _ = load_solid(gltf, "plate", cad_keep_triangles=True)
    assert ({len(face.vertices) for face in mesh.polygons}, is_closed(mesh)) == ({3}, True)


@pytest.mark.parametrize("seed", range(8))
def test_flat_face_with_any_holes_is_two_polygons(gltf, seed):
    random, holes = np.random.default_rng(seed), []
    while len(holes) < 1 + 3 * seed:
        x, y, radius = *random.uniform(-0.6, 0.6, 2).tolist(), random.uniform(0.02, 0.1)
        if all(np.hypot(x - a, y - b) > radius + r + 0.01 for a, b, r in holes):
            holes.append((x, y, radius))
    exact = plate(brep := Brep(), holes)
    gltf.load(brep.write(gltf.folder))
    (mesh,) = bpy.data.meshes
    assert (cad_faces(mesh).count(0), cad_faces(mesh).count(1), is_closed(mesh)) == (2, 2, True)
    assert not mesh.copy().validate()
    assert area_and_volume([mesh]) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("operator", ["gltf", "gltf_bmesh"])
def test_part_placed_twice_beside_another_body(gltf, operator):
    brep = Brep()
    cylinder(brep), SOLIDS["torus"](brep)
    nodes = [
        {"name": name, "translation": [x, 0, 0], "extensions": {KITTYCAD: {"solid": solid}}}
        for name, x, solid in (("A", 0, 0), ("B", 5, 0), ("C", 9, 1))
    ]
    gltf.run(getattr(bpy.ops.import_scene, operator), filepath=str(brep.write(gltf.folder, nodes)))
    a, b, c = (bpy.data.objects[name] for name in "ABC")
    assert (a.data, b.location.x, gltf.warnings) == (b.data, 5, [])
    assert (set(cad_faces(a.data)), set(cad_faces(c.data)), stored_types(c.data)) == (
        {0, 1, 2},
        {0},
        ["torus"],
    )


@pytest.mark.parametrize(
    ("up", "size", "place"), [("Y", (20, 30, 20), (10, -30, 20)), ("Z", (20, 20, 30), (10, 20, 30))]
)
def test_scale_and_up_axis(gltf, up, size, place):
    cylinder(brep := Brep())
    node = {"name": "A", "translation": [1, 2, 3], "extensions": {KITTYCAD: {"solid": 0}}}
    gltf.load(brep.write(gltf.folder, [node]), cad_scale=10, cad_up_axis=up)
    obj = bpy.data.objects["A"]
    assert (*obj.dimensions, *obj.location, *obj.scale) == pytest.approx((*size, *place, 1, 1, 1))
    tables = gltf.export(export_cad_solids="ONLY").json["extensions"][KITTYCAD]
    assert tables["surfaces"][0]["cylinder"]["radius"] == 10


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("/surfaces/0", {"type": "helicoid"}, "its surface is of the unknown type 'helicoid'"),
        ("/faces/0/loops", [[0, 1]], "its loops do not enclose a part of its surface"),
        ("/faces/0/loops", [], "it has no edges"),
    ],
)
def test_face_that_cannot_be_tessellated_is_counted(gltf, path, value, cause):
    cylinder(brep := Brep())
    replace_at(brep.tables, path, value)
    gltf.load(brep.write(gltf.folder))
    assert set(cad_faces(bpy.data.meshes[0])) == {1, 2}
    (warning,) = gltf.warnings
    assert f"1 of its 3 CAD faces could not be tessellated (face 0: {cause})" in warning


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("/surfaces/0/cylinder/radius", 0, "surfaces/0/cylinder/radius must be positive"),
        ("/surfaces/0/cylinder/xAxis", [0, 1, 0], "surfaces/0/cylinder must have axes that are not zero"),
        ("/faces/0/surface", [9, 1], "faces/0/surface/0 must be an index into surfaces"),
        ("/loops/0/edges/0", [0, 0], "loops/0/edges/0 must be an index and a sense"),
        ("/edges/0/t", [0, 1e300], "edges/0/t must hold numbers no larger than"),
    ],
)
def test_damaged_solid_with_no_mesh_is_an_error(tmp_path, path, value, cause):
    cylinder(brep := Brep())
    replace_at(brep.tables, path, value)
    refused(brep.write(tmp_path), f"/extensions/{KITTYCAD}/{cause}")


def test_solid_that_no_node_shows(gltf):
    cylinder(brep := Brep())
    gltf.load(brep.write(gltf.folder, [{"name": "Nothing"}]))
    assert "CAD solids that no object uses were left out" in gltf.warnings[0]
