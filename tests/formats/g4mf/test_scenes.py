"""Hierarchy, skins, cameras and lights. Each must come back, and be right without our extras too."""

import bmesh
import bpy
import numpy as np
import pytest
from support.scenes import (
    CUBE_VERTICES,
    add_armature,
    add_cube,
    add_geometry_nodes,
    add_materials,
    add_mesh,
    add_shape_key,
    animate_bones,
    applied_copy,
    link,
    skin,
)
from support.snapshot import (
    assert_same,
    assert_scene_has,
    datablocks,
    evaluated_points,
    snapshot,
    snapshot_scene,
)
from support.strategies import decorate


@pytest.fixture(params=["with extras", "without extras"])
def travel(request, each_g4mf):
    def run(**options):
        file = each_g4mf.export(**options)
        exported = each_g4mf.warnings
        if request.param == "without extras":
            file.strip_extras()
        each_g4mf.load(file.path)
        each_g4mf.warnings = exported + each_g4mf.warnings
        return file

    run.has_extras = request.param == "with extras"
    return run


def worlds():
    bpy.context.view_layer.update()
    return {obj.name: np.array(obj.matrix_world) for obj in bpy.data.objects}


def assert_placed(expected):
    found = worlds()
    for name, matrix in expected.items():
        np.testing.assert_allclose(found[name], matrix, atol=2e-5, err_msg=name)


def test_hierarchy_and_transforms(travel):
    parent, random = None, np.random.default_rng(0)
    kinds = [
        None,
        add_cube("Mesh").data,
        bpy.data.cameras.new("C"),
        None,
        bpy.data.lights.new("L", "SPOT"),
        None,
    ]
    scales = [(1, 1, 1), (1, 2, 0.5), (1, 1, 1), (-1, 1, 1), (1, 1, 1), (1, 0, 1)]
    for index, (data, scale) in enumerate(zip(kinds, scales, strict=True)):
        obj = link(f"Node{index}", data)
        obj.parent, obj.location, obj.rotation_euler, obj.scale = (
            parent,
            random.normal(size=3),
            random.uniform(0, 6, 3),
            scale,
        )
        parent = obj
    link("BelowZeroScale", None).parent = parent
    bpy.data.objects["Node3"].matrix_parent_inverse[0][1] = 0.5
    expected, parents = (
        worlds(),
        {obj.name: obj.parent and obj.parent.name for obj in bpy.data.objects},
    )
    file = travel()
    assert_placed(expected)
    assert {obj.name: obj.parent and obj.parent.name for obj in bpy.data.objects} == parents
    assert "basis" in file.node("Node3")


def test_names_are_made_legal_and_come_back(each_g4mf):
    for name in ("Cube.001", "Cube_001", "a/b:c"):
        add_materials(add_cube(name).data, name)
    before = snapshot_scene()
    file = each_g4mf.round_trip()
    assert [node.get("name") for node in file.json["nodes"]] == [None, "Cube_001", "Cube_001_2", "a_b_c"]
    assert_scene_has(before)


def test_material_overrides(travel):
    mesh = add_cube().data
    add_materials(mesh, None, "Own")
    mesh.polygons[0].material_index = 1
    slot = link("Red", mesh).material_slots[1]
    slot.link, slot.material = "OBJECT", bpy.data.materials.new("Crimson")
    travel()
    assert [bpy.data.objects[name].material_slots[1].name for name in ("Cube", "Red")] == ["Own", "Crimson"]
    if travel.has_extras:
        assert (len(bpy.data.meshes), bpy.data.objects["Red"].material_slots[0].material) == (1, None)


def test_hiding_a_parent_does_not_hide_its_children(travel):
    names = ["Hidden", "Shown", "HiddenLeaf", "Closed", "Disabled"]
    objects = dict(zip(names, map(add_cube, names), strict=True))
    objects["Shown"].parent, objects["HiddenLeaf"].parent = objects["Hidden"], objects["Shown"]
    objects["Hidden"].hide_render = objects["HiddenLeaf"].hide_render = objects["Disabled"].hide_viewport = (
        True
    )
    objects["Closed"].hide_set(True)
    travel()
    meshes = [obj for obj in bpy.data.objects if obj.type == "MESH"]
    assert (len(meshes), sorted(obj.name for obj in meshes if not obj.hide_render)) == (
        5,
        ["Closed", "Disabled", "Shown"],
    )
    if travel.has_extras:
        flags = {obj.name: (obj.hide_get(), obj.hide_viewport) for obj in bpy.data.objects}
        assert flags == dict.fromkeys(names, (False, False)) | {
            "Closed": (True, False),
            "Disabled": (False, True),
        }


def bend():
    for index, bone in enumerate(bpy.data.objects["Rig"].pose.bones):
        bone.rotation_mode, bone.rotation_euler = "XYZ", (0.5, 0.1 * index, 0.3)


