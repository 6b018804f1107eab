"""The adapter for the stock add-on's operators and dialogs."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import bpy
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ....storage.errors import UserError
from . import private

_OUR_ADDON = __name__.removesuffix(".blender.gltf.stock.interface")


def _base(assemble: Callable[[], type], helper: type) -> Any:
    """If the stock operator cannot be built on, ours only says so."""
    try:
        with private.members():
            return assemble()
    except private.StockChanged as error:
        return type("Unavailable", (helper,), {"unavailable": f"Could not start: {error}"})


def _importer() -> type:
    stock = private.ImportOperator
    methods = {name: getattr(stock, name) for name in ("draw", "invoke", "import_gltf2")}
    members = {"__annotations__": dict(stock.__annotations__)} | methods
    return type("StockImporter", (private.ConvertBase, ImportHelper), members)


# Blender takes properties from base classes that are not registered themselves. The stock exporter
# has such a base; for the importer, one is assembled from its properties and methods.
StockExporter = _base(lambda: type("StockExporter", (private.ExportBase, ExportHelper), {}), ExportHelper)
StockImporter = _base(_importer, ImportHelper)


def is_available(operator: Any) -> bool:
    """If not, the operator has reported why."""
    if reason := getattr(operator, "unavailable", None):
        operator.report({"ERROR"}, reason)
    return not reason


def require_hooks(context: bpy.types.Context) -> None:
    """The stock add-on calls the hooks only of add-ons that are listed in the preferences."""
    if private.ADDON not in context.preferences.addons:
        raise UserError("Blender's own glTF 2.0 add-on is disabled; enable it in Preferences > Add-ons")
    if _OUR_ADDON not in context.preferences.addons:
        raise UserError(
            f"Polykeep is not in the preferences; use addon_utils.enable('{_OUR_ADDON}', default_set=True)"
        )


@private.members()
def uses_variants() -> bool:
    preferences: Any = bpy.context.preferences.addons[private.ADDON].preferences
    return preferences.KHR_materials_variants_ui


def add_export_panel(draw: Callable[[bpy.types.Context, bpy.types.UILayout], None]) -> None:
    try:
        private.export_panels[_OUR_ADDON] = draw
    except private.StockChanged as error:
        print(f"Polykeep has no Keep Topology panel: {error}")


def remove_export_panel() -> None:
    with suppress(private.StockChanged):
        private.export_panels.pop(_OUR_ADDON, None)
