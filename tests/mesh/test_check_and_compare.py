"""The checker refuses, and the comparer notices, one fault at a time."""

from dataclasses import replace

import numpy as np
import pytest

from polykeep.mesh import (
    ActiveLayers,
    Attribute,
    AttributeType,
    Domain,
    MeshError,
    ShapeKey,
    VertexGroup,
    check_mesh,
    compare_meshes,
    mesh_from_polygons,
)


def ints(*values):
    return np.array(values, np.int32)


def floats(*values):
    return np.array(values, np.float32)


POINTS = floats((0, 0, 0), (1, 0, 0), (0, 1, 0))
UP = floats((0, 0, 1), (0, 0, 1), (0, 0, 1))
UV = Attribute(Domain.CORNER, AttributeType.FLOAT2, POINTS[:, :2].copy())
COUNT = Attribute(Domain.VERTEX, AttributeType.INT, ints(1, 2, 3))
GROUP = VertexGroup("G", ints(0, 2), floats(0.5, 0))
KEY = ShapeKey("Basis", POINTS)
TRIANGLE = replace(
    mesh_from_polygons("Triangle", POINTS, [0, 3], [0, 1, 2]),
    attributes={"A": UV, "B": UV, "count": COUNT},
    material_slots=["Red", None],
    vertex_groups=[GROUP],
    shape_keys=[KEY],
    custom_normals=UP,
)


def with_attribute(name, attribute):
    return {"attributes": TRIANGLE.attributes | {name: attribute}}


def tilted(degrees):
    return floats(*[(np.sin(np.radians(degrees)), 0, np.cos(np.radians(degrees)))] * 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"positions": POINTS.astype(np.float64)}, "positions: expected float32"),
        ({"positions": POINTS * floats((1,), (np.nan,), (1,))}, "vertex 1 has a position that is not finite"),
        ({"edges": ints((0, 1), (0, 2), (1, 3))}, "edge 2 names a vertex that does not exist"),
        ({"edges": ints((0, 1), (-1, 2), (1, 2))}, "edge 1 names a vertex that does not exist"),
        ({"edges": ints((0, 1), (2, 2), (1, 2))}, "edge 1 joins a vertex to itself"),
        ({"face_offsets": ints()}, "face offsets: expected"),
        ({"face_offsets": ints(1, 3)}, "faces cover corners 1 to 3"),
        ({"face_offsets": ints(0, 2, 3)}, "face 0 has fewer than three corners"),
        ({"face_offsets": ints(0, 2**31 - 1, -(2**31) + 5, -1, 3)}, "face 1 names a corner"),
        ({"corner_vertices": ints(0, 1, 3)}, "corner 2 names a vertex"),
        ({"corner_edges": ints(0, 2, 3)}, "corner 2 names an edge"),
        ({"corner_edges": ints(0, 1, 2)}, "corner 1 has an edge that does not lead to the next corner"),
        (with_attribute("position", COUNT), "cannot be named 'position'"),
        (with_attribute("sharp_face", COUNT), "'sharp_face' must be BOOLEAN on each face"),
        (with_attribute("count", replace(COUNT, domain=Domain.FACE)), r"'count': expected int32 \(1,\)"),
        (
            with_attribute("material_index", Attribute(Domain.FACE, AttributeType.INT, ints(-1))),
            "negative material",
        ),
        ({"custom_normals": UP * np.nan}, "corner 0 has a normal that is not finite"),
        ({"vertex_groups": [replace(GROUP, vertices=ints(0, 3))]}, "'G': member 1 names a vertex"),
        ({"vertex_groups": [replace(GROUP, vertices=ints(2, 2))]}, "'G': member 1 is out of order"),
        ({"vertex_groups": [replace(GROUP, weights=floats(0, np.inf))]}, "weight that is not finite"),
        ({"shape_keys": [replace(KEY, positions=POINTS[:2])]}, "shape key 'Basis': expected"),
        ({"shape_keys": [replace(KEY, relative_to=1)]}, "relative to a key that does not exist"),
        ({"shape_keys": [replace(KEY, interpolation="WILD")]}, "unknown interpolation"),
    ],
)
def test_checker_names_the_fault(change, message):
    check_mesh(TRIANGLE)
    with pytest.raises(MeshError, match=message):
        check_mesh(replace(TRIANGLE, **change))


@pytest.mark.parametrize(
    ("change", "subjects"),
    [
        ({"name": "Other"}, []),
        ({"positions": np.vstack([POINTS, POINTS])}, ["vertex count"]),
        ({"positions": np.where(POINTS == 0, np.float32(-0.0), POINTS)}, ["positions"]),
        ({"edges": TRIANGLE.edges[:, ::-1]}, ["edges"]),
        (
            {"corner_vertices": ints(1, 2, 0), "corner_edges": ints(2, 1, 0)},
            ["corner vertices", "corner edges"],
        ),
        (with_attribute("new", COUNT), ["attribute 'new'"]),
        ({"attributes": {"A": UV, "B": UV}}, ["attribute 'count'"]),
        ({"attributes": {"B": UV, "A": UV, "count": COUNT}}, ["UV map order"]),
        (with_attribute("count", replace(COUNT, domain=Domain.EDGE)), ["attribute 'count'"]),
        (with_attribute("count", replace(COUNT, values=ints(1, 2, 4))), ["attribute 'count'"]),
        (with_attribute("A", replace(UV, values=UV.values + np.float32(5e-7))), []),
        (with_attribute("A", replace(UV, values=UV.values + np.float32(2e-6))), ["attribute 'A'"]),
        ({"custom_normals": tilted(0.24)}, []),
        ({"custom_normals": tilted(0.26)}, ["custom normals"]),
        ({"custom_normals": None}, ["custom normals"]),
        ({"material_slots": ["Red"]}, ["material slots"]),
        ({"active": ActiveLayers(uv_map="B")}, ["active layers"]),
        ({"texture_space": POINTS[:2]}, ["texture space"]),
        ({"vertex_groups": []}, ["vertex groups"]),
        ({"vertex_groups": [replace(GROUP, weights=floats(0.5, 1e-9))]}, ["vertex group 'G' weights"]),
        ({"shape_keys": [replace(KEY, positions=POINTS + np.float32(2e-6))]}, ["shape key 'Basis'"]),
        ({"shape_keys": [replace(KEY, slider_max=2.0)]}, ["shape key 'Basis' slider_max"]),
    ],
)
def test_comparer_names_what_differs(change, subjects):
    assert [
        difference.subject for difference in compare_meshes(TRIANGLE, replace(TRIANGLE, **change))
    ] == subjects
