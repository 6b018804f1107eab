"""Every test runs in real Blender, with the built zip installed and an empty scene."""

import harness  # isort: skip
import pytest
from hypothesis import HealthCheck, settings
from support.gltf import Gltf
from support.validator import Validator

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main():
    harness.exit_now((yield))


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
def gltf(tmp_path, validator):
    return Gltf(tmp_path, validator)
