"""Materials, textures and vertex colours."""

import bpy
import numpy as np
import pytest
from support.scenes import add_attribute, add_cube, add_uv_map, node_material
from support.snapshot import assert_scene_has, snapshot_scene


def add_image(name, *pixels, is_data=False):
    """One column, from the bottom up, in bytes."""
    image = bpy.data.images.new(name, 1, len(pixels), alpha=True, is_data=is_data)
    image.pixels = np.ravel(pixels) / 255
    return image


def pixels_of(image):
    return np.rint(np.reshape(image.pixels, (-1, 4)) * 255).tolist()


class Shader:
    """A cube with a UV map and a material."""

    def __init__(self):
        self.material, node = node_material("Paint")
        self.inputs, self.tree, self.mesh = node.inputs, self.material.node_tree, add_cube().data
        self.mesh.materials.append(self.material)
        add_uv_map(self.mesh, "UV")

    def node(self, kind, output, target, **settings):
        node = self.tree.nodes.new(f"ShaderNode{kind}")
        for name, value in settings.items():
            setattr(node, name, value)
        self.tree.links.new(node.outputs[output], target)
        return node


def returned_inputs():
    return bpy.data.materials["Paint"].node_tree.nodes["Principled BSDF"].inputs


def source(socket):
    return socket.links[0].from_node


def test_factors(each_g4mf):
    inputs = Shader().inputs
    values = {
        "Base Color": (0.5, 0.25, 1, 1),
        "Alpha": 0.5,
        "Roughness": 0.25,
        "Metallic": 0.75,
        "Emission Color": (1, 0.5, 0, 1),
        "Emission Strength": 4,
    }
    for name, value in values.items():
        inputs[name].default_value = value
    (material,) = each_g4mf.round_trip().json["materials"]
    assert [material[key]["factor"] for key in ("baseColor", "orm", "emissive")] == [
        [0.5, 0.25, 1, 0.5],
        [0, 0.25, 0.75],
        [4, 2, 0],
    ]
    for name, value in values.items():
        np.testing.assert_allclose(returned_inputs()[name].default_value, value)
    assert each_g4mf.warnings == []


def test_all_four_textures_survive_two_trips(each_g4mf):
    shader, colors = Shader(), [[10, 20, 30, 40], [200, 150, 100, 255]]
    base = shader.node(
        "TexImage",
        "Color",
        shader.inputs["Base Color"],
        image=add_image("Base.png", *colors),
        interpolation="Closest",
        extension="MIRROR",
    )
    shader.tree.links.new(base.outputs["Alpha"], shader.inputs["Alpha"])
    shader.node("TexImage", "Color", shader.inputs["Emission Color"], image=add_image("Glow", (1, 2, 3, 255)))
    shader.inputs["Emission Strength"].default_value = 0.5
    shader.node(
        "TexImage",
        "Color",
        shader.inputs["Roughness"],
        image=add_image("Rough", (50, 50, 50, 255), (60, 60, 60, 255), is_data=True),
    )
    shader.node(
        "TexImage", "Alpha", shader.inputs["Metallic"], image=add_image("Metal", (0, 0, 0, 70), is_data=True)
    )
    normal_map = shader.node("NormalMap", 0, shader.inputs["Normal"])
    normal_map.inputs["Strength"].default_value = 0.5
    shader.node(
        "TexImage",
        "Color",
        normal_map.inputs["Color"],
        image=add_image("Bumps", (128, 128, 255, 255), is_data=True),
    )

    first = each_g4mf.round_trip("first.g4b")
    second = each_g4mf.round_trip("second.g4b")
    assert (second.json["materials"], second.binary, each_g4mf.warnings) == (
        first.json["materials"],
        first.binary,
        [],
    )
    inputs = returned_inputs()
    base, orm, normal_map = (
        source(inputs["Base Color"]),
        source(source(inputs["Roughness"]).inputs[0]),
        source(inputs["Normal"]),
    )
    assert (base.image.name, pixels_of(base.image), base.interpolation, base.extension) == (
        "Base.png",
        colors,
        "Closest",
        "MIRROR",
    )
    assert source(inputs["Alpha"]) == base
    assert [pixel[1:3] for pixel in pixels_of(orm.image)] == [[50, 70], [60, 70]]
    assert [inputs[name].links[0].from_socket.name for name in ("Roughness", "Metallic")] == ["Green", "Blue"]
    assert [
        texture.image.colorspace_settings.is_data
        for texture in (base, orm, source(normal_map.inputs["Color"]))
    ] == [False, True, True]
    assert (
        normal_map.inputs["Strength"].default_value,
        second.json["materials"][0]["emissive"]["factor"],
    ) == (0.5, [0.5] * 3)


