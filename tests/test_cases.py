"""Meshes that break other importers and exporters, through every format."""

import bpy
import harness
import numpy as np
import pytest
from hypothesis import given, settings
from support.scenes import (
    CUBE_FACES,
    CUBE_VERTICES,
    DOMAINS,
    OUTLINES,
    add_armature,
    add_attribute,
    add_cube,
    add_materials,
    add_mesh,
    add_outline,
    add_shape_key,
    add_uv_map,
    link,
    skin,
)
from support.snapshot import assert_scene_has, datablocks, evaluated_points, snapshot_scene
from support.strategies import add_soup, decorate, soups
from support.surface import area_vectors, drawn_triangles, outline_area, triangle_set


@pytest.fixture
def come_back_whole(each_format):
    """Round-trips the scene, and checks that export changed nothing and that import lost nothing."""

    def run(**options):
        before, blocks = snapshot_scene(), datablocks()
        file = each_format.export(**options)
        assert each_format.warnings == []
        assert_scene_has(before)
        assert datablocks() == blocks
        each_format.load(file.path)
        assert each_format.warnings == []
        assert_scene_has(before)
        return file

    return run


def face_sizes(name="Mesh"):
    return [len(face.vertices) for face in bpy.data.meshes[name].polygons]


@pytest.mark.parametrize("shape", OUTLINES)
def test_concave_ngon(come_back_whole, shape):
    add_outline(OUTLINES[shape])
    areas = area_vectors(come_back_whole().triangles())[:, 2]
    assert face_sizes() == [len(OUTLINES[shape])]
    assert areas.min() >= 0
    assert areas.sum() == outline_area(OUTLINES[shape])


def test_smooth_triangles_round_one_vertex_stay_triangles(each_format):
    rim = [(np.cos(angle), np.sin(angle), 0) for angle in np.arange(7) * 2 * np.pi / 7]
    add_mesh([(0, 0, 1), *rim], [(0, 1 + index, 1 + (index + 1) % 7) for index in range(7)], smooth=True)
    each_format.round_trip()
    assert face_sizes() == [3] * 7


@pytest.mark.parametrize("first_corner", range(4))
@pytest.mark.parametrize("third_corner", [(1, 1, 0.7), (0.3, 0.3, 0.1)], ids=["convex", "concave"])
def test_bent_quad_has_blenders_diagonal(each_format, first_corner, third_corner):
    corners = np.roll(range(4), -first_corner).tolist()
    drawn = drawn_triangles(add_mesh([(0, 0, 0), (1, 0, 0), third_corner, (0, 1, 0)], [corners]).data)
    assert triangle_set(each_format.round_trip().triangles()) == triangle_set(drawn)
    assert face_sizes() == [4]


@settings(max_examples=40)
@given(soup=soups())
def test_random_meshes(come_back_whole, soup):
    harness.clear_scene()
    decorate(add_soup(soup), soup[3])
    come_back_whole()
    assert len(bpy.data.meshes["Mesh"].polygons) == len(soup[1])


def test_zero_area_faces(come_back_whole):
    add_mesh([(x, 0, 0) for x in range(5)] + [(1, 1, 1)] * 3, [(0, 1, 2, 3, 4), (5, 6, 7)])
    come_back_whole()
    assert face_sizes() == [5, 3]


def test_flat_cube_with_two_materials_and_a_seam(come_back_whole):
    mesh = add_cube().data
    add_materials(mesh, "A", "B")
    mesh.polygons[1].material_index = mesh.polygons[4].material_index = 1
    mesh.edges[3].use_seam = True
    come_back_whole()
    mesh = bpy.data.meshes["Cube"]
    assert (len(mesh.vertices), len(mesh.edges)) == (8, 12)
    assert [tuple(face.vertices) for face in mesh.polygons] == CUBE_FACES
    assert [face.material_index for face in mesh.polygons] == [0, 1, 0, 0, 1, 0]
    assert [edge.index for edge in mesh.edges if edge.use_seam] == [3]


def test_touching_shells_and_coincident_vertices_are_not_welded(come_back_whole):
    beside = [(x + 2, y, z) for x, y, z in CUBE_VERTICES]
    faces = CUBE_FACES + [[vertex + 8 for vertex in face] for face in CUBE_FACES]
    add_mesh(CUBE_VERTICES + beside + [(0, 0, 5)] * 2, faces, smooth=True)
    come_back_whole()
    assert len(bpy.data.meshes["Mesh"].vertices) == 18


