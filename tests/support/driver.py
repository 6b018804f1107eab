"""What the drivers of all formats' operators share."""

import re

import bpy
import harness
import pytest

from .addon import installed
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
    """`warnings` has the warnings and notes of the last run in full, and `losses` their subjects by code.

    After a round trip they have those of both.
    """

    def __init__(self, folder):
        self.folder = folder
        self.warnings = []
        self.losses = {}

    def load(self, path, **options):
        harness.clear_scene()
        self.run(getattr(bpy.ops.import_scene, self.importer), filepath=str(path), **options)

    def round_trip(self, *arguments, **options):
        file = self.export(*arguments, **options)
        exported, lost = self.warnings, self.losses
        self.load(file.path)
        self.warnings, self.losses = exported + self.warnings, lost | self.losses
        return file

    def run(self, operator, **options):
        reports = installed("blender.reports")
        with reports.recorded_losses() as reported, harness.reported_warnings() as self.status_lines:
            assert operator(**options) == {"FINISHED"}
        self.warnings = reports.in_full(self.status_lines, reported)
        self.short_messages = [report.short for report in reported]
        self.losses = {report.loss.kind.code: report.loss.subjects for report in reported}
