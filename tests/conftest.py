"""Every test runs in real Blender, with the built zip installed and an empty scene."""

from importlib.util import find_spec

import harness  # isort: skip
import bpy
import pytest
from example_scene import save_example_scene
from hypothesis import HealthCheck, settings
from support.addon import installed
from support.g4mf import REVISIONS, G4mf
from support.gltf import WHOLE_LAYOUTS, Gltf
from support.hsf import Hsf
from support.validator import Validator

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main():
    try:
        status = yield
    except pytest.UsageError as error:
        print(f"ERROR: {error}")
        status = pytest.ExitCode.USAGE_ERROR
    harness.exit_now(status)


@pytest.fixture(scope="session", autouse=True)
def extension_zip():
    return harness.install_extension()


@pytest.fixture(autouse=True)
def _empty_scene(extension_zip):
    harness.clear_scene()


@pytest.fixture(scope="session")
def validator():
    with Validator() as running:
        yield running


@pytest.fixture
def example(tmp_path):
    """A .blend file with one of everything, which is also the open scene."""
    save_example_scene(tmp_path / "example.blend")
    return tmp_path / "example.blend"


@pytest.fixture
def gltf(tmp_path, validator):
    return Gltf(tmp_path, validator)


@pytest.fixture
def g4mf(tmp_path):
    return G4mf(tmp_path)


@pytest.fixture
def hsf(tmp_path):
    return Hsf(tmp_path)


@pytest.fixture(params=["gltf", "g4mf"])
def either(request):
    """Both formats that bring objects back."""
    return request.getfixturevalue(request.param)


@pytest.fixture(params=REVISIONS)
def each_g4mf(request, tmp_path):
    return G4mf(tmp_path, request.param)


@pytest.fixture(params=[*WHOLE_LAYOUTS, *REVISIONS])
def each_format(request, tmp_path, validator):
    """Every layout of glTF and revision of G4MF that brings a mesh back whole."""
    is_gltf = request.param in WHOLE_LAYOUTS
    return Gltf(tmp_path, validator, request.param) if is_gltf else G4mf(tmp_path, request.param)


@pytest.fixture
def open_step():
    """A function that opens a STEP or IGES file, and returns the subjects of each warning by its code."""
    if not find_spec("cascadio"):
        pytest.skip("needs cascadio")

    def run(path, **options):
        harness.clear_scene()
        with installed("blender.reports").recorded_losses() as found:
            assert bpy.ops.import_scene.polykeep_step(filepath=str(path), **options) == {"FINISHED"}
        return {reported.loss.kind.code: list(map(str, reported.loss.subjects)) for reported in found}

    return run
