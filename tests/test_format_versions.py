"""Files that a release wrote must open whole for ever. The files in fixtures/ are never rewritten."""

from pathlib import Path

import bpy
import numpy as np
import pytest
from support.animation import curves_of
from support.breps import KITTYCAD, area_and_volume
from support.scenes import CUBE_FACES, CUBE_VERTICES
from support.stacks import evaluated

FORMAT_1 = Path(__file__).resolve().parent / "fixtures" / "format_1"


@pytest.mark.parametrize(
    "name",
    ["full.glb", "compact.glb", "json.glb", "small.glb", "current.g4b", "older.g4tf", "lean.glb", "lean.g4b"],
)
def test_format_1(gltf, g4mf, name):
    driver = gltf if name.endswith(".glb") else g4mf
    driver.load(FORMAT_1 / name)
    assert driver.warnings == []
    cube, twin = bpy.data.objects["Cube"], bpy.data.objects["Twin"]
    mesh = cube.data
    assert [tuple(face.vertices) for face in mesh.polygons] == CUBE_FACES
    assert (tuple(mesh.vertices[1].co), tuple(mesh.edges[12].vertices)) == ((-1, -1, 1), (7, 8))
    assert [edge.index for edge in mesh.edges if edge.use_seam] == [3]
    assert [item.value for item in mesh.attributes["crease_edge"].data][:2] == [0.5, 0]
    assert mesh.attributes["größe"].data[0].value == 16777217
    assert mesh.attributes["label"].data[1].value == b"two"
    assert np.rint(np.array(mesh.attributes["Tint"].data[0].color_srgb) * 255).tolist() == [1, 128, 255, 64]
    assert tuple(mesh.uv_layers.active.uv[0].vector) == (0.25, np.float32(-1023.3))
    assert mesh.corner_normals[1].vector.angle((-0.6, -0.48, 0.64)) < np.radians(0.25)
    assert ([face.material_index for face in mesh.polygons], mesh.materials[0]) == ([1, 2] * 3, None)
    assert (twin.data, [slot.name for slot in twin.material_slots]) == (mesh, ["", "Red", "B"])
    assert [slot.name for slot in cube.material_slots] == ["", "A", "B"]

    key = mesh.shape_keys.key_blocks["Lift"]
    assert (tuple(key.data[0].co), key.value, key.slider_min, key.vertex_group) == (
        (-1, -1, 0),
        0.25,
        -1,
        "Bone0",
    )
    assert (cube.vertex_groups.keys(), cube.vertex_groups[0].weight(2)) == (["Bone0"], 0.75)
    assert [(modifier.type, getattr(modifier, "levels", None)) for modifier in cube.modifiers] == [
        ("ARMATURE", None),
        ("SUBSURF", 2),
    ]
    assert tuple(cube.matrix_world.translation) == pytest.approx((1, 2, 3))
    assert [len(bpy.data.objects[name].data.vertices) for name in ("Wire", "Empty")] == [3, 0]


@pytest.mark.parametrize("name", ["stacks.glb", "stacks.g4b"])
def test_format_1_stacks(gltf, g4mf, name):
    driver = gltf if name.endswith(".glb") else g4mf
    driver.load(FORMAT_1 / name)
    assert driver.warnings == []
    cube = bpy.data.objects["Cube"]
    curve, lattice, displace, *_, nodes = cube.modifiers
    assert (curve.object.type, lattice.object.type, displace.texture.type) == ("CURVE", "LATTICE", "CLOUDS")
    assert (len(cube.data.polygons), len(cube.modifiers), len(nodes.node_group.links)) == (6, 8, 5)


def test_format_1_fans(gltf):
    gltf.load(FORMAT_1 / "fans.glb")
    assert [len(face.vertices) for face in bpy.data.objects["Cube"].data.polygons] == [4] * 6


def test_format_1_solids(gltf):
    gltf.load(FORMAT_1 / "solids.gltf")
    volumes = [area_and_volume([bpy.data.objects[f"Solid {n}"].data])[1] for n in range(4)]
    assert volumes == pytest.approx([3 * np.pi, 12 * np.pi, 2 * np.pi / 3, 1.25], rel=0.01)


@pytest.mark.parametrize("from_blend_file", [False, True])
def test_format_1_cad_data(gltf, from_blend_file):
    gltf.load(FORMAT_1 / "cad.glb")
    if from_blend_file:
        bpy.data.meshes[0]["polykeep_cad"] = (FORMAT_1 / "cad_property.json").read_text()
    surfaces = gltf.export(export_cad_solids="WITH_MESH").json["extensions"][KITTYCAD]["surfaces"]
    assert ([surface["type"] for surface in surfaces], gltf.warnings) == (["cylinder", "plane", "plane"], [])


