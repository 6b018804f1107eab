"""Opens STEP and IGES files, where cascadio is installed."""

from importlib.util import find_spec

import bpy
import harness
import pytest
from support.addon import installed


@pytest.fixture
def open_step():
    """The function gives the subjects of each warning, by its code."""
    if not find_spec("cascadio"):
        pytest.skip("needs cascadio")

    def run(path, **options):
        harness.clear_scene()
        with installed("blender.reports").recorded_losses() as found:
            assert bpy.ops.import_scene.polykeep_step(filepath=str(path), **options) == {"FINISHED"}
        return {each.loss.kind.code: list(map(str, each.loss.subjects)) for each in found}

    return run
