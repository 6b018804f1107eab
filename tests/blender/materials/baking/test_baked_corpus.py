"""Artists' files look the same to a viewer and once restored. material_differences.py measures any others."""

import harness
import pytest
from material_differences import measure
from material_renders import view_of_scene
from support.corpus import corpus_files

# These are out of 255.
MAX_FOR_VIEWERS = 8
MAX_RESTORED = 1


@pytest.mark.parametrize("path", corpus_files("production/rfx_beaten_copper.blend", "production/acv_*.blend"))
def test_an_artists_scene_renders_the_same(validator, tmp_path, path):
    harness.open_scene(path)
    (results,) = measure({"scene": view_of_scene()}, tmp_path, bake_size=128, size=48, samples=16).values()
    assert validator.errors(tmp_path / "scene.glb") == []
    assert max(results["viewer.glb"], results["viewer.g4tf"]) < MAX_FOR_VIEWERS
    assert max(results["restored.glb"], results["restored.g4tf"]) < MAX_RESTORED
