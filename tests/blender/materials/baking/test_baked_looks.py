"""A plain reader shows a baked material as Cycles shows the original."""

import bpy
import numpy as np
import pytest
from material_renders import View, difference, render, view_of_scene
from material_samples import RED, SAMPLES, add_ball, new_material, stripes_image
from support.baking import bake, names, sample, view
from support.shaders import saved_image

# This is out of 255.
MAX_DIFFERENCE = 8


def picture(**options):
    return render(View(), **{"size": 40, "samples": 16, **options})


@pytest.mark.parametrize("kind", SAMPLES)
def test_each_kind_of_material_looks_the_same(gltf, g4mf, kind):
    add_ball(new_material(kind, SAMPLES[kind]))
    # G4MF has no transmission, so its glass has a test of its own.
    drivers = [gltf] if kind.endswith("glass") else [gltf, g4mf]
    files = {driver: bake(driver, size=128, keep_source=True) for driver in drivers}
    assert gltf.warnings == g4mf.warnings == []
    options = {"size": 32, "samples": 64 if kind.endswith("glass") else 32}
    original = picture(**options)
    for driver, file in files.items():
        view(driver, file)
        assert difference(original, picture(**options)) < MAX_DIFFERENCE
        driver.load(file.path)
        assert driver.warnings == []
        assert difference(original, picture(**options)) < 0.01


@pytest.mark.parametrize("shader", ["BsdfGlass", "BsdfPrincipled"])
def test_glass_is_see_through_in_a_format_without_transmission(g4mf, shader):
    def build(nodes):
        inputs = {"Transmission Weight": 1.0} if shader == "BsdfPrincipled" else {}
        return nodes.add(shader, {0: (1, 1, 1, 1), "Roughness": 0.0, **inputs})

    add_ball(new_material("Glass", build))
    add_ball(new_material("Core", lambda nodes: nodes.principled(RED))).scale = (0.6, 0.6, 0.6)
    file = bake(g4mf)
    assert list(map(str, g4mf.losses["bake-left-out"])) == ["Glass (refraction)"]
    view(g4mf, file)
    red, green, _ = picture()[15:25, 15:25, :3].mean(axis=(0, 1))
    assert red > green + 0.3


@pytest.mark.parametrize("has_colors", [True, False])
def test_color_attributes_are_shown_once_whether_baked_or_not(either, has_colors):
    plain = new_material("Plain", lambda nodes: nodes.principled(nodes.add("VertexColor")))
    inverse = new_material(
        "Inverse", lambda nodes: nodes.principled(nodes.add("Invert", {"Color": nodes.add("VertexColor")}))
    )
    for x, material, is_painted in ((0, plain, True), (2, plain, has_colors), (4, inverse, has_colors)):
        ball = add_ball(material, segments=8)
        ball.location.x = x
        if is_painted:
            colors = ball.data.color_attributes.new("Paint", "FLOAT_COLOR", "POINT")
            colors.data.foreach_set("color", RED * len(colors.data))
            ball.data.color_attributes.render_color_index = 0
    file, camera = bake(either, keep_source=True), view_of_scene()
    original = render(camera, 32, 16)
    view(either, file)
    assert difference(original, render(camera, 32, 16)) < 3


@pytest.mark.parametrize("kind", ["hammered_metal", "displaced", "chipped_paint"])
@pytest.mark.parametrize("has_uvs", [True, False])
def test_bumps_and_roughness_show_in_sunlight(either, kind, has_uvs):
    ball = add_ball(new_material(kind, SAMPLES[kind]))
    ball.rotation_euler = (0.4, 0.9, 0.2)
    if not has_uvs:
        ball.data.uv_layers.remove(ball.data.uv_layers[0])
    file = bake(either, size=128)
    original = picture(has_sun=True)
    view(either, file)
    assert difference(original, picture(has_sun=True)) < MAX_DIFFERENCE


def test_a_leaf_with_added_translucency_is_still_cut_out(either):
    def build(nodes):
        mask = nodes.mask()
        glow = nodes.add("VectorMath", {0: mask, 1: (0.1, 0.3, 0.05)}, operation="MULTIPLY")
        leaf = nodes.principled((0.1, 0.3, 0.05, 1), Alpha=mask)
        return nodes.add("AddShader", {0: leaf, 1: nodes.add("BsdfTranslucent", {"Color": glow})})

    bpy.ops.mesh.primitive_plane_add(rotation=(1.5, 0, 0))
    bpy.context.object.data.materials.append(new_material("Leaf", build))
    file = bake(either, size=128)
    original = picture(samples=32)
    view(either, file)
    assert difference(original, picture(samples=32)) < MAX_DIFFERENCE


