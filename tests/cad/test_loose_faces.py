"""Faces that were tessellated one by one, and that point any way, as those of IGES files do."""

import bmesh
import numpy as np
import pytest
from support.scenes import CUBE_FACES, CUBE_VERTICES

from polykeep.cad.editing.orientation import orient_faces
from polykeep.cad.editing.sewing import sew
from polykeep.cad.editing.stitching import close_cracks
from polykeep.cad.geometry.segments import points_near_segments
from polykeep.cad.geometry.triangles import LooseTriangles
from polykeep.cad.resumable import run_to_end

CUBE = np.array(CUBE_VERTICES, float)[CUBE_FACES]
CUBE = (CUBE - CUBE.mean(axis=(0, 1))) / np.ptp(CUBE)


def patches(quads, random, is_ball=False, noise=0.0):
    """Each quad is a face with a grid of its own and a random sense. A ball is the cube blown up."""
    parts, count = [], 0
    for face, quad in enumerate(quads):
        a, b, _, d = quad[:: random.choice([1, -1])]
        rows, columns = random.integers(6, 14, 2)
        u, v = np.mgrid[0 : 1 : rows * 1j, 0 : 1 : columns * 1j].reshape(2, -1, 1)
        points = a + u * (b - a) + v * (d - a)
        normals = np.tile(np.cross(b - a, d - a), (len(points), 1))
        if is_ball:
            points /= np.linalg.norm(points, axis=1, keepdims=True)
            normals = points * np.sign(normals[0] @ a)
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        cells = np.arange(len(points)).reshape(rows, columns)[:-1, :-1].reshape(-1, 1)
        triangles = count + np.add(cells, [0, columns, columns + 1, 0, columns + 1, 1]).reshape(-1, 3)
        points = (points + random.uniform(-noise, noise, points.shape)).astype(np.float32)
        parts.append(
            (points, normals, triangles, np.full(len(triangles), face), np.zeros(len(triangles), int))
        )
        count += len(points)
    return LooseTriangles(*map(np.concatenate, zip(*parts, strict=True)))


def sewn_shape(loose, tolerance=0.02):
    """Returns the sewn faces as a bmesh, after checking that their normals have turned with them."""
    stitched = run_to_end(close_cracks(loose, 1e-3, tolerance))
    source = sew(*orient_faces(stitched, has_reliable_senses=False), []).source
    shape = bmesh.new()
    vertices = [shape.verts.new(point) for point in source.points.tolist()]
    for triangle in source.triangles:
        shape.faces.new([vertices[corner] for corner in triangle])
    shape.normal_update()
    faces = zip(shape.faces, source.normals[::3], strict=True)
    assert sum(face.calc_area() for face, normal in faces if face.normal.dot(normal) < 0) < 1e-3
    return shape


@pytest.mark.parametrize("noise", [0, 2e-4])
@pytest.mark.parametrize(("is_ball", "volume"), [(False, 1), (True, 4 / 3 * np.pi)])
@pytest.mark.parametrize("seed", range(5))
def test_faces_close_and_face_outwards(seed, is_ball, volume, noise):
    shape = sewn_shape(patches(CUBE, np.random.default_rng(seed), is_ball, noise))
    assert all(edge.is_contiguous for edge in shape.edges)
    assert len(shape.verts) - len(shape.edges) + len(shape.faces) == 2
    assert shape.calc_volume(signed=True) == pytest.approx(volume, rel=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_cavity_faces_inwards_and_a_body_in_it_outwards(seed):
    shape = sewn_shape(patches([*CUBE, *2 * CUBE, *3 * CUBE, *CUBE + 5], np.random.default_rng(seed)))
    assert shape.calc_volume(signed=True) == pytest.approx(27 - 8 + 1 + 1)


def test_box_without_a_lid_stays_open_and_faces_outwards():
    shape = sewn_shape(patches(CUBE[1:], np.random.default_rng(0)))
    assert sum(edge.calc_length() for edge in shape.edges if edge.is_boundary) == pytest.approx(4)
    assert all(face.normal.dot(face.calc_center_median()) > 0 for face in shape.faces)


def test_sheets_close_above_each_other_stay_apart_and_as_they_point():
    loose = patches([CUBE[0], 1.01 * CUBE[0]], np.random.default_rng(1))
    result = orient_faces(run_to_end(close_cracks(loose, 1e-3, 0.02)), has_reliable_senses=False)
    assert all(np.array_equal(before, after) for before, after in zip(loose, result, strict=True))


def test_faces_with_reliable_senses_are_turned_only_where_they_disagree():
    def cube(senses):
        points = np.vstack([quad[::sense] for quad, sense in zip(CUBE, senses, strict=True)])
        triangles = np.add(np.arange(0, 24, 4)[:, None], [0, 1, 2, 0, 2, 3]).reshape(-1, 3)
        loose = LooseTriangles(points.astype(np.float32), points, triangles, np.arange(12) // 2, np.zeros(12))
        turned = orient_faces(loose, has_reliable_senses=True)
        return np.linalg.det(turned.points[turned.triangles]).sum() / 6

    assert [cube([-1] * 6), cube([-1] * 5 + [1]), cube([1] * 5 + [-1])] == pytest.approx([-1, 1, 1])


@pytest.mark.parametrize("count", [0, 1, 2, 7, 100])
def test_near_points_are_those_that_trying_every_pair_finds(count):
    from mathutils.geometry import intersect_point_line

    random = np.random.default_rng(count)
    points, (starts, ends), reaches = (
        random.random((count, 3)),
        random.random((2, 30, 3)),
        random.random(30) / 2,
    )
    expected = set()
    for row, column in np.ndindex(count, 30):
        share = np.clip(intersect_point_line(points[row], starts[column], ends[column])[1], 0, 1)
        if np.linalg.norm(starts[column] + share * (ends - starts)[column] - points[row]) <= reaches[column]:
            expected.add((row, column))
    assert sorted(zip(*points_near_segments(points, starts, ends, reaches), strict=True)) == sorted(expected)
