"""Faces that are hard to fit, and shapes that repeat."""

import bpy
import numpy as np
import pytest
from support.addon import installed
from support.breps import area_and_volume, cad_faces, is_closed, stored_types
from support.step import StepFile

from polykeep.cad.geometry.congruence import ShapeCache

pytestmark = pytest.mark.usefixtures("open_step")
CENTRES = [(0.8 * (index % 6) - 2, 0.8 * (index // 6) - 2, 0.2) for index in range(36)]


def calls_of(monkeypatch, module_name, function_name):
    """Returns a list that grows with each call of the function."""
    module, calls = installed(module_name), []
    function = getattr(module, function_name)

    def counted(*arguments, **keywords):
        calls.append(arguments)
        return function(*arguments, **keywords)

    monkeypatch.setattr(module, function_name, counted)
    return calls


def test_slivers_that_are_a_little_bent_keep_their_area(open_step, tmp_path):
    random, file = np.random.default_rng(0), StepFile()
    outlines = [[(1, 0, 0), (1, 1e-4, 0), (0, 1e-4, -2e-6), (0, 0, -1e-6)]]
    for width in 10 ** random.uniform(-4, -2, 40):
        heights = random.integers(-2, 3, 4) * 10 ** random.uniform(-7, -5.5)
        outlines.append(np.column_stack([(1, 1, 0, 0), (0, width, width, 0), heights]))
    sheets = [file.sheet(f"Sliver {index}", outline) for index, outline in enumerate(outlines)]
    file.assembly("All", *((f"S{index}", sheet, file.frame()) for index, sheet in enumerate(sheets)))
    assert set(open_step(file.write(tmp_path / "a.stp"), scale=1000)) == {"cad-open-parts"}
    for index, outline in enumerate(outlines):
        mesh = bpy.data.objects[f"S{index}"].data
        assert area_and_volume([mesh])[0] == pytest.approx(outline[1][1], rel=0.01)
    assert stored_types(bpy.data.objects["S0"].data) != ["torus"]


def test_face_whose_grid_fails_keeps_its_triangles(open_step, tmp_path, monkeypatch):
    regrid = installed("cad.tessellation.regrid")
    make_chart = regrid.make_chart

    def fail_on_large_balls(surface, *arguments):
        if surface.radius > 0.0015:
            raise ZeroDivisionError
        return make_chart(surface, *arguments)

    file = StepFile()
    balls = [(f"R{radius}", file.balls("Ball", [(0, 0, 0)], radius), file.frame()) for radius in (1, 2)]
    file.assembly("Both", *balls)
    monkeypatch.setattr(regrid, "make_chart", fail_on_large_balls)
    assert open_step(file.write(tmp_path / "a.stp")) == {}
    small, large = (bpy.data.objects[name].data for name in ("R1", "R2"))
    assert len(small.polygons) == 24 * 12 != len(large.polygons)
    assert is_closed(large) and area_and_volume([large])[0] == pytest.approx(4 * np.pi * 0.002**2, rel=0.05)


def test_face_whose_fit_fails_costs_the_others_nothing(open_step, tmp_path, monkeypatch):
    recognition = installed("cad.editing.recognition")
    fit_all = recognition._fit_all

    def fail_on_the_third_face(face_points, *arguments):
        if 2 in face_points.faces:
            raise np.linalg.LinAlgError
        return fit_all(face_points, *arguments)

    # Of a part with several colours, the converter gives no surfaces but those of the first.
    file = StepFile()
    file.prism("Painted", [(0, 0), (1, 0), (1, 2), (0, 2)], 3, [(1, 0, 0), (0, 1, 0), *[(0, 0, 1)] * 4])
    monkeypatch.setattr(recognition, "_fit_all", fail_on_the_third_face)
    assert open_step(file.write(tmp_path / "a.stp")) == {}
    (mesh,) = bpy.data.meshes
    assert is_closed(mesh) and stored_types(mesh) == ["plane"] * 2 + ["other"] + ["plane"] * 3


@pytest.mark.parametrize("is_one_part", [True, False])
def test_equal_balls_are_built_a_few_times_and_each_is_in_its_place(
    open_step, tmp_path, monkeypatch, is_one_part
):
    file = StepFile()
    if is_one_part:
        file.balls("Balls", CENTRES, 0.25, cut=0.15)
    else:
        balls = [
            file.balls(f"Ball {index}", [centre], 0.25, cut=0.15) for index, centre in enumerate(CENTRES)
        ]
        file.assembly("Board", *((str(index), ball, file.frame()) for index, ball in enumerate(balls)))
    fills = calls_of(monkeypatch, "cad.tessellation.regrid", "_fill_face")
    assert open_step(file.write(tmp_path / "a.stp"), scale=1000) == {}
    # The converter cuts equal balls into triangles in a few different ways.
    assert 1 <= len(fills) <= 6
    found = []
    for mesh in bpy.data.meshes:
        assert is_closed(mesh) and (is_one_part or mesh.name.startswith("Ball "))
        surfaces, faces = installed("blender.cad.storage").load_cad_data(mesh).surfaces, cad_faces(mesh)
        centres = {face: surfaces[face].frame.origin for face in faces if hasattr(surfaces[face], "radius")}
        found += centres.values()
        for polygon, face in zip(mesh.polygons, faces, strict=True):
            if face in centres:
                spoke = np.array(mesh.vertices[polygon.vertices[0]].co) - centres[face]
                assert np.abs(spoke / 0.25 - mesh.corner_normals[polygon.loop_start].vector).max() < 1e-3
    assert sorted(np.round(found, 4).tolist()) == sorted(np.round(CENTRES, 4).tolist())


def test_equal_parts_keep_their_own_names_and_colours(open_step, tmp_path, monkeypatch):
    file, wedge = StepFile(), np.array([(0, 0), (5, 0), (0, 3)])
    turned = wedge @ [[0, 1], [-1, 0]] + 10
    parts = {"Red": (wedge, (1, 0, 0)), "Blue": (turned, (0, 0, 1))}
    products = [file.prism(name, outline, 2, [color] * 5) for name, (outline, color) in parts.items()]
    file.assembly("Both", *((str(index), part, file.frame()) for index, part in enumerate(products)))
    builds = calls_of(monkeypatch, "formats.step.parts", "make_editable")
    open_step(file.write(tmp_path / "a.stp"), scale=1000)
    assert len(builds) == 1
    for name, (outline, color) in parts.items():
        mesh = bpy.data.meshes[name]
        assert mesh.materials.keys() == ["CAD #" + bytes(255 * part for part in color).hex().upper()]
        assert {tuple(np.round(vertex.co[:2], 4)) for vertex in mesh.vertices} == set(
            map(tuple, outline.round(4))
        )
        for face in mesh.polygons:
            assert mesh.corner_normals[face.loop_start].vector.dot(face.normal) > 0.9999


def test_mirrored_and_slightly_changed_shapes_are_not_equal():
    random, cache = np.random.default_rng(0), ShapeCache()
    points = random.normal(size=(20, 3))
    cache.add("key", points, "result")
    rotation = np.linalg.qr(random.normal(size=(3, 3)))[0]
    moved = points @ (rotation * np.linalg.det(rotation)) + 5
    result, motion = cache.find("key", moved)
    assert result == "result" and np.allclose(motion.points(points), moved)
    dented = moved.copy()
    dented[7] += 1e-4
    assert [cache.find("key", -moved), cache.find("key", dented), cache.find("other", moved)] == [None] * 3
