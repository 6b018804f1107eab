"""The adapter for the stock add-on's operators and dialogs."""

from collections.abc import Callable
from typing import Any

import bpy
import io_scene_gltf2 as stock
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ....storage.errors import UserError

_OUR_ADDON = __name__.removesuffix(".blender.gltf.stock.interface")

# Blender takes properties from base classes that are not registered themselves. The stock exporter
# has such a base; for the importer, one is assembled from its properties and methods.
StockExporter: Any = type("StockExporter", (stock.ExportGLTF2_Base, ExportHelper), {})
StockImporter: Any = type(
    "StockImporter",
    (stock.ConvertGLTF2_Base, ImportHelper),
    {"__annotations__": dict(stock.ImportGLTF2.__annotations__)}
    | {name: getattr(stock.ImportGLTF2, name) for name in ("draw", "invoke", "import_gltf2")},
)


def require_hooks(context: bpy.types.Context) -> None:
    """The stock add-on calls the hooks only of add-ons that are listed in the preferences."""
    if stock.__name__ not in context.preferences.addons:
        raise UserError("Blender's own glTF 2.0 add-on is disabled; enable it in Preferences > Add-ons")
    if _OUR_ADDON not in context.preferences.addons:
        raise UserError(
            f"Polykeep is not in the preferences; use addon_utils.enable('{_OUR_ADDON}', default_set=True)"
        )


def uses_variants() -> bool:
    preferences: Any = bpy.context.preferences.addons[stock.__name__].preferences
    return preferences.KHR_materials_variants_ui


def add_export_panel(draw: Callable[[bpy.types.Context, bpy.types.UILayout], None]) -> None:
    stock.exporter_extension_layout_draw[_OUR_ADDON] = draw


def remove_export_panel() -> None:
    stock.exporter_extension_layout_draw.pop(_OUR_ADDON, None)
