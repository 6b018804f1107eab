"""Exports with Bake Materials, and opens the file as a reader that knows nothing of Polykeep would."""

import bpy
import harness

from .addon import addon_disabled
from .gltf import Gltf


def bake(driver, size=32, apply=False, **options):
    """`options` have the names of the G4MF operator."""
    options |= {"bake_materials": True, "bake_size": size}
    prefix = "export_" if isinstance(driver, Gltf) else ""
    named = {prefix + name: value for name, value in options.items()}
    return driver.export(**named, **{driver.apply_option: apply})


def view(driver, file):
    if isinstance(driver, Gltf):
        harness.clear_scene()
        with addon_disabled():
            bpy.ops.import_scene.gltf(filepath=str(file.path))
    else:
        driver.load(file.path, restore_source=False)


def names(file, kind):
    """The names of the file's materials or images. G4MF lists its images as textures."""
    items = file.json.get(kind) or (file.json.get("textures", []) if kind == "images" else [])
    return sorted(item["name"].replace("_", " ") if kind == "images" else item["name"] for item in items)