@pytest.mark.parametrize(
    "faces",
    [
        [(0, 1, rim) for rim in range(2, 7)],
        [(0, 1, 2), (0, 4, 5)],
        [(0, 1, 3, 2), (2, 6, 7, 3)],
        [(0, 1, 3, 2, 0, 4, 6), (1, 5, 7)],
    ],
    ids=["five faces on an edge", "bow tie", "opposite winding", "a vertex twice in a face"],
)
def test_non_manifold(come_back_whole, faces):
    add_mesh(CUBE_VERTICES, faces)
    come_back_whole()
    assert [tuple(face.vertices) for face in bpy.data.meshes["Mesh"].polygons] == faces


def test_back_to_back_faces_keep_their_own_uvs(come_back_whole):
    obj = add_mesh(CUBE_VERTICES, [(0, 1, 3, 2), (2, 3, 1, 0), (4, 5, 7, 6)])
    add_uv_map(obj.data, "UV")
    link("Second user", obj.data)
    come_back_whole()
    assert face_sizes() == [4, 4, 4]


def test_doubled_edges(come_back_whole):
    mesh = add_cube().data
    mesh.edges.add(1)
    mesh.edges[12].vertices = mesh.edges[0].vertices
    come_back_whole()
    assert len(bpy.data.meshes["Cube"].edges) == 13


def test_meshes_without_faces(come_back_whole):
    add_mesh(CUBE_VERTICES[:3], edges=[(0, 1), (2, 1)], name="Path")
    add_mesh(CUBE_VERTICES[3:], edges=[(3, 1)], name="Edge and points")
    add_mesh(CUBE_VERTICES[:1], name="Point")
    add_mesh(CUBE_VERTICES[2:], name="Points")
    add_mesh([], name="Empty")
    come_back_whole()
    counts = {mesh.name: (len(mesh.vertices), len(mesh.edges)) for mesh in bpy.data.meshes}
    assert counts == {
        "Path": (3, 2),
        "Edge and points": (5, 1),
        "Point": (1, 0),
        "Points": (6, 0),
        "Empty": (0, 0),
    }


def test_only_an_empty_mesh_with_its_slots_groups_and_layers(come_back_whole):
    obj = add_mesh([], name="Empty")
    add_materials(obj.data, "A", None)
    add_uv_map(obj.data, "UV")
    obj.vertex_groups.new(name="Group")
    link("Second user", obj.data)
    come_back_whole()
    assert bpy.data.meshes["Empty"].users == 2


def test_integers_on_each_domain(come_back_whole):
    mesh, values = add_cube().data, [16777217, -16777217, -1, 2**31 - 1, -(2**31), 0]
    for domain in DOMAINS:
        add_attribute(mesh, domain, "INT", domain, values)
    come_back_whole()
    for domain in DOMAINS:
        assert [item.value for item in bpy.data.meshes["Cube"].attributes[domain].data][:6] == values


def test_every_attribute_type_on_each_domain(come_back_whole):
    odd = [-0.0, 1e-40, 3e38, 0.1, float("inf"), float("nan")]
    samples = {
        "FLOAT": ("value", odd),
        "INT8": ("value", [-128, 127, 0]),
        "BOOLEAN": ("value", [True, False, False]),
        "INT16_2D": ("value", [(-32768, 32767)]),
        "INT32_2D": ("value", [(-(2**31), 16777217)]),
        "FLOAT2": ("vector", [(0.1, -7.3), (2, 3)]),
        "FLOAT_VECTOR": ("vector", [odd[:3], odd[3:]]),
        "FLOAT4": ("vector", [odd[:4]]),
        "FLOAT_COLOR": ("color", [(0.1, 0.2, 0.3, 0.4), (1, 0, 0, 1)]),
        "BYTE_COLOR": ("color_srgb", [(0.1, 0.2, 0.3, 0.4)]),
        "QUATERNION": ("value", [(0.1, 0.2, 0.3, 0.4)]),
        "FLOAT4X4": ("value", [np.arange(16.0).reshape(4, 4).tolist()]),
        "STRING": ("value", [b"", "größe".encode(), b"x" * 200]),
    }
    mesh = add_cube().data
    for kind, (member, values) in samples.items():
        if kind in bpy.types.Attribute.bl_rna.properties["data_type"].enum_items:
            for domain in DOMAINS:
                add_attribute(mesh, f"{kind} {domain}", kind, domain, values, member)
    come_back_whole()
    assert len(bpy.data.meshes["Cube"].attributes) > 44