def test_skins_bend_the_same(travel):
    rig = add_armature(3)
    rig.location, rig.rotation_euler, rig.scale = (1, 2, 3), (0.3, 0.2, 0.1), (2, 2, 2)
    rig.data.bones["Bone1"].use_deform = False
    body, cloak, prop = add_cube("Body"), add_cube("Cloak"), add_cube("Prop")
    body.vertex_groups.new(name="NotABone").add([0], 1, "REPLACE")
    cloak.vertex_groups.new(name="Bone2")
    for obj in (body, cloak, prop):
        skin(obj, rig)
    body.location, cloak.parent = (0.5, 0, 0), None
    prop.modifiers.clear()
    hat = link("Hat", None)
    hat.parent, hat.parent_type, hat.parent_bone, hat.location = rig, "BONE", "Bone2", (1, 0, 0)
    before = snapshot_scene()
    bend()
    posed = {obj.name: evaluated_points(obj) for obj in (body, cloak, prop)}
    hat_matrix = worlds()["Hat"]
    travel()
    bend()
    for name, points in posed.items():
        obj = bpy.data.objects[name]
        np.testing.assert_allclose(
            evaluated_points(obj if obj.data else obj.children[0]), points, atol=1e-4, err_msg=name
        )
    assert_placed({"Hat": hat_matrix})
    if travel.has_extras:
        assert_scene_has(before)


def test_cameras(travel):
    lens, ortho = bpy.data.cameras.new("Lens"), bpy.data.cameras.new("Ortho")
    lens.lens, lens.sensor_width, lens.clip_start, lens.clip_end = 85, 24, 0.5, 50
    ortho.type, ortho.ortho_scale, ortho.sensor_fit = "ORTHO", 4, "VERTICAL"
    for camera in (lens, ortho):
        link(camera.name, camera).rotation_euler = (np.pi / 2, 0, 0)

    def projections():
        depsgraph = bpy.context.evaluated_depsgraph_get()
        return np.array([obj.calc_matrix_camera(depsgraph, x=16, y=9) for obj in bpy.data.objects])

    expected, file = projections(), travel()
    np.testing.assert_allclose(projections(), expected, rtol=1e-5)
    # Looking along Blender's +Y is looking along the file's -Z.
    assert file.node("Lens").get("basis", np.eye(3).ravel()) == pytest.approx(np.eye(3).ravel(), abs=1e-6)


def test_lights(travel, each_g4mf):
    for kind in ("POINT", "SPOT", "SUN"):
        light = bpy.data.lights.new(kind, kind)
        light.energy, light.color, light.use_custom_distance, light.cutoff_distance = (
            5,
            (1, 0.5, 0.25),
            True,
            7,
        )
        link(kind, light).scale = (2, 2, 2)
    bpy.data.lights["SPOT"].spot_size, bpy.data.lights["SPOT"].spot_blend = 1, 0.25
    file = travel()
    spot = bpy.data.objects["SPOT"].data
    assert [(light.type, light.energy, *light.color) for light in bpy.data.lights] == [
        (kind, pytest.approx(5), 1, 0.5, 0.25) for kind in ("POINT", "SPOT", "SUN")
    ]
    assert (spot.spot_size, spot.spot_blend, spot.cutoff_distance) == pytest.approx((1, 0.25, 7))
    light, is_old = file.node("POINT")["light"], each_g4mf.revision == "2025-09"
    assert (file.json["lights"][light] if is_old else light)["intensity"] == pytest.approx(
        5 * 683 / (4 * np.pi) / 4
    )


def test_file_is_in_metres(g4mf):
    bpy.context.scene.unit_settings.scale_length = 0.01
    add_cube().location.x = 300
    before, path = snapshot_scene(), g4mf.round_trip().path
    assert tuple(bpy.data.objects["Cube"].dimensions) == pytest.approx([0.02] * 3)
    assert_scene_has(before)
    bpy.context.scene.unit_settings.scale_length = 0.01
    bpy.ops.import_scene.g4mf(filepath=str(path))
    assert (bpy.context.object.location.x, *bpy.context.object.scale) == pytest.approx((300, 1, 1, 1))


def test_applied_modifiers_leave_the_skin(g4mf):
    obj, rig = add_cube(), add_armature()
    decorate(obj, 3)
    obj.shape_key_clear()
    obj.modifiers.new("Bevel", "BEVEL")
    obj.modifiers.new("For render", "SUBSURF").show_viewport = False
    skin(obj, rig)
    expected = snapshot(applied_copy(obj))
    bend()
    posed = evaluated_points(obj)
    file = g4mf.export(apply_modifiers=True)
    assert [modifier.show_viewport for modifier in obj.modifiers] == [True, False, True]
    assert g4mf.warnings == []
    g4mf.load(file.path)
    obj = bpy.data.objects["Cube"]
    assert (obj.modifiers.keys(), snapshot(obj)["exact"]["faces"]) == (
        ["For render", "Armature"],
        expected["exact"]["faces"],
    )
    bend()
    np.testing.assert_allclose(evaluated_points(obj), posed, atol=1e-4)


