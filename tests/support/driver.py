"""What the drivers of all formats' operators share."""

import bpy
import harness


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
