"""A plain reader shows a baked material as Cycles shows the original."""

import pytest
from material_renders import View, difference, render
from material_samples import SAMPLES, add_ball, new_material
from support.baking import bake, view

# This is out of 255.
MAX_DIFFERENCE = 8


def picture(**options):
    return render(View(), size=40, samples=16, **options)


@pytest.mark.parametrize("kind", SAMPLES)
def test_each_kind_of_material_looks_the_same(gltf, g4mf, kind):
    add_ball(new_material(kind, SAMPLES[kind]))
    files = {driver: bake(driver, size=128) for driver in (gltf, g4mf)}
    assert gltf.warnings == g4mf.warnings == []
    original = picture()
    for driver, file in files.items():
        view(driver, file)
        assert difference(original, picture()) < MAX_DIFFERENCE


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
