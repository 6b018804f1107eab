"""What another reader gets from our files, with no help from our extras."""

from copy import deepcopy

import bpy
import harness
import numpy as np
import pytest
from hypothesis import given, settings
from support.corpus import corpus_files
from support.g4mf_rules import schema_validator
from support.scenes import (
    CUBE_FACES,
    CUBE_VERTICES,
    OUTLINES,
    add_attribute,
    add_cube,
    add_materials,
    add_mesh,
    add_outline,
    add_shape_key,
)
from support.snapshot import assert_scene_has, evaluated_points, snapshot_scene
from support.strategies import add_soup, decorate, soups
from support.surface import drawn_triangles, triangle_set


def cycles(faces):
    """Faces as lists of what their corners hold, whichever corner each starts at."""
    return sorted(min(face[turn:] + face[:turn] for turn in range(len(face))) for face in faces)


def polygons_in_blender(mesh):
    layer = next((uv_map for uv_map in mesh.uv_layers if uv_map.active_render), None)
    uvs = np.round([uv.vector for uv in layer.uv], 4).tolist() if layer else [[]] * len(mesh.loops)
    corners = [(loop.vertex_index, *uv) for loop, uv in zip(mesh.loops, uvs, strict=True)]
    return {
        "faces": cycles(
            [corners[face.loop_start : face.loop_start + face.loop_total] for face in mesh.polygons]
        ),
        "edges": {frozenset(edge.vertices) for edge in mesh.edges},
        "seams": {frozenset(edge.vertices) for edge in mesh.edges if edge.use_seam},
    }


def polygons_in_file(file):
    faces, edges, seams = [], set(), set()
    for surface in (surface for surface in file.surfaces() if "edges" in surface):
        pairs = [frozenset(pair) for pair in file.accessor(surface["edges"]).tolist()]
        edges |= set(pairs)
        seams |= {pairs[index] for index in file.seams(surface)}
        if vertices := file.faces(surface):
            uvs = iter(
                np.round(
                    file.corner_values(surface, "textureMap").astype(float) * (1, -1) + (0, 1), 4
                ).tolist()
            )
            faces += [[(vertex, *next(uvs)) for vertex in face] for face in vertices]
    return {"faces": cycles(faces), "edges": edges, "seams": seams}


@settings(max_examples=40)
@given(soup=soups())
def test_polygons_uvs_and_seams_need_no_extras(each_g4mf, soup):
    harness.clear_scene()
    obj = add_soup(soup)
    decorate(obj, soup[3])
    # UVs that rounding to four places cannot tip either way.
    for index, uv in enumerate(obj.data.uv_layers[0].uv):
        uv.vector = (index / 16, 1 - index / 8)
    expected, drawn = polygons_in_blender(obj.data), drawn_triangles(obj.data)
    file = each_g4mf.export()
    assert polygons_in_file(file) == expected
    assert triangle_set(file.triangles()) == triangle_set(drawn)
    file.strip_extras()
    each_g4mf.load(file.path)
    assert polygons_in_blender(bpy.data.meshes[0]) == expected


def test_normals_and_simplex_uvs_are_blenders(each_g4mf):
    bpy.ops.mesh.primitive_monkey_add()
    mesh = bpy.context.object.data
    mesh.polygons.foreach_set("use_smooth", [index % 3 > 0 for index in range(500)])
    mesh.update()
    corners = np.ravel([triangle.loops for triangle in mesh.loop_triangles])
    normals = np.array([normal.vector for normal in mesh.corner_normals])[corners]
    uvs = np.array([uv.vector for uv in mesh.uv_layers[0].uv])[corners]
    file = each_g4mf.export()
    (surface,) = file.surfaces()
    np.testing.assert_allclose(
        file.simplex_values(surface["normals"]), normals[:, [0, 2, 1]] * (1, 1, -1), atol=1e-6
    )
    np.testing.assert_allclose(file.simplex_values(surface["textureMap"]), uvs * (1, -1) + (0, 1), atol=1e-6)


@pytest.mark.parametrize("shape", OUTLINES)
def test_every_face_starts_where_it_turns_the_right_way(each_g4mf, shape):
    outline = OUTLINES[shape]
    faces = [np.roll(range(len(outline)), -turn) + turn * len(outline) for turn in range(len(outline))]
    add_mesh([(x, y, z) for z in range(len(outline)) for x, y in outline], [face.tolist() for face in faces])
    before = snapshot_scene()
    file = each_g4mf.round_trip()
    for face in file.faces(file.surfaces()[0]):
        first, shared, last = file.positions()[face[:3]]
        assert np.cross(shared - first, last - first)[2] > 0
    assert_scene_has(before)


def test_each_material_is_a_surface_with_its_own_edges(g4mf):
    mesh = add_mesh([*CUBE_VERTICES, (0, 0, 5)], CUBE_FACES, [(7, 8)]).data
    add_materials(mesh, "Unused", "Side", "Top")
    mesh.polygons.foreach_set("material_index", [1] * 5 + [2])
    file = g4mf.export()
    names = [
        file.json["materials"][surface["material"]]["name"] if "material" in surface else None
        for surface in file.surfaces()
    ]
    assert names == ["Side", "Top", None]
    assert [len(file.accessor(surface["edges"])) for surface in file.surfaces()] == [12, 4, 1]


def cell_orientation(file, surface, cell):
    """The specification's four vertices, from a cell's first two faces."""
    edges, (first, second) = (
        file.accessor(surface["edges"]).tolist(),
        (file.geometry(surface, 0)[face] for face in cell[:2]),
    )
    shared = next(edge for edge in first if edge in second)
    ends = [
        (set(edges[face[(face.index(shared) + 1) % len(face)]]) - set(edges[shared])).pop()
        for face in (first, second)
    ]
    origin, *others = file.positions()[[ends[0], *edges[shared], ends[1]]]
    return np.sign(np.linalg.det(others - origin))