def test_image_file_is_stored_as_it_is(g4mf):
    image = add_image("Photo", (255, 0, 0, 255))
    image.filepath_raw, image.file_format = str(g4mf.folder / "photo.jpg"), "JPEG"
    image.save()
    shader = Shader()
    shader.node(
        "TexImage", "Color", shader.inputs["Base Color"], image=bpy.data.images.load(image.filepath_raw)
    )
    file = g4mf.round_trip()
    (stored,) = file.json["files"]
    assert (file.view(stored["bufferView"]), stored["mimeType"]) == (
        (g4mf.folder / "photo.jpg").read_bytes(),
        "image/jpeg",
    )
    assert not returned_inputs()["Alpha"].is_linked


def test_other_uv_map_and_its_transform_are_baked_for_other_readers(each_g4mf):
    shader = Shader()
    add_attribute(shader.mesh, "Second", "FLOAT2", "CORNER", [(0.5, 0.25)], "vector")
    texture = shader.node(
        "TexImage", "Color", shader.inputs["Base Color"], image=add_image("Image", (0, 0, 0, 255))
    )
    mapping = shader.node("Mapping", 0, texture.inputs["Vector"])
    for name, value in (("Location", (1, 0, 0)), ("Rotation", (0, 0, np.pi / 2)), ("Scale", (4, 2, 1))):
        mapping.inputs[name].default_value = value
    shader.node("UVMap", 0, mapping.inputs["Vector"], uv_map="Second")
    before = snapshot_scene()
    file = each_g4mf.round_trip()
    assert_scene_has(before)
    mapping = source(source(returned_inputs()["Base Color"]).inputs["Vector"])
    assert (source(mapping.inputs["Vector"]).uv_map, tuple(mapping.inputs["Scale"].default_value)) == (
        "Second",
        (4, 2, 1),
    )

    file.strip_extras()
    each_g4mf.load(file.path)
    name = source(source(returned_inputs()["Base Color"]).inputs["Vector"]).uv_map
    np.testing.assert_allclose(
        [uv.vector for uv in bpy.data.meshes[0].uv_layers[name].uv], [(0.5, 2)] * 24, atol=1e-6
    )


@pytest.mark.parametrize("has_material", [True, False])
def test_vertex_colors_reach_other_readers(each_g4mf, has_material):
    shader = Shader()
    shader.node("VertexColor", "Color", shader.inputs["Base Color"], layer_name="Tint")
    for mesh, red in ((shader.mesh, 0.25), (add_cube("Other").data, 0.75)):
        mesh.materials.clear()
        if has_material:
            mesh.materials.append(shader.material)
        add_attribute(
            mesh, "Tint", "FLOAT_COLOR", "POINT", [(red, index / 8, 0, 1) for index in range(8)], "color"
        )
        mesh.color_attributes.default_color_name = "Tint"
    before = snapshot_scene()
    file = each_g4mf.round_trip()
    assert_scene_has(before)
    assert bpy.data.materials.keys() == ["Paint"] * has_material

    file.strip_extras()
    each_g4mf.load(file.path)
    for name, red in (("Cube", 0.25), ("Other", 0.75)):
        mesh = bpy.data.objects[name].data
        assert [tuple(item.color) for item in mesh.color_attributes["Color"].data] == [
            (red, loop.vertex_index / 8, 0, 1) for loop in mesh.loops
        ]
        assert (
            source(mesh.materials[0].node_tree.nodes["Principled BSDF"].inputs["Base Color"]).layer_name
            == "Color"
        )


def test_parts_that_cannot_be_stored_are_named(g4mf):
    shader = Shader()
    shader.node("TexNoise", "Color", shader.inputs["Base Color"])
    shader.node("TexImage", "Color", shader.inputs["Roughness"])
    shader.inputs["Transmission Weight"].default_value = 1
    g4mf.export()
    assert g4mf.warnings == [
        "Some parts of materials cannot be exported: "
        "Paint (the missing or moving image of Roughness), Paint (the nodes of Base Color)"
    ]
