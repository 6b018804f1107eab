"""What is in the file, checked against bmesh and against the extension's published schema."""

import json

import bmesh
import harness
import numpy as np
import pytest
from hypothesis import example, given, settings
from jsonschema import Draft4Validator
from referencing import Registry
from referencing.jsonschema import DRAFT4
from support.corpus import corpus_files
from support.gltf import EXTENSION, EXTENSION_LAYOUTS
from support.scenes import CUBE_FACES, CUBE_VERTICES, add_cube, add_mesh
from support.snapshot import assert_scene_has, snapshot_scene
from support.strategies import add_soup, decorate, soups

LOOP_FIELDS = ("vertex", "edge", "face", "next", "prev", "radial_next", "radial_prev")


def according_to_bmesh(mesh):
    source = bmesh.new()
    source.from_mesh(mesh)
    loops = [loop for face in source.faces for loop in face.loops]
    links = (
        "vert",
        "edge",
        "face",
        "link_loop_next",
        "link_loop_prev",
        "link_loop_radial_next",
        "link_loop_radial_prev",
    )
    return {
        "loops": [[getattr(loop, link).index for link in links] for loop in loops],
        "vertex edges": [[edge.index for edge in vertex.link_edges] for vertex in source.verts],
        "edge faces": [sorted(face.index for face in edge.link_faces) for edge in source.edges],
        "manifold": [edge.is_contiguous for edge in source.edges],
        "face vertices": [[vertex.index for vertex in face.verts] for face in source.faces],
        "face edges": [[edge.index for edge in face.edges] for face in source.faces],
        "face loops": [[loop.index for loop in face.loops] for face in source.faces],
    }


def according_to_json(file):
    extension = file.extension()
    return {
        "loops": [[loop[field] for field in LOOP_FIELDS] for loop in extension["loops"]],
        "vertex edges": [vertex["edges"] for vertex in extension["vertices"]],
        "edge faces": [edge["faces"] for edge in extension["edges"]],
        "manifold": [edge["manifold"] for edge in extension["edges"]],
    } | {f"face {key}": [face[key] for face in extension["faces"]] for key in ("vertices", "edges", "loops")}


def according_to_views(file):
    vertices, edges, loops, faces = (file.extension()[key] for key in ("vertices", "edges", "loops", "faces"))

    def split(view, sizes):
        ends = np.cumsum(sizes, dtype=int)
        return [file.view(view)[end - size : end].tolist() for size, end in zip(sizes, ends, strict=True)]

    topology = file.view(loops["topology"])[: 7 * loops["count"]].reshape(-1, 7).astype(int)
    ends = file.view(edges["vertices"])[: 2 * edges["count"]].astype(int)
    starts = file.view(faces["offsets"])[: 3 * faces["count"]].reshape(-1, 3).astype(int)
    return {
        "loops": topology.tolist(),
        "vertex edges": split(vertices["edges"], np.bincount(ends, minlength=vertices["count"])),
        "edge faces": split(edges["faces"], np.bincount(topology[:, 1], minlength=edges["count"])),
        "manifold": file.view(edges["manifold"], np.uint8)[: edges["count"]].tolist(),
    } | {
        f"face {key}": split(faces[key], np.diff(starts[:, column], append=loops["count"]))
        for column, key in enumerate(("vertices", "edges", "loops"))
    }


@settings(max_examples=40)
@given(soups())
@example((CUBE_VERTICES, CUBE_FACES, [], 0))
@example((CUBE_VERTICES, [(0, 1, rim) for rim in range(2, 7)], [], 0))
@example((CUBE_VERTICES, [(0, 1, 2), (0, 4, 5)], [(6, 7)], 0))
@example((CUBE_VERTICES, [(0, 1, 3, 2), (2, 6, 7, 3)], [], 0))
def test_links_are_those_of_bmesh(gltf, soup):
    harness.clear_scene()
    expected = according_to_bmesh(add_soup(soup).data)
    assert according_to_views(gltf.export("FULL")) == expected
    assert according_to_json(gltf.export("JSON")) == expected
    compact = gltf.export("COMPACT")
    loops = compact.extension()["loops"]
    assert compact.view(loops["topology"])[: 7 * loops["count"]].reshape(-1, 7).tolist() == expected["loops"]