def test_closed_shells_as_volumes(each_g4mf):
    inner, beside = (
        [np.multiply(position, 0.5).tolist() for position in CUBE_VERTICES],
        [(x + 5, y, z) for x, y, z in CUBE_VERTICES],
    )
    faces = CUBE_FACES + [[vertex + 8 for vertex in reversed(face)] for face in CUBE_FACES]
    add_mesh(
        CUBE_VERTICES + inner + beside, faces + [[vertex + 16 for vertex in face] for face in CUBE_FACES[1:]]
    )
    before = snapshot_scene()
    assert each_g4mf.export().geometry(each_g4mf.export().surfaces()[0], 1) == []
    file = each_g4mf.round_trip(use_volumes=True)
    (surface,) = file.surfaces()
    cells = file.geometry(surface, 1)
    assert [sorted(cell) for cell in cells] == [list(range(6)), list(range(6, 12))]
    assert ([cell_orientation(file, surface, cell) for cell in cells], each_g4mf.warnings) == ([1, -1], [])
    assert_scene_has(before)


def test_shell_with_two_materials_cannot_be_a_volume(g4mf):
    add_cube().data.polygons[0].material_index = 1
    file = g4mf.export(use_volumes=True)
    assert [file.geometry(surface, 1) for surface in file.surfaces()] == [[], []]
    assert g4mf.warnings == [
        "Closed shapes with several materials were exported as surfaces, not volumes: Cube"
    ]


def test_runtime_file_has_no_topology(each_g4mf):
    obj = add_cube()
    decorate(obj, 0)
    shape = evaluated_points(obj)
    size = each_g4mf.export("whole.g4b").path.stat().st_size
    file = each_g4mf.round_trip(use_topology=False)
    assert not {key for surface in file.surfaces() for key in surface} & {
        "edges",
        "geometry",
        "seams",
        "topology",
    }
    assert file.path.stat().st_size < 0.7 * size
    obj = bpy.data.objects["Cube"]
    assert (len(obj.data.polygons), len(obj.data.uv_layers), evaluated_points(obj)) == (
        12,
        1,
        pytest.approx(shape, abs=1e-6),
    )
    assert (
        each_g4mf.warnings[0]
        == "Meshes keep only triangles, normals and one UV map, because Keep Topology is off: Cube"
    )


def test_strict_option_splits_only_bent_faces(g4mf):
    obj = add_cube()
    obj.data.vertices[0].co.x = -2
    decorate(obj, 0)
    add_attribute(obj.data, "face", "INT", "FACE", range(6))
    drawn, seams = drawn_triangles(obj.data), polygons_in_blender(obj.data)["seams"]
    uvs = {corner for face in polygons_in_blender(obj.data)["faces"] for corner in face}
    file = g4mf.round_trip(split_bent_faces=True)
    mesh = bpy.data.meshes["Cube"]
    assert ([len(face.vertices) for face in mesh.polygons], len(mesh.edges)) == ([3, 3, 4, 4, 4, 4, 4], 13)
    assert [item.value for item in mesh.attributes["face"].data] == [0, 0, 1, 2, 3, 4, 5]
    assert triangle_set(file.triangles()) == triangle_set(drawn)
    assert polygons_in_blender(mesh)["seams"] == seams
    assert {corner for face in polygons_in_blender(mesh)["faces"] for corner in face} == uvs
    assert g4mf.warnings == ["Faces that are not flat were split into triangles: Cube (1)"]


@settings(max_examples=25)
@given(soup=soups())
def test_strict_files_and_volumes_keep_the_surface_of_any_mesh(g4mf, soup):
    harness.clear_scene()
    drawn = drawn_triangles(add_soup(soup).data)
    file = g4mf.round_trip(split_bent_faces=True, use_volumes=True)
    assert triangle_set(file.triangles()) == triangle_set(drawn)
    assert g4mf.losses.keys() <= {"g4mf-split-faces"}
    for face in file.faces(file.surfaces()[0]):
        spokes = file.positions()[face] - file.positions()[face[0]]
        has_area = np.linalg.norm(np.cross(spokes, np.roll(spokes, -1, axis=0)).sum(axis=0)) > 1e-6
        assert np.linalg.matrix_rank(spokes, tol=1e-4) <= 2 or not has_area


def test_blend_shapes_show_what_the_shape_keys_show(each_g4mf):
    obj = add_outline(OUTLINES["L"])
    obj.vertex_groups.new(name="Mask").add([0, 1], 0.5, "REPLACE")
    first = add_shape_key(obj, "Masked", vertices=range(6), value=0.8, vertex_group="Mask")
    add_shape_key(obj, "Relative", (1, 0, 0), relative_key=first, value=0.3)
    add_shape_key(obj, "Muted", value=1, mute=True)
    shape = evaluated_points(obj)
    file = each_g4mf.export()
    file.strip_extras()
    each_g4mf.load(file.path)
    np.testing.assert_allclose(evaluated_points(bpy.data.objects["Mesh"]), shape, atol=1e-6)


@pytest.mark.parametrize("folder", corpus_files("schemas/g4mf_*"))
def test_the_schemas_do_refuse_a_broken_file(g4mf, folder):
    g4mf.revision = folder.name.removeprefix("g4mf_")
    add_cube()
    document, validator = g4mf.export().json, schema_validator(g4mf.revision)
    broken = deepcopy(document)
    del broken["meshes"][0]["surfaces"][0]["edges"]
    assert (validator.is_valid(document), validator.is_valid(broken)) == (True, False)
