"""Artists' files, as Cycles renders them and as Blender's own importer shows their baked glTF."""

import bpy
import harness
import pytest
from material_renders import difference, render, view_of_scene
from support.baking import view
from support.corpus import corpus_files

MAX_DIFFERENCE = 8
NEED_BLENDER_5 = ("shri_clock", "m2ma_rig_kaiju")


@pytest.mark.parametrize("path", corpus_files("production/*.blend"))
def test_a_viewer_shows_what_cycles_renders(gltf, path):
    if path.stem in NEED_BLENDER_5 and bpy.app.version < (5, 0):
        pytest.skip("needs Blender 5")
    harness.open_scene(path)
    options = {
        "export_animations": False,
        "export_current_frame": True,
        "export_rest_position_armature": False,
    }
    file = gltf.export(
        export_apply=True,
        export_bake_materials=True,
        export_bake_size=128,
        use_renderable=True,
        use_active_scene=True,
        **options,
    )
    camera = view_of_scene()
    original = render(camera, 64, 16)
    view(gltf, file)
    other = render(camera, 64, 16)
    assert difference(original, other) < MAX_DIFFERENCE
