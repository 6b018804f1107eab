"""File > Import > HSF and File > Export > HSF."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, IntProperty, StringProperty

from ....formats.hsf import WriteOptions, read_scene, write_scene
from ....scene.losses import Losses
from ....scene.model import Node
from ...cad.delaunay import triangulate
from ...progress import Progress
from ..base import SceneExporter, SceneFileHandler, SceneImporter


class ExportHsf(SceneExporter, bpy.types.Operator):
    """Export shapes and colors as HSF, the HOOPS Stream Format"""

    bl_idname = "export_scene.hsf"
    bl_label = "Export HSF"
    bl_options = {"PRESET"}

    filename_ext = ".hsf"
    filter_glob: StringProperty(default="*.hsf", options={"HIDDEN"})
    use_edgebreaker: BoolProperty(
        name="EdgeBreaker",
        description="Make the file small. Faces become triangles. Off, n-gons and points stay as they are",
        default=True,
    )
    use_rounding: BoolProperty(
        name="Round Points", description="Move each point to a grid, which saves the most", default=True
    )
    bits: IntProperty(
        name="Bits",
        description="How fine that grid is. 16 bits divide each side of a mesh into 65,535 steps",
        default=16,
        min=2,
        max=24,
    )
    use_normals: BoolProperty(
        name="Normals", description="Store the shading. This splits vertices along sharp edges"
    )

    def draw(self, context: Any) -> None:
        layout = self.layout
        layout.use_property_split = True
        layout.use_property_decorate = False
        if context.space_data.type == "FILE_BROWSER":
            layout.column(heading="Limit to").prop(self, "use_selection")
        geometry = layout.column(heading="Geometry")
        geometry.prop(self, "apply_modifiers")
        geometry.prop(self, "use_normals")
        layout.column(heading="Compress").prop(self, "use_edgebreaker")
        compression = layout.column()
        compression.active = self.use_edgebreaker
        compression.prop(self, "use_rounding")
        grid = compression.row()
        grid.active = self.use_rounding
        grid.prop(self, "bits")

    def destination(self) -> str:
        return bpy.path.ensure_ext(self.properties.filepath, self.filename_ext)

    def kept(self) -> str | None:
        return "shapes and colors alone"

    def write(self, path: Path, nodes: list[Node], losses: Losses, progress: Progress) -> None:
        bits = self.bits if self.use_rounding else None
        write_scene(
            path, nodes, WriteOptions(self.use_edgebreaker, bits, self.use_normals), losses, progress.advance
        )


class ImportHsf(SceneImporter, bpy.types.Operator):
    """Import the shells of HOOPS Stream Format files"""

    bl_idname = "import_scene.hsf"
    bl_label = "Import HSF"
    bl_options = {"REGISTER", "UNDO"}

    filter_glob: StringProperty(default="*.hsf", options={"HIDDEN"})

    def invoke(self, context: Any, event: Any) -> set[Any]:
        """A dropped file has no options to ask for."""
        if self.properties.is_property_set("filepath", ghost=False):
            return self.execute(context)
        return super().invoke(context, event)

    def read(self, path: Path, losses: Losses) -> list[Node]:
        return read_scene(path, triangulate, losses)


class HsfFileHandler(SceneFileHandler, bpy.types.FileHandler):
    bl_idname = "IO_FH_hsf"
    bl_label = "HSF"
    bl_import_operator = ImportHsf.bl_idname
    bl_export_operator = ExportHsf.bl_idname
    bl_file_extensions = ".hsf"
