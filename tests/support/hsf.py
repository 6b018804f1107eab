"""Drives the HSF operators."""

from types import SimpleNamespace

import bpy

from .driver import Driver


class Hsf(Driver):
    importer = "hsf"

    def export(self, name="scene.hsf", **options):
        self.run(bpy.ops.export_scene.hsf, filepath=str(self.folder / name), **options)
        return SimpleNamespace(path=self.folder / name)
