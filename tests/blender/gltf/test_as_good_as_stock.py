"""What Blender's own add-on exports, Polykeep exports too, and viewers see no less."""

import bpy
import numpy as np
import pytest
from support.addon import installed
from support.gltf import ALL_LAYOUTS, GltfFile
from support.scenes import (
    add_armature,
    add_cube,
    add_shape_key,
    add_uv_map,
    animate_bones,
    link,
    new_collection,
    node_material,
    skin,
)
from support.stacks import add, apply_and_keep, apply_only, modify, node, with_nodes
from support.world import assert_drawn, assert_same_points, drawn, viewed


def textured_material():
    material, shader = node_material("Wood")
    texture = material.node_tree.nodes.new("ShaderNodeTexImage")
    texture.image = bpy.data.images.new("Wood", 4, 4)
    for socket in ("Base Color", "Transmission Weight"):
        material.node_tree.links.new(texture.outputs[0], shader.inputs[socket])
    return material


def scatter(obj, keeps_input=False):
    def build(tree, start):
        cubes = node(tree, "InstanceOnPoints", start, Instance=node(tree, "MeshCube"))
        joined = node(tree, "JoinGeometry", cubes)
        if keeps_input:
            tree.links.new(start.outputs[0], joined.inputs[0])
        return joined

    return with_nodes(obj, build)


def add_animated_key(obj, name="Lift"):
    key = add_shape_key(obj, name)
    for frame, value in ((10, 1), (1, 0)):
        key.value = value
        key.keyframe_insert("value", frame=frame)
    bpy.context.scene.frame_set(0)


def channel_paths(file):
    animations = file.json.get("animations", ())
    return sorted(channel["target"]["path"] for animation in animations for channel in animation["channels"])


@pytest.mark.parametrize("layout", ALL_LAYOUTS)
def test_texture_on_a_mesh_without_uvs(gltf, layout):
    material = textured_material()
    add_cube().data.materials.append(material)
    add_cube("Mapped").data.materials.append(material)
    add_uv_map(bpy.data.meshes["Mapped"], "UV")
    gltf.round_trip(layout)
    if layout != "FANS":
        assert not bpy.data.meshes["Cube"].uv_layers
        assert bpy.data.materials.keys() == ["Wood"]
    assert "TEX_IMAGE" in {item.type for item in bpy.data.meshes["Cube"].materials[0].node_tree.nodes}


@pytest.mark.parametrize("user", ["mesh", "spare slot", "nodes", "hidden cutter"])
def test_textured_material_returns_whatever_uses_it(either, user):
    cube, material = add_cube(), textured_material()
    if user == "nodes":
        modifier = with_nodes(cube, lambda tree, start: node(tree, "SetMaterial", start, Material=material))
        modifier.show_viewport = False
    elif user == "hidden cutter":
        cutter = add_cube("Cutter")
        cutter.data.materials.append(material)
        cutter.location.x, cutter.hide_viewport = 9, True
        modify(cube, "BOOLEAN", object=cutter)
    else:
        for slot in [material] if user == "mesh" else [None, material]:
            cube.data.materials.append(slot)
    either.round_trip(**apply_and_keep(either))
    assert "TEX_IMAGE" in {item.type for item in bpy.data.materials["Wood"].node_tree.nodes}


@pytest.mark.parametrize("mode", ["ACTIONS", "SCENE"])
@pytest.mark.parametrize("cause", ["only instances", "absolute keys"])
def test_animation_of_keys_that_the_result_lacks_is_named(gltf, cause, mode):
    cube = add_cube()
    bpy.context.scene.frame_end = 10
    add_animated_key(cube)
    for frame in (10, 1):
        cube.location.x = frame
        cube.keyframe_insert("location", frame=frame)
    if cause == "only instances":
        scatter(cube)
    else:
        cube.data.shape_keys.use_relative = False
        modify(cube, "SOLIDIFY")
    shapes = drawn()
    file = gltf.round_trip(**apply_and_keep(gltf), export_animation_mode=mode)
    assert "weights" not in channel_paths(file)
    assert "translation" in channel_paths(file)
    assert [subject.name for subject in gltf.losses["gltf-key-animation"]] == ["Cube"]
    bpy.context.scene.frame_set(0)
    assert_same_points(drawn(), shapes)


def test_animated_key_beside_one_that_is_relative_to_itself(gltf):
    cube = add_cube()
    idle = add_shape_key(cube, "Idle")
    idle.relative_key = idle
    add_animated_key(cube)
    modify(cube, "ARRAY")
    assert channel_paths(gltf.export(**apply_only(gltf))) == ["weights"]


@pytest.mark.parametrize("layout", ["FULL", "SMALL"])
def test_key_animation_of_a_hidden_helper_still_shapes_its_user(gltf, layout):
    cube, target = add_cube(), add_cube("Target")
    add_shape_key(target, "Muted", mute=True)
    add_animated_key(target)
    target.hide_set(True)
    cube.scale = (0.9, 0.8, 0.7)
    modify(cube, "SHRINKWRAP", target=target, wrap_method="NEAREST_VERTEX")
    bpy.context.scene.frame_set(10)
    shapes = drawn()
    file = gltf.round_trip(layout, **apply_and_keep(gltf))
    assert gltf.losses.keys() == {"sampled-curves"}
    helper = next(item for item in file.json["nodes"] if item["name"] == "Target")
    assert not file.accessor(file.primitives(helper["mesh"])[0]["attributes"]["POSITION"]).any()
    bpy.context.scene.frame_set(10)
    assert_drawn(shapes)
    assert bpy.data.objects["Target"].data.name == "Target"


