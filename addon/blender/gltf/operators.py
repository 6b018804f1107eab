"""File > Export and File > Import: the stock glTF operators, with topology."""

from pathlib import Path
from typing import Any

import bpy

from ...formats.gltf.bmesh_encoding import Layout
from ..errors import describe
from ..scene_state import Checkpoint
from .export_hooks import keeping_topology
from .failure import HookFailure
from .panel import layout_property
from .stock_interface import StockExporter, StockImporter, require_hooks


class ExportGltfBmesh(bpy.types.Operator, StockExporter):
    """Export glTF 2.0 that keeps n-gons, seams, creases and attributes, and that any viewer still opens"""

    bl_idname = "export_scene.gltf_bmesh"
    bl_label = "Export glTF"
    bl_options = {"PRESET"}

    filename_ext = ""
    filter_glob: bpy.props.StringProperty(default="*.glb;*.gltf", options={"HIDDEN"})
    export_topology_layout: layout_property()

    def draw(self, context: Any) -> None:
        self.layout.use_property_split = True
        self.layout.use_property_decorate = False
        self.layout.prop(self, "export_topology_layout")
        StockExporter.draw(self, context)

    def execute(self, context: Any) -> set[Any]:
        if not self.properties.filepath:
            self.report({"ERROR"}, "Could not export: no file path was given")
            return {"CANCELLED"}
        self.filepath = str(Path(bpy.path.abspath(self.properties.filepath)).absolute())
        try:
            require_hooks(context)
            self._let_suffix_pick_format()
            with keeping_topology(Layout(self.export_topology_layout)):
                return StockExporter.execute(self, context)
        except HookFailure as failure:
            self.report({"ERROR"}, str(failure))
        except Exception as error:
            self.report({"ERROR"}, f"Could not export '{self.filepath}': {describe(error)}")
        return {"CANCELLED"}

    def _let_suffix_pick_format(self) -> None:
        if self.properties.is_property_set("export_format", ghost=False):
            return
        suffix = Path(self.filepath).suffix.lower()
        if suffix == ".glb":
            self.export_format = "GLB"
        elif suffix == ".gltf" and self.export_format != "GLTF_EMBEDDED":
            self.export_format = "GLTF_SEPARATE"


class ImportGltfBmesh(bpy.types.Operator, StockImporter):
    """Import glTF 2.0, restoring n-gons, seams, creases and attributes where the file has them"""

    bl_idname = "import_scene.gltf_bmesh"
    bl_label = "Import glTF"
    bl_options = {"REGISTER", "UNDO"}

    def execute(self, context: Any) -> set[Any]:
        return self.import_gltf2(context)

    def unit_import(self, filename: str, settings: dict[str, Any]) -> set[str]:
        """The stock importer's step for one file, made all or nothing."""
        path = bpy.path.abspath(filename)
        checkpoint = Checkpoint()
        refusals = _Refusals(self)
        try:
            require_hooks(bpy.context)
            if StockImporter.unit_import(refusals, path, settings) == {"FINISHED"}:
                return {"FINISHED"}
            message = (
                f"Could not import '{path}': {refusals.cause if Path(path).is_file() else 'no such file'}"
            )
        except HookFailure as failure:
            message = str(failure)
        except Exception as error:
            message = f"Could not import '{path}': {describe(error)}"
        checkpoint.roll_back()
        self.report({"ERROR"}, message)
        return {"CANCELLED"}


class _Refusals:
    """Takes the stock importer's reports, holding back its errors, which do not name the file."""

    def __init__(self, operator: bpy.types.Operator) -> None:
        self._operator = operator
        self.cause = ""

    def report(self, level: set[Any], message: str) -> None:
        if "ERROR" in level:
            self.cause = message
        else:
            self._operator.report(level, message)