@pytest.mark.parametrize(("name", "faces"), [("edgebreaker.hsf", 12), ("plain.hsf", 6)])
def test_format_1_hsf(hsf, name, faces):
    hsf.load(FORMAT_1 / name)
    cube, twin = bpy.data.objects["Cube"], bpy.data.objects["Twin"]
    assert sorted(tuple(vertex.co) for vertex in cube.data.vertices) == sorted(CUBE_VERTICES)
    assert (len(cube.data.polygons), area_and_volume([cube.data])[1]) == (faces, 8)
    assert (twin.data, tuple(twin.location), cube.active_material.name) == (cube.data, (1, 2, 3), "#E7E7E7")


@pytest.mark.parametrize("name", ["format_1/state.glb", "format_1/state.g4b"])
def test_object_state(gltf, g4mf, name):
    """These files name a material twice, because a linked one has the name of a local one."""
    driver = gltf if name.endswith(".glb") else g4mf
    driver.load(FORMAT_1.parent / name, restore_collections=True)
    assert driver.warnings == []
    objects = bpy.data.objects
    assert sorted(objects.keys()) == [
        "Blue",
        "Cut",
        "Cutter",
        "Eye",
        "Plain",
        "Red",
        "Scatter",
        "Text",
        "Twin",
    ]
    blue, twin, camera = objects["Blue"], objects["Twin"], objects["Eye"].data
    assert (blue["part"], blue.id_properties_ui("part").as_dict()["max"], blue.lineart.usage) == (
        7,
        9,
        "EXCLUDE",
    )
    assert (twin.data, objects["Plain"].data, blue.data.use_mirror_x) == (blue.data, blue.data, True)
    assert (twin.material_slots[0].link, twin.active_material.name) == ("OBJECT", "Linked")
    for material in (blue.active_material, objects["Red"].active_material):
        subsurface = material.node_tree.nodes["Principled BSDF"].inputs["Subsurface Weight"]
        assert (material.pass_index, subsurface.default_value) == (4, 0.5)
    assert (camera.name, camera.dof.use_dof, camera.dof.aperture_blades) == ("Lens", True, 5)
    assert (objects["Text"].data.body, bpy.context.scene["shot"]) == ("i", 12)

    boolean, displace = objects["Cut"].modifiers
    layer = bpy.context.view_layer.layer_collection.children["Cutters"]
    assert (boolean.collection, boolean.collection.color_tag, layer.exclude) == (
        layer.collection,
        "COLOR_03",
        True,
    )
    assert (displace.texture.image.pixels[0], len(displace.texture.color_ramp.elements)) == (0.25, 3)

    nodes = objects["Scatter"].modifiers[0].node_group.nodes
    assert nodes["Set Material"].inputs["Material"].default_value.name == "Moss"
    assert (nodes["Repeat Output"].parent.type, evaluated("Scatter")[2][:, 2, 3].max()) == ("FRAME", 3)


@pytest.mark.parametrize("name", ["source.glb", "source.gltf", "source.g4b"])
def test_format_2_source(gltf, g4mf, name):
    driver = g4mf if name.endswith(".g4b") else gltf
    driver.load(FORMAT_1.with_name("format_2") / name, restore_scene=True, restore_collections=True)
    assert driver.warnings == []
    scene, objects = bpy.context.scene, bpy.data.objects
    assert sorted(scene.objects.keys()) == ["Body", "Cable", "Goal", "Kit Instance", "Paint", "Rig"]
    assert (scene.render.fps, scene.frame_end, scene.frame_current) == (30, 20, 5)
    assert (scene.timeline_markers["Hit"].frame, scene.world.name) == (7, "Sky")

    goal, (root, tip) = objects["Goal"], objects["Rig"].pose.bones
    assert (root.rotation_mode, root.custom_shape, tip.constraints["IK"].target) == ("ZXY", goal, goal)
    (curve,) = curves_of(goal)
    assert [(*key.co, key.interpolation) for key in curve.keyframe_points] == [
        (1, 1, "BEZIER"),
        (20, -1, "BEZIER"),
    ]
    assert bpy.data.actions.keys() == ["Reach"]
    assert [modifier.type for modifier in objects["Body"].modifiers] == ["ARMATURE", "SUBSURF"]
    assert evaluated("Body")[0].mean(axis=0) == pytest.approx((0.3602, 0.0074, -0.0607), abs=1e-3)
    assert objects["Paint"].animation_data.drivers[0].driver.expression == "var * 2"
    assert objects["Paint"].location.z == pytest.approx(1.5428, abs=1e-3)

    material = objects["Paint"].active_material
    assert {"TEX_CHECKER", "TEX_IMAGE"} < {node.type for node in material.node_tree.nodes}
    assert (material.asset_data.tags.keys(), bpy.data.images.keys()) == (["checked"], ["Spots"])
    assert (objects["Cable"].data.splines[0].type, objects["Cable"].data.bevel_depth) == ("BEZIER", 0.25)
    assert objects["Kit Instance"].instance_collection.objects.keys() == ["Part"]