@pytest.mark.parametrize("has_own_mesh", [False, True])
def test_instance_at_the_origin_of_a_curve(either, has_own_mesh):
    fence = add("Fence", bpy.data.curves.new("Fence", "CURVE"), (1, 2, 3))
    points = fence.data.splines.new("POLY").points
    points.add(2)
    points[1].co.x, points[2].co.x = 3, 6

    def build(tree, start):
        joined = node(
            tree, "JoinGeometry", node(tree, "InstanceOnPoints", start, Instance=node(tree, "MeshCube"))
        )
        if has_own_mesh:
            tree.links.new(node(tree, "MeshIcoSphere").outputs[0], joined.inputs[0])
        return joined

    with_nodes(fence, build)
    shapes = drawn()
    assert len(shapes) == 3 + has_own_mesh
    either.round_trip(**apply_only(either))
    assert_drawn(shapes)


@pytest.mark.parametrize("options", [apply_only, apply_and_keep])
@pytest.mark.parametrize(
    ("pinned", "stack"), [(0, "ARRAY"), (2, "ARRAY"), (3, "ARRAY"), (2, "ARMATURE")], ids=str
)
def test_pinned_key(either, options, pinned, stack):
    cube = add_cube()
    cube.vertex_groups.new(name="Half").add([1], 0.5, "REPLACE")
    first = add_shape_key(cube, "First", vertices=(0, 1), value=0.7)
    add_shape_key(cube, "Second", (2, 0, 0), (1, 2), relative_key=first, vertex_group="Half", slider_max=0.5)
    add_shape_key(cube, "Muted", vertices=(3,), mute=True)
    cube.active_shape_key_index, cube.show_only_shape_key = pinned, True
    if stack == "ARMATURE":
        skin(cube, add_armature())
    else:
        modify(cube, stack)
    shapes = drawn()
    file = either.round_trip(**options(either))
    if isinstance(file, GltfFile):
        assert_same_points(viewed(file), shapes)
    assert_drawn(shapes)
    keys = bpy.data.objects["Cube"].data.shape_keys.key_blocks
    assert keys["First"].value == pytest.approx(0.7 if options is apply_and_keep else 0)


@pytest.mark.parametrize("is_parent", [False, True])
def test_helper_does_not_move_the_centre_of_a_collection(gltf, is_parent):
    kit, axis = new_collection("Kit"), add("Axis", location=(-3, 1, 0))
    for name, x in (("Left", 4), ("Right", 8)):
        cube = add_cube(name)
        cube.location.x = x
        kit.objects.link(cube)
    modify(cube, "MIRROR", mirror_object=axis)
    cube.parent = axis if is_parent else None
    bpy.context.view_layer.update()
    centre = np.mean([obj.matrix_world.translation for obj in kit.objects], axis=0)
    shapes = [shape - centre for shape in drawn()]
    file = gltf.export(collection="Kit", at_collection_center=True, **apply_and_keep(gltf))
    assert_same_points(viewed(file), shapes)


@pytest.mark.parametrize("mode", ["EDIT", "SCULPT", "WEIGHT_PAINT", "VERTEX_PAINT"])
def test_export_from_a_mode_gives_what_object_mode_shows(either, mode):
    cube = bpy.context.view_layer.objects.active = add_cube()
    add_shape_key(cube, "Lift", value=0.5)
    cube.active_shape_key_index = 1
    modify(cube, "ARRAY", show_in_editmode=False)
    scatter(cube, keeps_input=True).show_in_editmode = False
    shapes = drawn()
    bpy.ops.object.mode_set(mode=mode)
    file = either.export(**apply_only(either))
    assert cube.mode == mode
    either.load(file.path)
    assert_drawn(shapes)


def test_export_while_an_armature_is_edited_keeps_its_pose(either):
    rig, cube = add_armature(), add_cube()
    cube.parent, cube.parent_type, cube.parent_bone = rig, "BONE", "Bone1"
    rig.pose.bones["Bone0"].rotation_quaternion = (0.8, 0.6, 0, 0)
    shapes = drawn()
    bpy.ops.object.mode_set(mode="EDIT")
    file = either.export()
    assert rig.mode == "EDIT"
    either.load(file.path)
    assert_drawn(shapes)


@pytest.mark.parametrize("name", ["scene.glb", "scene.gltf"])
def test_nodes_that_go_past_the_exporter_give_the_same_scene(gltf, monkeypatch, name):
    rig = add_armature()
    skin(add_cube("Skinned"), rig)
    animate_bones(rig)
    scatter(add_cube(), keeps_input=True)
    link("Lamp", bpy.data.lights.new("Lamp", "POINT")).parent = rig
    link("Camera", bpy.data.cameras.new("Camera"))
    bpy.context.scene.unit_settings.scale_length = 0.5

    def tree(document, index):
        members = dict(document["nodes"][index])
        members["children"] = [tree(document, child) for child in members.get("children", ())]
        members["mesh"] = "mesh" in members and document["meshes"][members["mesh"]]["name"]
        return members

    ordinary = gltf.export(name=name, **gltf.everything, **apply_only(gltf))
    monkeypatch.setattr(installed("blender.gltf.stock.node_carrier"), "MANY_NODES", 1)
    carried = gltf.export(name=name, **gltf.everything, **apply_only(gltf))
    assert carried.json["nodes"] != ordinary.json["nodes"]
    assert len(carried.json["nodes"]) == len(ordinary.json["nodes"])
    first, second = (tree(file.json, *file.json["scenes"][0]["nodes"]) for file in (ordinary, carried))
    assert first == second
    assert channel_paths(carried) == channel_paths(ordinary)
    assert_same_points(viewed(carried), viewed(ordinary))
