"""What viewers see of other people's scenes, and glTF files from other programs."""

from collections import Counter

import bpy
import harness
import numpy as np
import pytest
from support.addon import addon_disabled
from support.corpus import corpus_files
from support.gltf import ALL_LAYOUTS
from support.scenes import OUTLINES, add_cube, add_outline
from support.strategies import decorate
from support.surface import drawn_triangles, moments

SCENES = corpus_files("blend/*.blend", "obj/*.obj")


def surfaces_in(file):
    """For each mesh, the triangles in the file, and those that the stock importer shows for each slot."""
    with addon_disabled():
        harness.clear_scene()
        bpy.ops.import_scene.gltf(filepath=str(file.path), disable_bone_shape=True)
    written = {}
    for index, mesh in enumerate(file.json.get("meshes", ())):
        if "mode" not in mesh["primitives"][0]:
            written.setdefault(mesh["name"], []).append(file.triangles(index))
    surfaces = {("file", name): np.concatenate(parts) for name, parts in written.items()}
    for name, parts in written.items():
        mesh = bpy.data.meshes[name]
        # Where two faces overlap in a whole triangle, the importer deletes one of the two.
        if len(mesh.polygons) == len(parts[0]):
            slots = np.array([triangle.material_index for triangle in mesh.loop_triangles])
            surfaces |= {("shown", name, slot): drawn_triangles(mesh)[slots == slot] for slot in set(slots)}
    return surfaces


def assert_same_surfaces(our_file, stock_file):
    ours, stock = surfaces_in(our_file), surfaces_in(stock_file)
    ours.pop(("file", "Mball"), None)  # The stock exporter leaves metaballs out.
    assert {key for key in ours if key[0] == "file"} == {key for key in stock if key[0] == "file"}
    for key in ours.keys() & stock.keys():
        expected = moments(stock[key])
        assert len(ours[key]) == len(stock[key])
        np.testing.assert_allclose(
            moments(ours[key]), expected, atol=1e-5 * np.abs(expected).max(), err_msg=str(key)
        )
    return ours.keys() & stock.keys()


@pytest.mark.parametrize("layout", ALL_LAYOUTS)
def test_viewers_see_the_surface_of_a_stock_export(gltf, layout):
    decorate(add_cube(), 0)
    bpy.ops.mesh.primitive_monkey_add()
    for name, outline in OUTLINES.items():
        add_outline(outline, name)
        add_outline(outline, f"bent {name}").data.vertices[1].co.z = 0.5
    compared = assert_same_surfaces(gltf.export(layout), gltf.stock_export())
    assert len({key[1] for key in compared if key[0] == "shown"}) == 2 + 2 * len(OUTLINES)


@pytest.mark.parametrize("path", SCENES)
def test_viewers_see_the_same_surface(gltf, path):
    harness.open_scene(path)
    # Placeholders split the triangles as materials do; the stock exporter fails on some of the real ones.
    options = {"export_materials": "PLACEHOLDER", "export_animations": False}
    assert_same_surfaces(gltf.export(**options), gltf.stock_export(**options))


@pytest.mark.parametrize("path", corpus_files("bmesh/*.glb"))
def test_files_from_the_drafts_own_encoder(gltf, path):
    counts, height = {
        "reference_monkey": ((507, 1005, 500), 1.96875),
        "reference_cylinder": ((24, 36, 14), 3),
        "reference_cone": ((8, 14, 8), 3),
    }[path.stem]
    gltf.load(path)
    (obj,) = bpy.data.objects
    assert (len(obj.data.vertices), len(obj.data.edges), len(obj.data.polygons)) == counts
    assert (obj.dimensions.z, gltf.warnings) == (pytest.approx(height), [])
    flags = (obj.data.polygons[0].use_smooth, obj.data.has_custom_normals)
    assert flags == (False, False)
    theirs = uvs_by_place(obj.data)
    with addon_disabled():
        harness.clear_scene()
        bpy.ops.import_scene.gltf(filepath=str(path))
    assert theirs == uvs_by_place(bpy.data.meshes[0])


def uvs_by_place(mesh):
    return {
        tuple(np.round([*mesh.vertices[loop.vertex_index].co, *uv.vector], 4))
        for loop, uv in zip(mesh.loops, mesh.uv_layers[0].uv, strict=True)
    }


@pytest.mark.parametrize("path", corpus_files("fb_ngon/*.glb"))
def test_fans_from_assimp(gltf, path):
    sizes, vertices = {
        "assimp_monkey": ({4: 468, 3: 32}, 505),
        "assimp_cylinder": ({4: 12, 3: 20}, 24),
        "assimp_quad_skin": ({4: 1}, 4),
    }[path.stem]
    for merge in (False, True):
        gltf.load(path, merge_vertices=merge, disable_bone_shape=True)
        (obj,) = (candidate for candidate in bpy.data.objects if candidate.type == "MESH")
        assert (Counter(len(face.vertices) for face in obj.data.polygons), gltf.warnings) == (sizes, [])
    assert len(obj.data.vertices) == vertices  # The monkey has two pairs of vertices in one place.
    if "skin" in path.stem:
        assert [modifier.type for modifier in obj.modifiers] == ["ARMATURE"]
        assert all(
            sum(membership.weight for membership in vertex.groups) > 0.99 for vertex in obj.data.vertices
        )
