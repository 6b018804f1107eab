"""The adapter for the stock add-on's operators and dialogs."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import bpy
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ....storage.errors import UserError
from ...access import preferences, present
from . import private

_OUR_ADDON = __name__.removesuffix(".blender.gltf.stock.interface")


def _operator_base(assemble: Callable[[], type], helper: type) -> Any:
    """Returns the base class for one of our operators.

    If the stock operator cannot be built on, the class only holds the reason, for `is_available` to report.
    """
    try:
        with private.members():
            return assemble()
    except private.StockChanged as error:
        return type("Unavailable", (helper,), {"unavailable": f"Could not start: {error}"})


def _assemble_exporter() -> type:
    return type("StockExporter", (private.ExportBase, ExportHelper), {})


def _assemble_importer() -> type:
    stock = private.ImportOperator
    methods = {name: getattr(stock, name) for name in ("draw", "invoke", "import_gltf2")}
    members = {"__annotations__": dict(stock.__annotations__)} | methods
    return type("StockImporter", (private.ConvertBase, ImportHelper), members)


# Blender takes properties from base classes that are not registered themselves. The stock exporter
# has such a base; for the importer, one is assembled from its properties and methods.
StockExporter = _operator_base(_assemble_exporter, ExportHelper)
StockImporter = _operator_base(_assemble_importer, ImportHelper)


def is_available(operator: bpy.types.Operator) -> bool:
    """Tells whether one of our operators can run, and reports the reason to the user if it cannot."""
    if reason := getattr(operator, "unavailable", None):
        operator.report({"ERROR"}, reason)
    return not reason


def require_hooks(context: bpy.types.Context) -> None:
    """Raises UserError unless the stock add-on will call our hooks.

    It calls the hooks only of add-ons that are listed in the preferences.
    """
    addons = present(context.preferences).addons
    if private.ADDON not in addons:
        raise UserError("Blender's own glTF 2.0 add-on is disabled; enable it in Preferences > Add-ons")
    if _OUR_ADDON not in addons:
        raise UserError(
            f"Polykeep is not in the preferences; use addon_utils.enable('{_OUR_ADDON}', default_set=True)"
        )


@private.members()
def uses_variants() -> bool:
    """Tells whether Material Variants is on in the stock add-on's preferences."""
    stock_preferences: Any = preferences().addons[private.ADDON].preferences
    return stock_preferences.KHR_materials_variants_ui


def add_export_panel(draw: Callable[[bpy.types.Context, bpy.types.UILayout], None]) -> None:
    """Adds a panel to the stock export dialog and to the collection exporter."""
    try:
        private.export_panels[_OUR_ADDON] = draw
    except private.StockChanged as error:
        print(f"Polykeep has no Keep Topology panel: {error}")


def remove_export_panel() -> None:
    with suppress(private.StockChanged):
        private.export_panels.pop(_OUR_ADDON, None)