@pytest.mark.parametrize("domain", ["POINT", "CORNER"])
def test_all_256_byte_values(come_back_whole, domain):
    mesh = add_outline([(np.cos(angle), np.sin(angle)) for angle in np.arange(256) * np.pi / 128]).data
    colors = (np.arange(256)[:, None] + [0, 64, 128, 192]) % 256
    add_attribute(mesh, "Bytes", "BYTE_COLOR", domain, colors / 255, "color_srgb")
    come_back_whole()
    returned = [item.color_srgb for item in bpy.data.meshes["Mesh"].attributes["Bytes"].data]
    assert np.rint(np.array(returned) * 255).tolist() == colors.tolist()


def test_face_that_visits_a_vertex_twice_keeps_both_uvs(come_back_whole):
    add_uv_map(add_mesh(CUBE_VERTICES, [(0, 1, 3, 2, 0, 4, 6)]).data, "UV")
    come_back_whole()
    uvs = bpy.data.meshes["Mesh"].uv_layers[0].uv
    assert uvs[0].vector != uvs[4].vector


def test_active_layers(come_back_whole):
    mesh = add_cube().data
    for seed, name in enumerate("CAB"):
        add_uv_map(mesh, name, seed)
        mesh.color_attributes.new(f"Color {name}", "FLOAT_COLOR", "POINT")
    mesh.uv_layers.active, mesh.uv_layers["B"].active_render = mesh.uv_layers["A"], True
    mesh.color_attributes.active_color_name, mesh.color_attributes.default_color_name = "Color B", "Color A"
    come_back_whole()
    mesh = bpy.data.meshes["Cube"]
    flags = [(layer.name, layer.active, layer.active_render) for layer in mesh.uv_layers]
    assert flags == [("C", False, False), ("A", True, False), ("B", False, True)]
    assert mesh.color_attributes.active_color.name == "Color B"


def test_uvs_far_from_the_origin(come_back_whole):
    uvs = np.random.default_rng(0).random((24, 2)) - np.repeat([1, 32, 1024, 65536], 6)[:, None]
    add_attribute(add_cube().data, "UV", "FLOAT2", "CORNER", uvs, "vector")
    come_back_whole()
    np.testing.assert_allclose(
        [uv.vector for uv in bpy.data.meshes["Cube"].uv_layers[0].uv], np.float32(uvs), rtol=0, atol=1e-6
    )


def test_creases_and_bevel_weights_subdivide_to_the_same_surface(come_back_whole):
    obj = add_cube()
    for name, domain in (("vert", "POINT"), ("edge", "EDGE")):
        add_attribute(obj.data, f"crease_{name}", "FLOAT", domain, [0.5, 0, 0])
        add_attribute(obj.data, f"bevel_weight_{name}", "FLOAT", domain, [0, 0.3])
    obj.modifiers.new("Subdivision", "SUBSURF").levels = 2
    surface = evaluated_points(obj)
    come_back_whole()
    mesh = bpy.data.meshes["Cube"]
    assert mesh.edge_creases.data[0].value == mesh.vertex_creases.data[0].value == 0.5
    assert evaluated_points(bpy.data.objects["Cube"]).tolist() == surface.tolist()


def test_vertex_groups_without_an_armature(come_back_whole):
    obj = add_cube()
    for name, weight in (("Z", 0.1), ("Unused", None), ("A", 0.0)):
        group = obj.vertex_groups.new(name=name)
        if weight is not None:
            group.add([5, 2], weight, "REPLACE")
    obj.vertex_groups["Z"].lock_weight, obj.vertex_groups.active_index = True, 1
    come_back_whole()
    obj = bpy.data.objects["Cube"]
    assert (obj.vertex_groups.keys(), obj.vertex_groups.active.name) == (["Z", "Unused", "A"], "Unused")


def test_nine_influences(come_back_whole):
    skin(add_cube(), add_armature(9))
    come_back_whole()
    assert len(bpy.data.meshes["Cube"].vertices[0].groups) == 9


def test_subdivision_with_shape_keys(come_back_whole):
    obj = add_cube()
    obj.vertex_groups.new(name="Mask").add([0, 1], 0.5, "REPLACE")
    first = add_shape_key(obj, "Up", slider_min=-2, slider_max=3, value=-1.5, vertex_group="Mask")
    add_shape_key(obj, "After", (1, 0, 0), range(8), relative_key=first, value=0.3, lock_shape=True)
    add_shape_key(obj, "Muted", mute=True, slider_max=5, slider_min=2)
    obj.data.shape_keys.key_blocks[0].name = "Rest"
    modifier = obj.modifiers.new("Smooth", "SUBSURF")
    modifier.levels, modifier.render_levels, modifier.boundary_smooth = 2, 4, "PRESERVE_CORNERS"
    surface = evaluated_points(obj)
    come_back_whole()
    obj = bpy.data.objects["Cube"]
    (modifier,) = obj.modifiers
    assert (modifier.name, modifier.render_levels, modifier.boundary_smooth) == (
        "Smooth",
        4,
        "PRESERVE_CORNERS",
    )
    np.testing.assert_allclose(evaluated_points(obj), surface, atol=1e-6)


