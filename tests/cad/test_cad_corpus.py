"""CAD files from Zoo, Khronos and cascadio."""

import json
from collections import Counter

import bpy
import harness
import pytest
from support.addon import addon_disabled
from support.breps import KITTYCAD, TM, area_and_volume, cad_faces, is_closed, resolved, stored_types
from support.cad_schemas import check_kittycad
from support.corpus import corpus_files
from support.gltf import GltfFile

SOLID_FILES = corpus_files("kittycad/*")
INCOMPLETE = ("zoo_fewer_primitives_than_faces", "zoo_sphere_2025")
# It has two faces back to back, with nothing between them.
NOT_MANIFOLD = "zoo_washer_closed_edges"
FACE_TYPES = {
    "featuretype": (1, {"plane": 49, "cylinder": 46, "other": 1}),
    "colored": (1, {"plane": 10, "cylinder": 4, "cone": 2, "torus": 4}),
    "multibody": (6, {"plane": 289, "cylinder": 21}),
    "material": (1, {"plane": 6}),
    "microstrip": (1, {"plane": 11}),
}


def assert_every_face_is_there(path):
    for mesh in bpy.data.meshes:
        assert is_closed(mesh, manifold=path.stem != NOT_MANIFOLD) or path.stem == "microstrip"  # sheets
        assert set(cad_faces(mesh)) == set(range(len(stored_types(mesh))))


def without_meshes(path, folder):
    """Through the text, which alone has the sign of -0."""
    text = json.dumps(GltfFile(path).json) if path.suffix == ".glb" else path.read_text()
    document = json.loads(text, parse_int=lambda digits: -0.0 if digits == "-0" else int(digits))
    tables = document["extensions"][KITTYCAD]
    for obj in (*document["nodes"], *tables.get("solids", ()), *tables.get("breps", ())):
        obj.pop("mesh", None)
    kept = {key: document[key] for key in ("asset", "extensions", "extensionsUsed", "nodes", "scenes")}
    (folder / "bare.gltf").write_text(
        json.dumps(kept | {"extensionsRequired": [KITTYCAD]}).replace("-0.0,", "-0,").replace("-0.0]", "-0]")
    )
    return folder / "bare.gltf"


@pytest.mark.parametrize("path", SOLID_FILES)
def test_solid_with_and_without_its_mesh(gltf, path):
    gltf.load(path)
    assert_every_face_is_there(path)
    assert ["tessellated anew" in warning for warning in gltf.warnings] == [True] * (
        path.stem == INCOMPLETE[0]
    )
    own = area_and_volume(bpy.data.meshes)
    if path.stem not in INCOMPLETE:
        with addon_disabled():
            harness.clear_scene()
            bpy.ops.import_scene.gltf(filepath=str(path))
        assert own == pytest.approx(area_and_volume(bpy.data.meshes), rel=1e-3)

    gltf.load(without_meshes(path, gltf.folder))
    assert_every_face_is_there(path)
    assert (area_and_volume(bpy.data.meshes), gltf.warnings) == (pytest.approx(own, rel=0.02), [])
    assert own[1] > 0


@pytest.mark.parametrize("path", SOLID_FILES)
def test_unedited_solid_is_written_back_exactly(gltf, path):
    gltf.load(path)
    before, theirs = area_and_volume(bpy.data.meshes), GltfFile(path).json["extensions"][KITTYCAD]
    file = gltf.export(export_cad_solids="ONLY")
    ours = file.json["extensions"][KITTYCAD]
    check_kittycad(ours)
    if "curves3D" in theirs:
        assert [resolved(ours, n) for n in range(len(ours["solids"]))] == [
            resolved(theirs, n) for n in range(len(theirs["solids"]))
        ]
    gltf.load(file.path)
    assert_every_face_is_there(path)
    assert area_and_volume(bpy.data.meshes) == pytest.approx(before, rel=0.02)


@pytest.mark.parametrize("path", corpus_files("tm_brep/*.glb"))
def test_faces_from_cascadio(gltf, path):
    gltf.load(path, cad_keep_triangles=True)
    drawn = area_and_volume(bpy.data.meshes)
    gltf.load(path)
    assert_every_face_is_there(path)
    types = Counter(kind for mesh in bpy.data.meshes for kind in stored_types(mesh))
    assert (len(bpy.data.meshes), types) == FACE_TYPES[path.stem]
    assert sum(obj.type == "MESH" for obj in bpy.data.objects) == (10 if path.stem == "multibody" else 1)
    assert ["not closed" in warning for warning in gltf.warnings] == [True] * (path.stem == "microstrip")
    assert area_and_volume(bpy.data.meshes) == pytest.approx(drawn, rel=1e-4)
    for mesh in bpy.data.meshes:
        kinds = stored_types(mesh)
        assert all(count <= 2 for face, count in Counter(cad_faces(mesh)).items() if kinds[face] == "plane")

    file = gltf.export("FANS", export_cad_faces=True)
    written = [mesh["primitives"][0]["extensions"][TM]["faces"] for mesh in file.json["meshes"]]
    assert Counter(face["type"] for faces in written for face in faces) == types
    assert "cad-refitted" not in gltf.losses
