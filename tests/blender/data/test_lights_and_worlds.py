"""With the source kept, lights, cameras and worlds come back as what they were."""

import bpy
import harness
import numpy as np
from support.addon import installed
from support.shaders import describe_tree, render, saved_image, shaded_cube, with_source, with_tree
from support.stacks import add, assert_evaluated, cube, described, evaluated, modify, node

_OF_DATABLOCKS = {*bpy.types.ID.bl_rna.properties.keys(), "node_tree", "use_nodes"}


def describe_data():
    bpy.context.view_layer.update()
    return {
        obj.name: (described(obj.data, _OF_DATABLOCKS), np.round(obj.matrix_world, 4).tolist())
        for obj in bpy.data.objects
        if obj.type != "MESH"
    }


def through_table(block):
    """Stores a datablock with all that it needs, and restores it in an empty file."""
    aspects, losses = installed("scene.aspects"), installed("scene.losses").Losses()
    inventory = aspects.Inventory(set(aspects.Aspect), losses)
    builder = installed("blender.rna.table_builder").TableBuilder(lambda _: None, inventory)
    index = builder.link(block)
    harness.clear_scene()
    table = installed("blender.rna.table").DatablockTable(builder.records, losses)
    table.create(table.reachable([index]))
    table.fill()
    assert list(losses) == []
    return table.resolve(index)


def test_lights_and_cameras_return(either, tmp_path):
    shaded_cube()
    for index, kind in enumerate(("AREA", "SPOT", "SUN", "POINT")):
        light = add(kind, bpy.data.lights.new(kind, kind), (index - 1, -1, 3)).data
        light.energy, light.color = 30, (0.5, 0.4, 0.25)
        if hasattr(light, "temperature"):
            light.use_temperature, light.temperature, light.exposure = True, 3000, 0.5
    area = bpy.data.lights["AREA"]
    area.shape, area.size, area.size_y, area.spread, area.cycles.max_bounces = "ELLIPSE", 2, 3, 1, 7
    tree = with_tree(bpy.data.lights["SPOT"])
    tree.links.new(node(tree, "ShaderNodeTexChecker").outputs[0], tree.nodes["Emission"].inputs[0])
    camera = add("Eye", bpy.data.cameras.new("Eye")).data
    camera.type, camera.panorama_type = "PANO", "EQUIRECTANGULAR"
    picture, before, nodes = render(tmp_path), describe_data(), describe_tree(tree)
    either.round_trip(**with_source(either))
    assert either.losses.keys() - {"scene-settings"} == {"viewer-looks"}
    assert describe_data() == before
    assert sorted(bpy.data.lights.keys()) == ["AREA", "POINT", "SPOT", "SUN"]
    assert describe_tree(bpy.data.lights["SPOT"].node_tree) == nodes
    assert np.abs(render(tmp_path) - picture).mean() < 1e-3


def test_a_projector_returns_as_a_camera_with_cameras_off(gltf):
    camera = add("Projector", bpy.data.cameras.new("Lens"), (0, 0, 5))
    camera.data.type, camera.data.ortho_scale = "ORTHO", 3
    modify(cube(), "UV_PROJECT").projectors[0].object = camera
    before, shape = describe_data(), evaluated("Cube")
    assert "cameras" not in gltf.round_trip(export_cameras=False).json
    assert gltf.warnings == []
    assert describe_data() == before
    assert bpy.data.objects["Cube"].modifiers[0].projectors[0].object.type == "CAMERA"
    assert_evaluated("Cube", shape)


def test_a_world_returns_and_renders_the_same(tmp_path):
    world = bpy.data.worlds.new("Sky")
    tree = with_tree(world)
    environment = node(tree, "ShaderNodeTexEnvironment")
    environment.image = saved_image(tmp_path / "sky.exr", file_format="OPEN_EXR")
    tree.links.new(environment.outputs[0], tree.nodes["Background"].inputs[0])
    world.mist_settings.depth, world.cycles_visibility.glossy = 7, False
    picture, before = render(tmp_path, world), (described(world, _OF_DATABLOCKS), describe_tree(tree))
    world = through_table(world)
    assert (described(world, _OF_DATABLOCKS), describe_tree(world.node_tree)) == before
    assert np.abs(render(tmp_path, world) - picture).max() < 1e-4