@pytest.mark.parametrize("kind", ["MIRROR", "ARRAY"])
@pytest.mark.parametrize("applied", [False, True])
def test_generating_modifier_exported_twice(each_format, kind, applied):
    obj = add_mesh([(1, 0, 0), (2, 0, 0), (2, 1, 0), (1, 1, 0)], [range(4)])
    obj.modifiers.new("Copies", kind)
    before, blocks = snapshot_scene(), datablocks()
    option = {each_format.apply_option: applied}
    first = each_format.export(**option).path.read_bytes()
    second = each_format.export(**option)
    assert second.path.read_bytes() == first
    assert each_format.warnings == []
    assert (datablocks(), obj.modifiers.keys()) == (blocks, ["Copies"])
    assert_scene_has(before)
    each_format.load(second.path)
    assert face_sizes() == ([4, 4] if applied else [4])
    assert bpy.data.objects["Mesh"].modifiers.keys() == ([] if applied else ["Copies"])


def test_one_mesh_on_objects_with_different_materials(come_back_whole):
    mesh = add_cube().data
    add_materials(mesh, "Own", "Other")
    mesh.polygons[0].material_index = 1
    for name, material in (
        ("Red", bpy.data.materials.new("Red")),
        ("Bare", None),
        ("Same", mesh.materials[0]),
    ):
        slot = link(name, mesh).material_slots[0]
        slot.link, slot.material = "OBJECT", material
    add_mesh(CUBE_VERTICES, CUBE_FACES[:1], name="Cube.001")
    come_back_whole()
    assert [(mesh.name, mesh.users) for mesh in bpy.data.meshes] == [("Cube", 4), ("Cube.001", 1)]
    assert bpy.data.objects["Red"].material_slots[0].material.name == "Red"


def test_names(come_back_whole):
    names = ["Größe é", "网格 メッシュ", "two words", "case", "CASE", 'quote " slash \\']
    for name in names:
        obj = add_cube(name)
        obj.vertex_groups.new(name=f"{name} group")
        add_materials(obj.data, name)
        add_shape_key(obj, name)
        for index, attribute in enumerate(names):
            add_attribute(obj.data, attribute, "INT", "POINT", [index])
    come_back_whole()
    assert sorted(bpy.data.meshes.keys()) == sorted(names)


def test_custom_normals(come_back_whole):
    mesh = add_cube(smooth=True).data
    tilts = np.random.default_rng(0).normal(0, 0.2, (24, 3)) + [
        normal.vector for normal in mesh.corner_normals
    ]
    mesh.normals_split_custom_set(tilts / np.linalg.norm(tilts, axis=1, keepdims=True))
    come_back_whole()
    assert bpy.data.meshes["Cube"].has_custom_normals


def test_editing_state_and_texture_space(come_back_whole):
    mesh = add_cube().data
    add_uv_map(mesh, "UV")
    mesh.uv_layers[0].data[2].pin_uv = mesh.vertices[1].hide = True
    mesh.use_auto_texspace, mesh.texspace_size = False, (2, 3, 4)
    if hasattr(mesh.edges[0], "use_freestyle_mark"):
        mesh.edges[4].use_freestyle_mark = True
    else:
        add_attribute(mesh, "freestyle_edge", "BOOLEAN", "EDGE", [index == 4 for index in range(12)])
    come_back_whole()
    mesh = bpy.data.meshes["Cube"]
    assert (mesh.uv_layers[0].data[2].pin_uv, mesh.vertices[1].hide, tuple(mesh.texspace_size)) == (
        True,
        True,
        (2, 3, 4),
    )
    marks = mesh.attributes.get("freestyle_edge")
    assert marks.data[4].value if marks else mesh.edges[4].use_freestyle_mark


def test_export_leaves_a_negative_slot_in_the_scene_and_repairs_it_in_the_file(each_format):
    mesh = add_cube().data
    add_attribute(mesh, "material_index", "INT", "FACE", [-1])
    each_format.export()
    assert [item.value for item in mesh.attributes["material_index"].data] == [-1] * 6
    assert each_format.warnings[0].startswith(
        "Invalid meshes were repaired in the exported file, but not in your scene: Cube"
    )
