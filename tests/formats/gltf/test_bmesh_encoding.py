"""The exact JSON and bytes of one triangle, written out from the draft."""

import json
from dataclasses import replace

import numpy as np
import pytest

from polykeep.formats.gltf.bmesh_encoding import Layout, write_extension
from polykeep.formats.gltf.record import MeshRecord
from polykeep.formats.gltf.storage import ViewBuffer, read_array
from polykeep.mesh import Attribute, AttributeType, Domain, mesh_from_polygons
from polykeep.storage.json_tree import FormatError, JsonNode
from polykeep.storage.packing import to_json_lists

TRIANGLE = replace(
    mesh_from_polygons("Triangle", [(1, 2, 3), (2, 2, 3), (1, 3, 3)], [0, 3], [0, 1, 2]),
    attributes={
        "Map": Attribute(Domain.CORNER, AttributeType.FLOAT2, np.float32([(0, 0), (1, 0), (0, 0.25)])),
        "crease_edge": Attribute(Domain.EDGE, AttributeType.FLOAT, np.float32([0.1, 0, 1])),
    },
)
EXTRAS = {
    "polykeep": {
        "version": 1,
        "name": "Triangle",
        "attributes": [
            {"name": "Map", "domain": "loops", "type": "FLOAT2", "key": "TEXCOORD_0"},
            {"name": "crease_edge", "domain": "edges", "type": "FLOAT", "key": "_CREASE"},
        ],
    }
}
COMPACT = {
    "vertices": {"count": 3, "positions": [1, 3, -2, 2, 3, -2, 1, 3, -3]},
    "edges": {"count": 3, "vertices": [0, 1, 0, 2, 1, 2], "attributes": {"_CREASE": [np.float32(0.1), 0, 1]}},
    "loops": {
        "count": 3,
        "topology": [0, 0, 0, 1, 2, 0, 0, 1, 2, 0, 2, 0, 1, 1, 2, 1, 0, 0, 1, 2, 2],
        "attributes": {"TEXCOORD_0": [0, 1, 1, 1, 0, 0.75]},
    },
    "faces": {"count": 1, "vertices": [0, 1, 2], "offsets": [0, 3]},
    "extras": EXTRAS,
}


def written(layout, mesh=TRIANGLE):
    """With each view's values in place of its index."""
    return write_extension(MeshRecord(mesh), layout, True, lambda array: array.ravel().tolist())


def test_compact_layout():
    assert written(Layout.COMPACT) == COMPACT


def test_full_layout():
    assert written(Layout.FULL) == COMPACT | {
        "vertices": COMPACT["vertices"] | {"edges": [0, 1, 0, 2, 1, 2]},
        "edges": COMPACT["edges"] | {"faces": [0, 0, 0], "manifold": [0, 0, 0]},
        "faces": COMPACT["faces"]
        | {"edges": [0, 2, 1], "loops": [0, 1, 2], "offsets": [0, 0, 0], "normals": [0, 1, 0]},
    }


def test_json_layout():
    extension = written(Layout.JSON)
    assert extension["vertices"][2] == {"id": 2, "position": [1, 3, -3], "edges": [1, 2]}
    assert extension["edges"][0] == {
        "id": 0,
        "vertices": [0, 1],
        "faces": [0],
        "manifold": False,
        "attributes": {"_CREASE": 0.1},
    }
    links = {"vertex": 2, "edge": 1, "face": 0, "next": 0, "prev": 1, "radial_next": 2, "radial_prev": 2}
    assert extension["loops"][2] == {"id": 2, **links, "attributes": {"TEXCOORD_0": [0, 0.75]}}
    assert extension["faces"] == [
        {"id": 0, "vertices": [0, 1, 2], "edges": [0, 2, 1], "loops": [0, 1, 2], "normal": [0, 1, 0]}
    ]
    assert extension["extras"] == EXTRAS


def test_keys_follow_the_schema_and_stay_apart():
    flag = Attribute(Domain.EDGE, AttributeType.BOOLEAN, np.ones(3, bool))
    names = ["my flag", "My Flag", "2nd", "重み", "ö", "crease", "smooth"]
    keys = written(Layout.COMPACT, replace(TRIANGLE, attributes=dict.fromkeys(names, flag)))["edges"][
        "attributes"
    ]
    assert list(keys) == [
        "_MY_FLAG",
        "_MY_FLAG_1",
        "_ATTRIBUTE_2ND",
        "_ATTRIBUTE",
        "_ATTRIBUTE_1",
        "_CREASE_1",
        "_SMOOTH_1",
    ]


def test_views_are_aligned_shared_and_never_empty():
    buffer = ViewBuffer()
    references = [
        buffer.store(array) for array in (np.ones(3, bool), np.int32([7]), np.ones(3, bool), np.int32([]))
    ]
    assert references[0] is references[2]
    assert [(view.offset, view.length) for view in buffer.views] == [(0, 3), (4, 4), (8, 4)]
    assert b"".join(buffer.take_blocks()) == bytes([1, 1, 1, 0, 7, 0, 0, 0, 0, 0, 0, 0])


def test_inline_floats_keep_their_bits_in_strict_json():
    patterns = np.random.default_rng(0).integers(0, 2**32, 20_000, dtype=np.uint32).view(np.float32)
    values = np.append(
        patterns[np.isfinite(patterns)], np.float32([-0.0, np.inf, -np.inf, np.nan, 7.038531e-26])
    )
    parsed = json.loads(json.dumps(to_json_lists(values), allow_nan=False))
    assert read_array(JsonNode(parsed, ""), None, np.float32, len(values)).tobytes() == values.tobytes()


@pytest.mark.parametrize("values", [[1.5], [2**31], ["x"], [[1], [2, 3]], [None], [{}], [1, 2]])
def test_inline_integers_are_checked(values):
    with pytest.raises(FormatError, match="/here must hold"):
        read_array(JsonNode(values, "/here"), None, np.int32, 1)


def test_attribute_of_zeros_has_no_array():
    zeros, signed = (Attribute(Domain.FACE, AttributeType.FLOAT, np.float32([value])) for value in (0, -0.0))
    extension = written(Layout.COMPACT, replace(TRIANGLE, attributes={"none": zeros, "signed": signed}))
    assert list(extension["faces"]["attributes"]) == ["_SIGNED"]
    assert extension["extras"]["polykeep"]["attributes"][0] == {
        "name": "none",
        "domain": "faces",
        "type": "FLOAT",
    }
