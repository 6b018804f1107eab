"""Bodies and sheets that touch, and surfaces that a file does not define."""

from collections import Counter

import bpy
import numpy as np
import pytest
from support.breps import TM, area_and_volume, cad_faces, is_closed, sides_of, stored_types
from support.other_writer import OtherFile
from support.scenes import CUBE_FACES, CUBE_VERTICES

from polykeep.cad.editing.recognition import recognise_surfaces
from polykeep.cad.editing.sewing import count_open_edges, sew
from polykeep.cad.geometry.surfaces import Unknown
from polykeep.cad.geometry.triangles import CadTriangles

CUBE = np.array(CUBE_VERTICES, float)[CUBE_FACES]
SIDE = np.ptp(CUBE)


def load_quads(gltf, quads):
    """Each quad is a CAD face with vertices of its own."""
    file, points = OtherFile(TM), np.reshape(quads, (-1, 3))
    faces = np.arange(len(points)).reshape(-1, 4)
    extension = {"faceIndices": file.accessor(np.repeat(range(len(faces)), 2), "uint8")}
    file.draw(faces.tolist(), extension, points.tolist())
    gltf.load(file.write(gltf.folder))
    mesh = bpy.data.meshes["Shape"]
    assert len({frozenset(face.vertices) for face in mesh.polygons}) == len(mesh.polygons) == len(faces)
    assert max(sides_of(mesh).values()) == 1
    return mesh


@pytest.mark.parametrize("step", [(0, 0, 0), (1, 0, 0), (1, 1, 0)])
def test_bodies_that_touch_stay_closed_and_apart(gltf, step):
    mesh = load_quads(gltf, [*CUBE, *CUBE + SIDE * np.array(step)])
    assert (is_closed(mesh), len(mesh.vertices), gltf.warnings) == (True, 16, [])
    assert area_and_volume([mesh])[1] == pytest.approx(2 * SIDE**3)


@pytest.mark.parametrize("sheet", [CUBE[0], CUBE[0, ::-1], CUBE[0, [2, 1, 0, 3]]])
def test_sheet_on_another_or_on_a_solid_stays_apart_and_is_named(gltf, sheet):
    assert len(load_quads(gltf, [CUBE[0], sheet]).vertices) == 8
    for quads in ([sheet, *CUBE], [*CUBE, sheet]):
        mesh = load_quads(gltf, quads)
        assert len(mesh.vertices) == 12
        assert [
            "not closed" in warning and "Shape (4 open edges)" in warning for warning in gltf.warnings
        ] == [True]


@pytest.mark.parametrize("seed", range(5))
def test_any_heap_of_faces_has_no_doubles_and_no_branched_edges(gltf, seed):
    random = np.random.default_rng(seed)
    quads = CUBE[random.integers(6, size=40)] + SIDE * random.integers(2, size=(40, 1, 3))
    mesh = load_quads(gltf, [quad[:: random.choice([1, -1])] for quad in quads])
    assert max(Counter(key for face in mesh.polygons for key in face.edge_keys).values()) <= 2


@pytest.mark.parametrize("lacks_a_face", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_sewing_opens_no_edge_of_stacked_bodies_in_any_order(seed, lacks_a_face):
    random = np.random.default_rng(seed)
    cells = np.unique(random.integers(3, size=(12, 3)), axis=0)
    quads = random.permutation((CUBE + SIDE * cells[:, None, None]).reshape(-1, 4, 3))[int(lacks_a_face) :]
    points = quads.reshape(-1, 3).astype(np.float32)
    triangles = (np.arange(0, len(points), 4)[:, None] + [0, 1, 2, 0, 2, 3]).reshape(-1, 3)
    faces = np.arange(len(triangles)) // 2
    sewn = sew(points, points, triangles, faces, 0 * faces, [])
    assert count_open_edges(sewn.source.triangles) == sewn.open_edges == 4 * lacks_a_face
    assert len(sewn.source.points) == 8 * len(cells)


def test_untagged_primitives_get_a_face_for_each_island(gltf):
    file = OtherFile(TM)
    file.draw([[0, 1, 2, 3]], {"faceIndices": file.accessor([0, 0], "uint8")}, CUBE[0].tolist(), material=0)
    file.draw(np.arange(20).reshape(5, 4).tolist(), {}, CUBE[1:].reshape(-1, 3).tolist(), material=1)
    del file.primitives[1]["extensions"]
    gltf.load(file.write(gltf.folder))
    mesh = bpy.data.meshes["Shape"]
    assert (cad_faces(mesh), stored_types(mesh), is_closed(mesh)) == (list(range(6)), ["plane"] * 6, True)


# Each gives, along its profile, the radius, the height and the slope of the normal.
PROFILES = {
    "Cylinder": (lambda t: (2 + 0 * t, t, 0 * t), {"radius": 2}),
    "Cone": (lambda t: (1 + t * np.tan(0.4), t, -0.4 + 0 * t), {"half_angle": 0.4}),
    "Sphere": (lambda t: (2 * np.cos(t), 2 * np.sin(t), t), {"radius": 2}),
    "Torus": (lambda t: (3 + np.cos(t), np.sin(t), t), {"major_radius": 3, "minor_radius": 1}),
    "Unknown": (lambda t: (1 + t**3, t, -np.arctan(3 * t**2)), {}),
}


@pytest.mark.parametrize("kind", PROFILES)
def test_surface_is_recognised_at_any_size_and_place(kind):
    random, (profile, sizes) = np.random.default_rng(1), PROFILES[kind]
    cells = np.arange(81).reshape(9, 9)[:-1, :-1].reshape(-1, 1, 1)
    for scale in 10.0 ** np.arange(-4, 4):
        u, v = np.repeat(np.linspace(0, random.uniform(1, 5), 9), 9), np.tile(np.linspace(0, 1.2, 9), 9)
        (radii, heights, slopes), turn = profile(v), np.linalg.qr(random.normal(size=(3, 3)))[0]
        turn *= np.linalg.det(turn)
        points, normals = (
            np.column_stack([out * np.cos(u), out * np.sin(u), up]) @ turn
            for out, up in ((radii, heights), (np.cos(slopes), np.sin(slopes)))
        )
        sense, points = random.choice([1, -1]), (scale * (points + random.normal(size=3))).astype(np.float32)
        triangles = (cells + np.array([[0, 9, 10], [0, 10, 1]])).reshape(-1, 3)[:, ::sense]
        faces, seams = np.zeros(len(triangles), int), np.empty((0, 2), int)
        source = CadTriangles(
            points, triangles, faces, [Unknown()], seams, faces, sense * normals[triangles.ravel()]
        )
        (found,) = recognise_surfaces(source)
        assert type(found).__name__ == kind
        for name, size in sizes.items():
            assert getattr(found, name) == pytest.approx(size * (1 if "angle" in name else scale), rel=1e-4)