def test_applied_mesh_is_blenders(each_g4mf):
    obj = add_cube()
    decorate(obj, 3)
    obj.shape_key_clear()
    obj.modifiers.new("Subdivision", "SUBSURF")
    expected = snapshot(applied_copy(obj))
    expected["exact"]["name"] = "Cube"
    each_g4mf.round_trip(apply_modifiers=True)
    assert_same(expected, snapshot(bpy.data.objects["Cube"]))


@pytest.mark.parametrize("applied", [False, True])
def test_curves_text_and_metaballs(g4mf, applied):
    bpy.ops.curve.primitive_bezier_circle_add()
    bpy.context.object.name = "Wire"
    bpy.ops.object.text_add()
    bpy.ops.object.metaball_add()
    expected = {
        name: snapshot(applied_copy(bpy.data.objects[name]))["exact"]["edges"]
        for name in ("Mball", "Text", "Wire")
    }
    g4mf.round_trip(apply_modifiers=applied)
    assert {obj.name: snapshot(obj)["exact"]["edges"] for obj in bpy.data.objects} == expected
    assert g4mf.warnings == [
        "Curves, surfaces, text and metaballs were exported as meshes: Mball, Text, Wire"
    ]


def test_instances_become_objects_that_share_a_mesh(g4mf):
    source, parts = add_cube("Source"), bpy.data.collections.new("Parts")
    parts.objects.link(source)
    instancer = link("Instancer", None)
    instancer.instance_type, instancer.instance_collection, instancer.location = (
        "COLLECTION",
        parts,
        (5, 0, 0),
    )
    tree, output = add_geometry_nodes(add_mesh(CUBE_VERTICES[:3], name="Scatter"))
    scatter = tree.nodes.new("GeometryNodeInstanceOnPoints")
    tree.links.new(tree.nodes.new("NodeGroupInput").outputs[0], scatter.inputs["Points"])
    tree.links.new(tree.nodes.new("GeometryNodeMeshCone").outputs[0], scatter.inputs["Instance"])
    tree.links.new(scatter.outputs[0], output)
    g4mf.round_trip(apply_modifiers=True)
    (copy,), cones = bpy.data.objects["Instancer"].children, bpy.data.objects["Scatter"].children
    assert (copy.data, copy.matrix_world.translation.x) == (bpy.data.objects["Source"].data, 5)
    assert sorted(tuple(cone.matrix_world.translation) for cone in cones) == CUBE_VERTICES[:3]
    assert {(cone.data.users, len(cone.data.polygons)) for cone in cones} == {(3, 33)}


def test_edit_mode_is_exported_live_and_left_alone(g4mf):
    obj = bpy.context.view_layer.objects.active = add_cube()
    add_shape_key(obj, "Key")
    bpy.ops.object.mode_set(mode="EDIT")
    live = bmesh.from_edit_mesh(obj.data)
    live.faces.new([live.verts.new((x, y, 4)) for x, y in [(0, 0), (1, 0), (0, 1)]])
    before, file = datablocks(), g4mf.export()
    assert (obj.mode, live.is_valid, datablocks()) == ("EDIT", True, before)
    g4mf.load(file.path)
    assert (len(bpy.data.meshes["Cube"].polygons), len(bpy.data.shape_keys[0].key_blocks[1].data)) == (7, 11)


def test_unsafe_mesh_is_repaired_in_the_file_only(g4mf):
    mesh = add_cube().data
    mesh.edges.add(1)
    mesh.edges[12].vertices = (3, 3)
    file = g4mf.export()
    assert g4mf.warnings == [
        "Invalid meshes were repaired in the exported file, but not in your scene: "
        "Cube (edge 12 joins a vertex to itself)"
    ]
    assert (len(mesh.edges), len(file.accessor(file.surfaces()[0]["edges"]))) == (13, 12)


def test_what_cannot_be_carried_is_named(g4mf):
    animate_bones(add_armature())
    crate = bpy.context.view_layer.objects.active = add_cube("Crate")
    bpy.ops.rigidbody.object_add()
    crate.constraints.new("LIMIT_LOCATION")
    link("Horn", bpy.data.speakers.new("Horn"))
    link("Panel", bpy.data.lights.new("Panel", "AREA"))
    g4mf.export()
    assert g4mf.warnings == [
        "Animation was not exported: Rig",
        "Area lights were exported as point lights: Panel",
        "Constraints were not exported: Crate (Limit Location)",
        "Objects of an unsupported type were exported as empties: Horn",
        "Rigid body physics and force fields were not exported: Crate",
    ]
