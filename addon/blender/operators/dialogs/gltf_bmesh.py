"""Polykeep's glTF operators, which extend the stock ones with topology and CAD options."""

from functools import partial
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty

from ....formats.gltf.bmesh_encoding import Layout
from ....storage.errors import error_message
from ...checkpoint import Checkpoint
from ...garbage import without_full_collections
from ...gltf.exporter.hooks import keeping_topology
from ...gltf.exporter.options import ExportOptions
from ...gltf.failure import HookFailure
from ...gltf.panel import layout_property
from ...gltf.stock.interface import StockExporter, StockImporter, is_available, require_hooks
from ...gltf.stock.loader import import_file
from ...stubs import OperatorResult
from ..cad_options import CadExportOptions, CadImportOptions
from ..shared_options import (
    RestoreOptions,
    bake_materials_property,
    bake_size_property,
    closed_panel,
    draw_advanced_export_options,
    draw_main_export_options,
    keep_modifiers_property,
    keep_source_property,
    modifiers_property,
    set_dialog_default,
)


class Export(StockExporter, CadExportOptions):
    """Export glTF 2.0 that keeps n-gons, seams, creases and attributes, and that any viewer still opens"""

    bl_label = "Export glTF"
    bl_options = {"PRESET"}

    filename_ext = ""
    export_topology_layout: layout_property()
    export_keep_modifiers: keep_modifiers_property()
    export_keep_source: keep_source_property()
    export_bake_materials: bake_materials_property()
    export_bake_size: bake_size_property()
    export_mesh_polygon: BoolProperty(
        name="EXT_mesh_polygon",
        description="Also list the polygons in this draft extension, which CesiumJS reads",
    )
    # This replaces the stock property, whose label is too long for the dialog.
    will_save_settings: BoolProperty(
        name="Remember Settings", description="Store these export settings in the .blend file"
    )
    modifiers: modifiers_property("export_apply", "export_keep_modifiers")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        if not is_available(self):
            return {"CANCELLED"}
        for name in ("export_apply", "export_keep_modifiers", "export_keep_source", "export_bake_materials"):
            set_dialog_default(self, name, True)
        set_dialog_default(self, "export_topology_layout", Layout.SMALL.value)
        return StockExporter.invoke(self, context, event)

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.use_property_split = True
        self.layout.use_property_decorate = False
        draw_main_export_options(self, self.layout, "export_apply", "export_")
        if body := closed_panel(self.layout, "advanced_gltf", "Advanced"):
            body.prop(self, "export_topology_layout")
            draw_advanced_export_options(self, body, "export_")
            body.prop(self, "export_mesh_polygon")
        StockExporter.draw(self, context)
        self.draw_cad(self.layout)

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        if not is_available(self):
            return {"CANCELLED"}
        if not self.properties.filepath:
            self.report({"ERROR"}, "Could not export: no file path was given")
            return {"CANCELLED"}
        self.filepath = str(Path(bpy.path.abspath(self.properties.filepath)).absolute())
        try:
            require_hooks(context)
            self._let_suffix_pick_format()
            options = ExportOptions(
                Layout(self.export_topology_layout),
                self.cad_request(),
                keep_modifiers=self.export_keep_modifiers,
                keep_source=self.export_keep_source,
                bake_materials=self.export_bake_materials,
                bake_size=self.export_bake_size,
                mesh_polygon=self.export_mesh_polygon,
            )
            with without_full_collections(), keeping_topology(options, partial(self.report, {"WARNING"})):
                return StockExporter.execute(self, context)
        except HookFailure as failure:
            self.report({"ERROR"}, str(failure))
        except Exception as error:
            self.report({"ERROR"}, f"Could not export '{self.filepath}': {error_message(error)}")
        return {"CANCELLED"}

    def _let_suffix_pick_format(self) -> None:
        """Chooses the format by the file's suffix, unless the caller asked for a format."""
        if self.properties.is_property_set("export_format", ghost=False):
            return
        suffix = Path(self.filepath).suffix.lower()
        if suffix == ".glb":
            self.export_format = "GLB"
        elif suffix == ".gltf" and self.export_format != "GLTF_EMBEDDED":
            self.export_format = "GLTF_SEPARATE"


class Import(StockImporter, CadImportOptions, RestoreOptions):
    """Import glTF 2.0, restoring n-gons, seams, creases and attributes where the file has them"""

    bl_label = "Import glTF"
    bl_options = {"REGISTER", "UNDO"}

    rebuild_polygons: BoolProperty(
        name="Rebuild Polygons",
        description="Where the file has only triangles, rejoin vertices and infer quads, n-gons and seams",
    )

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        if not is_available(self):
            return {"CANCELLED"}
        self.set_restore_defaults()
        set_dialog_default(self, "rebuild_polygons", True)
        return StockImporter.invoke(self, context, event)

    def draw(self, context: bpy.types.Context) -> None:
        self.draw_restore_options(self.layout, "rebuild_polygons")
        if closed_panel(self.layout, "stock_import", "General glTF Options"):
            StockImporter.draw(self, context)
        self.draw_cad(self.layout)

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        if not is_available(self):
            return {"CANCELLED"}
        return self.import_gltf2(context)

    def unit_import(self, filename: str, settings: dict[str, Any]) -> OperatorResult:
        """Imports one file, or adds nothing if that fails. The stock importer calls this for each file."""
        path = Path(bpy.path.abspath(filename))
        checkpoint = Checkpoint()
        try:
            require_hooks(bpy.context)
            with without_full_collections():
                messages = import_file(path, settings)
            for level, message in messages:
                self.report({level}, message)
            return {"FINISHED"}
        except HookFailure as failure:
            message = str(failure)
        except Exception as error:
            message = f"Could not import '{path}': {error_message(error)}"
        checkpoint.roll_back()
        self.report({"ERROR"}, message)
        return {"CANCELLED"}
