"""A material reads the layers that it read before, on every mesh that shares it, and as a variant."""

import bpy
import pytest
from support.scenes import add_attribute, add_cube, node_material


def add_texture(shader, name, socket, uv_map=None):
    tree = shader.id_data
    node = tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.new(name, 2, 2)
    node.image.pixels[0] = len(name) / 10
    node.image.pack()
    tree.links.new(node.outputs[0], shader.inputs[socket])
    if uv_map:
        source = tree.nodes.new("ShaderNodeUVMap")
        source.uv_map = uv_map
        tree.links.new(source.outputs[0], node.inputs[0])


def uv_map_of(material, image):
    node = next(
        node for node in material.node_tree.nodes if node.type == "TEX_IMAGE" and node.image.name == image
    )
    return node.inputs[0].links[0].from_node.uv_map if node.inputs[0].links else ""


def add_tint(shader, name, output, socket):
    node = shader.id_data.nodes.new("ShaderNodeVertexColor")
    node.layer_name = name
    shader.id_data.links.new(node.outputs[output], shader.inputs[socket])


def tints_of(material):
    nodes = [node for node in material.node_tree.nodes if node.type == "VERTEX_COLOR"]
    return {output.name: node.layer_name for node in nodes for output in node.outputs if output.is_linked}


def test_shared_with_a_mesh_that_lacks_a_map(either):
    material, shader = node_material("Shared")
    shader.inputs["Emission Strength"].default_value = 1
    add_texture(shader, "Albedo", "Base Color")
    add_texture(shader, "Glow", "Emission Color", "Lightmap")
    for name, maps in (("A", ["UVMap"]), ("B", ["UVMap", "Lightmap"])):
        mesh = add_cube(name).data
        mesh.materials.append(material)
        for map_name in maps:
            mesh.uv_layers.new(name=map_name)
    either.round_trip()
    (material,) = bpy.data.materials
    assert (uv_map_of(material, "Albedo"), uv_map_of(material, "Glow")) == ("", "Lightmap")


@pytest.mark.parametrize(
    "tints", [{"Color": "Paint"}, {"Alpha": "Fade"}, {"Color": "Paint", "Alpha": "Fade"}]
)
def test_color_and_alpha_from_their_own_layers(gltf, tints):
    material, shader = node_material("Tinted")
    mesh = add_cube().data
    mesh.materials.append(material)
    for name in ("Paint", "Fade"):
        add_attribute(mesh, name, "FLOAT_COLOR", "POINT", [(0.5, 0.2, 0.1, 0.5)], "color")
    for output, name in tints.items():
        add_tint(shader, name, output, "Base Color" if output == "Color" else "Alpha")
    gltf.round_trip()
    assert tints_of(bpy.data.materials["Tinted"]) == tints


@pytest.fixture
def _variants():
    preferences = bpy.context.preferences.addons["io_scene_gltf2"].preferences
    preferences.KHR_materials_variants_ui = True
    yield
    preferences.KHR_materials_variants_ui = False


@pytest.mark.usefixtures("_variants")
@pytest.mark.parametrize("applied", [False, True])
def test_variant_keeps_its_uv_map_and_color(gltf, g4mf, applied):
    cube = add_cube()
    mesh, (variant, shader) = cube.data, node_material("Variant")
    cube.modifiers.new("Subdivision", "SUBSURF")
    for name in ("Base", "Decal"):
        mesh.uv_layers.new(name=name)
    add_attribute(mesh, "Paint", "FLOAT_COLOR", "POINT", [(0.5, 0.2, 0.1, 1)], "color")
    mesh.materials.append(node_material("Plain")[0])
    shader.inputs["Emission Strength"].default_value = 1
    add_texture(shader, "Logo", "Emission Color", "Decal")
    add_tint(shader, "Paint", "Color", "Base Color")
    bpy.context.scene.gltf2_KHR_materials_variants_variants.add().name = "Other"
    entry = mesh.gltf2_variant_mesh_data.add()
    entry.material = variant
    entry.variants.add()
    g4mf.export()
    assert g4mf.warnings == ["Material variants were not exported: Cube"]
    gltf.round_trip(export_apply=applied)
    mesh = bpy.data.objects["Cube"].data
    variant = mesh.gltf2_variant_mesh_data[0].material
    assert (variant.name, uv_map_of(variant, "Logo"), tints_of(variant)) == (
        "Variant",
        "Decal",
        {"Color": "Paint"},
    )
    assert (mesh.gltf2_variant_default_materials[0].default_material, len(bpy.data.materials)) == (
        mesh.materials[0],
        2,
    )
