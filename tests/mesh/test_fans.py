"""Fan order against the triangles that Blender draws, and against a plain reading of the draft."""

from itertools import groupby, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mathutils import Euler
from support.scenes import OUTLINES, add_mesh
from support.strategies import add_soup, soups
from support.surface import area_vectors, drawn_triangles, moments, outline_area

from polykeep.blender.mesh.capture import read_geometry, read_triangles
from polykeep.mesh.fans import Fans, order_fans, plan_fans, polygons_from_fans


def fans_of(mesh):
    """Triangles as vertices, as if the mesh were smooth and glTF split no vertex."""
    model = read_geometry(mesh)
    plan = plan_fans(model, read_triangles(mesh))
    vertices = model.corner_vertices
    return model.positions.astype(float), order_fans(
        Fans(vertices[plan.first], vertices[plan.second], plan.starts)
    )


def runs(triangles):
    """The draft's rule: consecutive triangles with the same first vertex are one polygon."""
    return [list(run) for _, run in groupby(triangles.tolist(), key=lambda triangle: triangle[0])]


def sees_everything(outline, corner):
    points = np.roll(np.array(outline, float), -corner, axis=0)
    spokes = points[1:] - points[0]
    return (spokes[:-1, 0] * spokes[1:, 1] - spokes[:-1, 1] * spokes[1:, 0] >= 0).all()


@given(soups())
def test_fans_draw_blenders_surface_and_never_join_two_faces(soup):
    if not soup[1]:
        return
    mesh = add_soup(soup).data
    positions, triangles = fans_of(mesh)
    np.testing.assert_allclose(moments(positions[triangles]), moments(drawn_triangles(mesh)), atol=1e-4)
    face_ends = np.cumsum([len(face) - 2 for face in soup[1]])
    assert set(face_ends) <= set(np.cumsum([len(run) for run in runs(triangles)]))
    for run in runs(triangles):
        assert [triangle[1] for triangle in run[1:]] == [triangle[2] for triangle in run[:-1]]


@settings(max_examples=200)
@given(st.integers(5, 40), st.floats(0.05, 1), st.integers(0, 2**16))
def test_flat_ngon_is_one_fan_exactly_if_a_corner_sees_all_of_it(count, least_radius, seed):
    random = np.random.default_rng(seed)
    angles, radii = np.linspace(0, 2 * np.pi, count, endpoint=False), random.uniform(least_radius, 1, count)
    outline = np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])
    turn = np.array(Euler(random.uniform(0, 6, 3)).to_matrix())
    mesh = add_mesh((np.column_stack([outline, np.zeros(count)]) @ turn.T + 3).tolist(), [range(count)]).data
    positions, triangles = fans_of(mesh)
    assert (len(runs(triangles)) == 1) == any(sees_everything(outline, corner) for corner in range(count))
    areas = area_vectors(positions[triangles]) @ turn[:, 2]
    assert areas.min() > -1e-6
    assert areas.sum() == pytest.approx(outline_area(outline), rel=1e-4)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_size_does_not_decide_what_is_flat(scale):
    flat = [(x * scale, y * scale, 0) for x, y in OUTLINES["collinear"]]
    bent = [(x, y, 0.01 * scale * (index % 2)) for index, (x, y, _) in enumerate(flat)]
    assert len(runs(fans_of(add_mesh(flat, [range(8)]).data)[1])) == 1
    mesh = add_mesh(bent, [range(8)]).data
    kept = {frozenset(triangle.vertices) for triangle in mesh.loop_triangles}
    assert {frozenset(triangle) for triangle in fans_of(mesh)[1].tolist()} == kept


def test_anchors_are_found_whenever_some_choice_works():
    """Every run of four two-triangle fans over three anchors, against trying all choices."""
    for options in product(product(range(3), repeat=2), repeat=4):
        first, second = (
            np.array(
                [
                    [choices[side], 10 * fan + rim + 3, 10 * fan + rim + 4]
                    for fan, choices in enumerate(options)
                    for rim in (0, 1)
                ]
            )
            for side in (0, 1)
        )
        lengths = [len(run) for run in runs(order_fans(Fans(first, second, np.tile([True, False], 4))))]
        possible = any(np.diff(choice).all() for choice in product(*options))
        assert (lengths == [2, 2, 2, 2]) == possible
        assert {2, 4, 6, 8} <= set(np.cumsum(lengths))


@pytest.mark.parametrize(
    ("triangles", "polygons"),
    [
        ([[0, 1, 2], [0, 2, 3], [4, 5, 6]], [[0, 1, 2, 3], [4, 5, 6]]),
        ([[0, 1, 2], [0, 3, 4]], [[0, 1, 2], [0, 3, 4]]),
        ([[0, 1, 2], [0, 2, 3], [0, 3, 1]], [[0, 1, 2], [0, 2, 3], [0, 3, 1]]),
    ],
    ids=["quad then triangle", "a gap in the rim", "a closed ring"],
)
def test_reading_fans(triangles, polygons):
    offsets, corners = polygons_from_fans(np.array(triangles), np.arange(7))
    assert [part.tolist() for part in np.split(corners, offsets[1:-1])] == polygons