def test_a_glow_on_a_transparent_surface_stays_visible(gltf):
    def build(nodes):
        return nodes.add("AddShader", {0: nodes.add("BsdfTransparent"), 1: nodes.add("Emission", {0: RED})})

    add_ball(new_material("Hologram", build), segments=8)
    (material,) = bake(gltf).json["materials"]
    alpha = material["pbrMetallicRoughness"]["baseColorFactor"][3]
    strength = material["extensions"]["KHR_materials_emissive_strength"]["emissiveStrength"]
    assert alpha == 0.5
    assert alpha * strength * np.array(material["emissiveFactor"]) == pytest.approx(RED[:3], abs=1e-4)


def stripes(nodes, color_space="sRGB"):
    image = stripes_image()
    image.colorspace_settings.name = color_space
    return nodes.add("TexImage", image=image)


def other_alpha(nodes, _):
    return nodes.principled(RED, Alpha=nodes.add("SeparateColor", {0: stripes(nodes, "Non-Color")})["Green"])


def cutoff(nodes, folder):
    green = nodes.add("SeparateColor", {0: stripes(nodes, "Non-Color")})["Green"]
    return nodes.principled(RED, Alpha=nodes.add("Math", {0: green}, operation="ROUND"))


def tiles(nodes, folder, **inputs):
    for number in (1001, 1002):
        bpy.data.images.remove(saved_image(folder / f"skin.{number}.png", number))
    image = bpy.data.images.load(str(folder / "skin.1001.png"))
    image.source = "TILED"
    return nodes.principled(nodes.add("TexImage", image=image), **inputs)


def tiles_and_noise(nodes, folder):
    return tiles(nodes, folder, Metallic=nodes.noise())


def linear_color(nodes, _):
    return nodes.principled(stripes(nodes, "Non-Color"))


def sidebar_mapping(nodes, _):
    texture = stripes(nodes)
    texture[0].node.texture_mapping.translation.x = 0.25
    return nodes.principled(texture)


@pytest.mark.parametrize(
    "build", [other_alpha, cutoff, tiles, tiles_and_noise, linear_color, sidebar_mapping]
)
def test_a_texture_is_baked_if_the_format_would_show_it_wrongly(either, build):
    ball = add_ball(new_material("Paint", lambda nodes: build(nodes, either.folder)), segments=8)
    if build in (tiles, tiles_and_noise):
        for corner in ball.data.uv_layers[0].data:
            corner.uv.x *= 2
    file = bake(either, size=256 if build in (tiles, tiles_and_noise) else 128)
    is_held = either.importer != "g4mf" and build in (other_alpha, cutoff, tiles)
    assert ("Paint Baked" not in names(file, "materials")) == is_held
    if not is_held:
        original = picture(size=24)
        view(either, file)
        assert difference(original, picture(size=24)) < MAX_DIFFERENCE


def test_every_kind_of_subsurface_can_be_baked(gltf):
    def build(nodes):
        shader = nodes.principled(nodes.noise(), Subsurface_Weight=1.0)
        shader[0].node.subsurface_method = "RANDOM_WALK_SKIN"
        return shader

    add_ball(new_material("Skin", build), segments=8)
    assert names(bake(gltf), "images") == ["Skin Baked Color"]


def test_tangents_follow_the_uv_map_of_the_baked_normals(gltf):
    bpy.ops.mesh.primitive_plane_add()
    mesh = bpy.context.object.data
    mesh.materials.append(sample("hammered_metal"))
    mesh.uv_layers[0].data.foreach_set("uv", [0, 0, 3, 3, 0, 6, -3, 3])
    file = bake(gltf, tangents=True)
    attributes = {name: file.accessor(index) for name, index in file.primitives()[0]["attributes"].items()}
    assert file.json["materials"][0]["normalTexture"]["texCoord"] == 1
    positions, uvs = (attributes[name][1:] - attributes[name][0] for name in ("POSITION", "TEXCOORD_1"))
    along_u = np.linalg.lstsq(uvs, positions, rcond=None)[0][0]
    assert attributes["TANGENT"][0, :3] == pytest.approx(along_u / np.linalg.norm(along_u), abs=1e-3)
