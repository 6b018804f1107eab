"""Fixtures for the tests of animation."""

import bpy
import pytest


@pytest.fixture
def auto_run():
    """Switches Auto Run on, and yields a list that grows whenever a driver calls `ran()`."""
    calls, paths = [], bpy.context.preferences.filepaths
    was_on, paths.use_scripts_auto_execute = paths.use_scripts_auto_execute, True
    yield calls
    paths.use_scripts_auto_execute = was_on
    bpy.app.driver_namespace.pop("ran", None)
