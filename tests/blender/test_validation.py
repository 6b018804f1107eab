"""The quick test for a valid mesh, against Blender's own validation."""

import numpy as np
import pytest
from hypothesis import given, settings
from support.scenes import add_attribute, add_cube, add_uv_map
from support.strategies import add_soup, soups

from polykeep.blender.mesh.validation import certainly_valid_objects, repair_copy
from polykeep.mesh import mesh_from_polygons
from polykeep.mesh.doubles import has_doubled_edges, has_face_with_repeated_vertex


def is_plainly_valid(obj):
    return list(certainly_valid_objects([obj])) == [obj]


@settings(max_examples=300)
@given(soups())
def test_agrees_with_blender_on_random_faces(soup):
    obj = add_soup(soup)
    # Some releases accept two faces on the same vertices if they are in another order.
    is_doubled = len({frozenset(face) for face in soup[1]}) < len(soup[1])
    assert is_plainly_valid(obj) == (not (is_doubled or repair_copy(obj.data.copy())))


def double_an_edge(obj):
    obj.data.edges.add(1)
    obj.data.edges[-1].vertices = tuple(obj.data.edges[0].vertices)[::-1]


def weigh_too_much(obj):
    obj.vertex_groups.new().add([0], 1, "REPLACE")
    obj.data.vertices[0].groups.foreach_set("weight", np.float32([2]))


def spoil_a_uv(obj):
    add_uv_map(obj.data, "UV")
    obj.data.attributes["UV"].data.foreach_set("vector", np.full(48, np.nan, np.float32))


@pytest.mark.parametrize(
    "spoil",
    [
        double_an_edge,
        weigh_too_much,
        spoil_a_uv,
        lambda obj: add_attribute(obj.data, "material_index", "INT", "FACE", [-1]),
        lambda obj: setattr(obj.data.loops[0], "edge_index", obj.data.loops[2].edge_index),
    ],
)
def test_sees_what_blender_repairs(spoil):
    obj = add_cube()
    assert is_plainly_valid(obj)
    spoil(obj)
    assert (is_plainly_valid(obj), repair_copy(obj.data.copy())) == (False, True)


def test_a_batch_hides_no_index_that_reaches_into_the_next_mesh():
    cubes = [add_cube(name) for name in "ABC"]
    assert list(certainly_valid_objects(cubes)) == cubes
    cubes[0].data.edges.add(1)
    cubes[0].data.attributes[".edge_verts"].data[-1].value = (0, 9)
    assert cubes[0] not in certainly_valid_objects(cubes)


@pytest.mark.parametrize(
    ("face", "repeats"),
    [([0, 1, 0, 2], True), ([1, 0, 2, 0], True), ([0, 1, 2, 3, 1, 4], True), ([0, 1, 2, 3, 4], False)],
)
def test_vertex_met_twice(face, repeats):
    mesh = mesh_from_polygons("", np.zeros((5, 3)), [0, 3, 3 + len(face)], [2, 0, 1, *face])
    assert has_face_with_repeated_vertex(mesh) == repeats


def test_one_doubled_edge_is_found_wherever_it_is():
    pairs = np.unique(np.sort(np.random.default_rng(0).choice(10**4, (400, 2), replace=False)), axis=0)
    mesh = mesh_from_polygons("", np.zeros((10**4, 3)), [0], [], pairs)
    edges = mesh.edges
    assert not has_doubled_edges(mesh)
    for edge in edges:
        mesh.edges = np.vstack([edge[::-1], edges])
        assert has_doubled_edges(mesh)
