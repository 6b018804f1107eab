"""TM_brep_faces as the draft and cascadio write it."""

import bpy
import numpy as np
import pytest
from support.breps import TM, cad_faces, is_closed, stored_types
from support.other_writer import OtherFile
from support.scenes import CUBE_FACES, CUBE_VERTICES, add_cube

import polykeep
from polykeep.blender.cad.storage import load_cad_data
from polykeep.cad.geometry.frame import Similarity
from polykeep.formats.gltf.brep.tm_faces import write_surface

AXIS = {"axis": [0, 1, 0]}


def cube(indices, dtype="uint8", **members):
    file = OtherFile(TM)
    file.draw(CUBE_FACES, {"faceIndices": file.accessor(indices, dtype)} | members, CUBE_VERTICES)
    return file


def load(gltf, file, **options):
    gltf.load(file.write(gltf.folder), **options)
    return bpy.data.meshes["Shape"]


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "uint32"])
def test_no_faces_array_and_unmapped_triangles(gltf, dtype):
    mesh = load(gltf, cube(np.repeat([0, 1, 2, 3, 9, np.iinfo(dtype).max], 2), dtype))
    assert (cad_faces(mesh), is_closed(mesh), gltf.warnings) == ([0, 1, 2, 3, 9, -1, -1], True, [])
    assert (sum(edge.use_edge_sharp for edge in mesh.edges), len(mesh.uv_layers)) == (12, 1)


def test_every_type_in_both_spellings_is_written_back_in_the_drafts(gltf):
    file = cube(np.repeat(range(6), 2))
    spline = {
        "type": "bspline",
        "controlPoints": file.accessor([(x, y, 0, 1 + x) for x in (0, 1) for y in (0, 1, 2)]),
        **{"controlPointsU": 2, "controlPointsV": 3, "degreeU": 1, "degreeV": 2},
        **{"knotsU": file.accessor([0, 0, 1, 1]), "knotsV": file.accessor([0, 0, 0, 1, 1, 1])},
    }
    cone, torus = {"type": "cone", "apex": [1, 2, 3]} | AXIS, {"type": "torus", "center": [1, 2, 3]} | AXIS
    faces = [
        {"type": "plane", "origin": [1, 2, 3], "normal": [0, 0, 1]},
        {"type": "cylinder", "origin": [1, 2, 3], "radius": 2} | AXIS,
        cone | {"halfAngle": 0.5},
        {"type": "sphere", "center": [1, 2, 3], "radius": 2},
        torus | {"majorRadius": 3, "minorRadius": 1},
        {"type": "other", "surfaceType": "offset"},
    ]
    others = [
        cone | {"semi_angle": 0.5},
        cone | {"half_angle": 0.5},
        torus | {"major_radius": 3, "minor_radius": 1},
        None,
    ]
    file.primitives[0]["extensions"][TM]["faces"] = [*faces, *others, spline]
    mesh = load(gltf, file)
    assert stored_types(mesh)[6:] == ["cone", "cone", "torus", "other", "nurbs"]

    y_up = Similarity(np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]]))
    *written, nurbs = (
        write_surface(surface.moved(y_up), np.ndarray.tolist) for surface in load_cad_data(mesh).surfaces
    )
    assert written == [*faces, faces[2], faces[2], faces[4], {"type": "other"}]
    assert nurbs == spline | {
        "controlPoints": [[x, y, 0, 1 + x] for x in (0, 1) for y in (0, 1, 2)],
        "knotsU": [0, 0, 1, 1],
        "knotsV": [0, 0, 0, 1, 1, 1],
    }


def test_each_primitive_numbers_its_own_faces(gltf):
    file = OtherFile(TM)
    for material, kind in enumerate(("left", "right")):
        faces = [{"type": "other", "surfaceType": kind}] * 3
        extension = {"faceIndices": file.accessor([0, 0, 1, 1, 2, 2], "uint8"), "faces": faces}
        file.draw(CUBE_FACES[3 * material :][:3], extension, CUBE_VERTICES, material=material)
    mesh = load(gltf, file)
    assert (cad_faces(mesh), is_closed(mesh)) == (list(range(6)), True)
    assert [mesh.materials[face.material_index].name for face in mesh.polygons] == ["Red"] * 3 + ["Green"] * 3


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        (cube([0] * 11), "faceIndices must be an accessor of 12 unsigned integers"),
        (cube([1] * 12, faces=[None]), "faceIndices must hold indices from 0 and below 1, not 1"),
        (cube([0] * 12, faces=[{"type": "sphere", "center": [0, 0, 0]}]), "faces/0/radius is missing"),
    ],
)
def test_damaged_faces_fall_back_to_triangles(gltf, file, cause):
    assert len(load(gltf, file).polygons) == 12
    assert cause in gltf.warnings[0]


def test_both_readers_keep_the_polygons_beside_a_damaged_face(gltf):
    add_cube()
    file = gltf.export(export_cad_faces=True)
    file.primitives()[0]["extensions"][TM]["faces"][0]["normal"] = [0, 0, 0]
    file.save()
    gltf.load(file.path)
    with pytest.warns(UserWarning, match="Damaged CAD data") as caught:
        (mesh,) = polykeep.read(file.path)
    assert (
        mesh.face_sizes.tolist()
        == [len(face.vertices) for face in bpy.data.meshes["Cube"].polygons]
        == [4] * 6
    )
    assert gltf.warnings == [f"scene.glb: {warning.message}" for warning in caught]
