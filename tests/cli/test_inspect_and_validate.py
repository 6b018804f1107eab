"""`polykeep inspect` and `polykeep validate`, which have to work with no Blender."""

import bpy
import pytest
from support.command import WITHOUT_BLENDER, run
from support.corpus import corpus_files
from support.documents import Document
from support.gltf import ALL_LAYOUTS
from support.scenes import add_cube, add_mesh

from polykeep.files import find_faults
from polykeep.scene.losses import Losses


def faults_of(path):
    return {fault.path: fault.problem for fault in find_faults(path, False, Losses())}


def test_inspect_counts(gltf, g4mf):
    """A pentagon and two triangles on one edge, and a loose edge."""
    points = [(0, 0, 0), (1, 0, 0), (2, 1, 0), (1, 2, 0), (0, 1, 0), (0, 0, 1), (0, -1, 0), (5, 5, 5)]
    mesh = add_mesh(points, [(0, 1, 2, 3, 4), (1, 0, 5), (1, 0, 6)], [(6, 7)], name="Fin").data
    mesh.attributes.new("heat", "FLOAT", "EDGE")
    paths = [g4mf.export().path, gltf.export().path]
    expected = {"vertices": 8, "edges": 10, "faces": 3, "triangles": 2, "quads": 0, "ngons": 1}
    expected |= {"boundary_edges": 8, "loose_edges": 1, "non_manifold_edges": 1}
    files = run("inspect", *paths, "--json", start=WITHOUT_BLENDER).files
    for (facts,) in (file["meshes"] for file in files):
        assert {key: facts[key] for key in expected} == expected
        assert {"name": "heat", "domain": "edge", "type": "FLOAT"} in facts["attributes"]
    text = run("inspect", paths[1], start=WITHOUT_BLENDER).out
    assert len(files) == 2
    assert "boundary edges 8, loose edges 1, non-manifold edges 1" in text


def test_inspect_cad_surfaces(gltf):
    bpy.ops.mesh.primitive_cylinder_add()
    path = gltf.export(export_cad_faces=True, export_cad_solids="WITH_MESH").path
    (file,) = run("inspect", path, "--json", start=WITHOUT_BLENDER).files
    assert file["meshes"][0]["cad_surfaces"] == {"plane": 2, "cylinder": 1}
    assert file["solids"][0]["cad_surfaces"] == {"plane": 34}


def test_bad_file_does_not_stop_the_rest(gltf, tmp_path):
    add_cube()
    gltf.export()
    (tmp_path / "bad.g4b").write_text("[]")
    outcome = run("inspect", tmp_path, start=WITHOUT_BLENDER)
    assert (outcome.code, outcome.err) == (
        3,
        f"polykeep: {tmp_path / 'bad.g4b'}: its JSON must be an object\n",
    )
    assert "quads 6" in outcome.out
    outcome = run("validate", tmp_path, start=WITHOUT_BLENDER)
    assert (outcome.code, outcome.out.splitlines()[1:]) == (
        1,
        ["  its JSON must be an object", f"{tmp_path / 'scene.glb'}: valid"],
    )


def test_our_own_files_are_valid(example, gltf, each_g4mf, hsf):
    paths = [gltf.export(layout, f"{layout}.glb").path for layout in ALL_LAYOUTS]
    bpy.ops.export_scene.hsf(filepath=str(hsf.folder / "scene.hsf"))
    assert [faults_of(path) for path in (*paths, each_g4mf.export().path, hsf.folder / "scene.hsf")] == [
        {}
    ] * 7


def test_every_fault_of_a_gltf_file(example, gltf):
    file = gltf.export()
    file.json["nodes"][0]["mesh"] = 99
    file.json["nodes"][1]["scale"] = [1, 1]
    file.json["materials"][0]["alphaCutoff"] = "half"
    accessor = file.primitives(0)[0]["attributes"]["NORMAL"]
    file.json["accessors"][accessor]["count"] = 10**6
    file.extension(1)["faces"]["count"] += 1
    file.save()
    outcome = run("validate", file.path, "--json", start=WITHOUT_BLENDER)
    assert outcome.code == 1
    assert [fault["json_path"] for fault in outcome.files[0]["faults"]] == [
        "/nodes/0/mesh",
        "/nodes/1/scale",
        "/materials/0/alphaCutoff",
        f"/accessors/{accessor}",
        "/meshes/1/primitives/0/extensions/EXT_bmesh_encoding/faces/offsets",
    ]


@pytest.mark.parametrize(
    ("member", "column", "problem"),
    [
        ("loops/topology", 4, "must have a prev that is the reverse of next"),
        ("loops/topology", 5, "must have a radial_"),
        ("loops/topology", 6, "must have a radial_prev that is the reverse of radial_next"),
        ("vertices/edges", 0, "must agree with the edges and loops"),
        ("edges/faces", 0, "must agree with the edges and loops"),
        ("faces/edges", 0, "must agree with the edges and loops"),
        ("faces/loops", 0, "must agree with the edges and loops"),
        ("edges/manifold", 0, "must say whether two faces meet"),
    ],
)
def test_members_that_an_import_never_reads(gltf, member, column, problem):
    add_cube()
    file = gltf.export()
    extension = file.extension()
    del extension["extras"]["polykeep"]["checksums"]
    section, key = member.split("/")
    values = file.view(extension[section][key]).copy()
    values[column] = 0 if key == "manifold" else 9 if values[column] != 9 else 8
    file.overwrite(extension[section][key], values)
    file.save()
    assert faults_of(file.path)[f"/meshes/0/primitives/0/extensions/EXT_bmesh_encoding/{member}"].startswith(
        problem
    )


def test_links_of_the_json_layout(gltf):
    add_cube()
    file = gltf.export("JSON")
    file.extension()["loops"][0]["prev"] = 999
    file.extension()["edges"][2]["manifold"] = False
    file.save()
    assert [path.partition("encoding/")[2] for path in faults_of(file.path)] == [
        "loops/*/prev",
        "edges/*/manifold",
    ]


def test_every_fault_of_a_g4mf_file(tmp_path):
    document = Document()
    document.mesh(document.polygon_surface(), {"edges": document.add([(0, 9)])}, name="a.b")
    document.mesh({"simplexes": 99})
    document.nodes({"mesh": 0, "scale": [-1]}, {"mesh": 7}, {"camera": {"fov": 9}})
    document.add([1], named="uint7")
    assert sorted(faults_of(document.write(tmp_path))) == [
        f"/accessors/{len(document.json['accessors']) - 1}/componentType",
        "/meshes/0/name",
        "/meshes/0/surfaces/1/edges",
        "/meshes/1/surfaces/0/simplexes",
        "/nodes/1/scale",
        "/nodes/2/mesh",
        "/nodes/3/camera/fov",
    ]


@pytest.mark.parametrize(
    "path", corpus_files("fb_ngon/*.gl*", "tm_brep/*.glb", "kittycad/*.gl*", "hsf/*.hsf")
)
def test_other_programs_files_are_valid(path):
    """But for one with an empty mesh and buffer, which the Khronos validator refuses too."""
    is_empty = path.name == "zoo_sphere_2025.gltf"
    assert set(faults_of(path)) == ({"/buffers/0/byteLength", "/meshes/0/primitives"} if is_empty else set())