@pytest.mark.parametrize("layout", EXTENSION_LAYOUTS)
def test_separate_gltf_comes_back_whole(gltf, layout):
    decorate(add_cube(), 0)
    before = snapshot_scene()
    gltf.round_trip(layout, "scene.gltf")
    assert_scene_has(before)


def test_empty_mesh_gives_viewers_nothing_to_draw(gltf):
    add_mesh([])
    assert "meshes" not in gltf.export().json


@pytest.mark.parametrize("y_up", [True, False])
def test_topology_is_in_the_space_of_its_primitive(gltf, y_up):
    obj = add_mesh([(1, 2, 3), (4, 2, 3.5), (4, 7, 4), (1, 7, 3.5)], [range(4)])
    decorate(obj, 0)
    file = gltf.export(export_yup=y_up)
    extension, drawn = file.extension(), file.primitives()[0]["attributes"]
    positions = file.view(extension["vertices"]["positions"], np.float32).reshape(-1, 3)
    uvs = file.view(extension["loops"]["attributes"]["TEXCOORD_0"], np.float32).reshape(-1, 2)
    ours = np.hstack([positions[file.view(extension["faces"]["vertices"])], uvs])
    theirs = np.hstack([file.accessor(drawn["POSITION"]), file.accessor(drawn["TEXCOORD_0"])])
    assert sorted(ours.tolist()) == sorted(theirs.tolist())
    normal = file.view(extension["faces"]["normals"], np.float32)
    np.testing.assert_allclose(normal, file.accessor(drawn["NORMAL"])[0], atol=1e-3)


def test_topology_is_on_the_first_primitive_and_never_required(gltf):
    decorate(add_cube(), 0)
    file = gltf.export()
    first, *others = (sorted(primitive["extensions"]) for primitive in file.primitives())
    assert (first, others) == ([EXTENSION, "FB_ngon_encoding"], [["FB_ngon_encoding"]] * 2)
    assert sorted(file.json["extensionsUsed"]) == first
    assert "extensionsRequired" not in file.json


@pytest.mark.parametrize("schema_path", corpus_files("schemas/bmesh/2025-09-02_interleaved.schema.json"))
@pytest.mark.parametrize("layout", ["FULL", "COMPACT"])
def test_binary_layouts_pass_the_schema(gltf, layout, schema_path):
    core = {
        "glTFProperty.schema.json": {"type": "object"},
        "glTFid.schema.json": {"type": "integer", "minimum": 0},
    }
    registry = Registry().with_resources(
        (name, DRAFT4.create_resource(schema)) for name, schema in core.items()
    )
    schema = json.loads(schema_path.read_text(encoding="utf-8"))
    # The schema has key patterns for every table, but enforces them only for vertices.
    for table in ("edges", "loops", "faces"):
        schema["properties"][table]["properties"]["attributes"]["additionalProperties"] = False
    validator = Draft4Validator(schema, registry=registry)

    obj = add_cube()
    decorate(obj, 0)
    obj.data.normals_split_custom_set_from_vertices([(0, 0, 1)] * 8)
    decorate(add_mesh(CUBE_VERTICES, name="Points"), 1)
    file = gltf.export(layout)
    for mesh in (0, 1):
        validator.validate(file.extension(mesh))
    assert not validator.is_valid(file.extension() | {"loops": {"count": 1, "topology": -1}})


def test_the_khronos_validator_does_refuse_a_broken_file(gltf, validator):
    add_cube()
    file = gltf.export()
    file.json["accessors"][0]["count"] += 1
    file.save()
    assert validator.errors(file.path)
