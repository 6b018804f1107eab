"""What the drivers of all formats' operators share."""

import re

import bpy
import harness
import pytest

from .snapshot import datablocks


def refused(path, message, operator=None, **options):
    """The import fails with `message`, and leaves nothing behind."""
    operator = operator or {".g4": "g4mf", ".hs": "hsf", ".gl": "gltf_bmesh"}[path.suffix[:3]]
    before = datablocks()
    with pytest.raises(RuntimeError, match=re.escape(f"Could not import '{path}': {message}")):
        getattr(bpy.ops.import_scene, operator)(filepath=str(path), **options)
    assert datablocks() == before


def replace_at(root, path, value):
    *above, key = path.strip("/").split("/")
    for step in above:
        root = root[int(step) if isinstance(root, list) else step]
    root[int(key) if isinstance(root, list) else key] = value


class Driver:
    """`warnings` has those of the last export or import; of both after a round trip."""

    def __init__(self, folder):
        self.folder = folder
        self.warnings = []

    def load(self, path, **options):
        harness.clear_scene()
        self.run(getattr(bpy.ops.import_scene, self.importer), filepath=str(path), **options)

    def round_trip(self, *arguments, **options):
        file = self.export(*arguments, **options)
        exported = self.warnings
        self.load(file.path)
        self.warnings = exported + self.warnings
        return file

    def run(self, operator, **options):
        with harness.reported_warnings() as self.warnings:
            assert operator(**options) == {"FINISHED"}
