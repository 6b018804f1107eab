"""A plain reader shows a baked material as Cycles shows the original."""

import pytest
from material_renders import View, difference, render, view_of_scene
from material_samples import RED, SAMPLES, add_ball, new_material
from support.baking import bake, view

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
