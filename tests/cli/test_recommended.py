"""The options that keep the source and bake materials, and --recommended, which turns them on."""

import bpy
import harness
import pytest
from support.command import run
from support.gltf import GltfFile


@pytest.fixture
def prop(tmp_path):
    """A bevelled cube with a checked material and a constraint."""
    bpy.ops.mesh.primitive_cube_add()
    cube = bpy.context.object
    cube.modifiers.new("Bevel", "BEVEL")
    cube.constraints.new("LIMIT_SCALE")
    material = bpy.data.materials.new("Checked")
    material.use_nodes = True
    tree = material.node_tree
    checker = tree.nodes.new("ShaderNodeTexChecker")
    tree.links.new(checker.outputs["Color"], tree.nodes["Principled BSDF"].inputs["Base Color"])
    cube.data.materials.append(material)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "prop.blend"))
    return tmp_path / "prop.blend"


def converted(prop, *flags):
    """Returns how many vertices and images a viewer gets of the prop, and the cube that comes back."""
    target = prop.with_suffix(".glb")
    assert run("convert", prop, target, *flags).code == 0
    document = GltfFile(target).json
    vertex_count = document["accessors"][document["meshes"][0]["primitives"][0]["attributes"]["POSITION"]][
        "count"
    ]
    harness.open_scene(target)
    return vertex_count, len(document.get("images", [])), bpy.data.objects["Cube"]


def test_by_default_nothing_is_applied_baked_or_kept(prop):
    vertex_count, image_count, cube = converted(prop)
    assert (vertex_count, image_count, len(cube.constraints)) == (24, 0, 0)


def test_recommended_gives_viewers_the_look_and_blender_the_source(prop):
    vertex_count, image_count, cube = converted(prop, "--recommended", "--bake-size", 16)
    assert vertex_count > 24
    assert image_count == 1
    assert (len(cube.data.polygons), len(cube.modifiers), len(cube.constraints)) == (6, 1, 1)
    assert "TEX_CHECKER" in {node.type for node in cube.active_material.node_tree.nodes}


def test_other_flags_override_recommended(prop):
    flags = ("--no-bake-materials", "--recommended", "--no-apply-modifiers")
    vertex_count, image_count, cube = converted(prop, *flags)
    assert (vertex_count, image_count, len(cube.constraints)) == (24, 0, 1)


def test_a_bake_size_beyond_the_limit_is_wrong_usage(prop):
    outcome = run("convert", prop, "--to", "glb", "--bake-size", 9000)
    assert outcome.code == 2
    assert "must be at most 8192" in outcome.err
