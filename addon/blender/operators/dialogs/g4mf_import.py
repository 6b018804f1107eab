"""File > Import > G4MF, and dropping G4MF files on Blender."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, StringProperty

from ....formats.g4mf import Projection, ReadOptions, read_scene
from ....scene.losses import Losses
from ....scene.model import Node
from ..base import SceneFileHandler, SceneImporter
from .g4mf import ExportG4mf

_PROJECTIONS = (
    (Projection.ORTHOGRAPHIC.value, "Orthographic", "Leave out the further axes"),
    (Projection.PERSPECTIVE.value, "Perspective", "Draw what is further away along them smaller"),
)


class ImportG4mf(SceneImporter, bpy.types.Operator):
    """Import G4MF files of any dimension"""

    bl_idname = "import_scene.g4mf"
    bl_label = "Import G4MF"
    bl_options = {"REGISTER", "UNDO", "PRESET"}

    filter_glob: StringProperty(default="*.g4b;*.g4tf", options={"HIDDEN"})
    projection: EnumProperty(
        name="Projection",
        description="How a file of four or more dimensions is brought into three",
        items=_PROJECTIONS,
    )
    eye_distance: FloatProperty(
        name="Eye Distance",
        description="How far out along each further axis the eye is. At 0 it suits the scene",
        min=0,
        subtype="DISTANCE",
    )
    allow_outside_files: BoolProperty(
        name="Allow Outside Files",
        description="Let the file use data and images from outside its folder. Only for files you trust",
    )

    def draw(self, _context: Any) -> None:
        layout = self.layout
        layout.use_property_decorate = False
        layout.prop(self, "allow_outside_files")
        header, body = layout.panel("POLYKEEP_g4mf_dimensions")
        header.label(text="4D and Beyond")
        if body:
            body.use_property_split = True
            body.prop(self, "projection")
            distance = body.row()
            distance.active = self.projection == Projection.PERSPECTIVE.value
            distance.prop(self, "eye_distance")

    def invoke(self, context: Any, _event: Any) -> set[Any]:
        return self.invoke_popup(context)

    def read(self, path: Path, losses: Losses) -> list[Node]:
        options = ReadOptions(Projection(self.projection), self.eye_distance, self.allow_outside_files)
        return read_scene(path, options, losses)


class G4mfFileHandler(SceneFileHandler, bpy.types.FileHandler):
    bl_idname = "IO_FH_g4mf"
    bl_label = "G4MF"
    bl_import_operator = ImportG4mf.bl_idname
    bl_export_operator = ExportG4mf.bl_idname
    bl_file_extensions = ".g4b;.g4tf"
