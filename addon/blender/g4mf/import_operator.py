"""File > Import > G4MF, and dropping G4MF files on Blender."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, EnumProperty, FloatProperty, StringProperty
from bpy_extras.io_utils import ImportHelper, poll_file_object_drop

from ...formats.g4mf import Projection, ReadOptions, read_scene
from ...formats.losses import Losses
from ..errors import describe
from ..scene import build_scene
from ..scene_state import Checkpoint
from .export_operator import ExportG4mf

# The stubs give its methods the wrong return types.
_ImportHelper: Any = ImportHelper

_PROJECTIONS = (
    (Projection.ORTHOGRAPHIC.value, "Orthographic", "Leave out the further axes"),
    (Projection.PERSPECTIVE.value, "Perspective", "Draw what is further away along them smaller"),
)


class ImportG4mf(bpy.types.Operator, _ImportHelper):
    """Import G4MF files of any dimension"""

    bl_idname = "import_scene.g4mf"
    bl_label = "Import G4MF"
    bl_options = {"REGISTER", "UNDO", "PRESET"}

    filter_glob: StringProperty(default="*.g4b;*.g4tf", options={"HIDDEN"})
    directory: StringProperty(subtype="DIR_PATH", options={"HIDDEN", "SKIP_SAVE", "SKIP_PRESET"})
    files: CollectionProperty(
        type=bpy.types.OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE", "SKIP_PRESET"}
    )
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

    def execute(self, context: Any) -> set[Any]:
        filepath = Path(bpy.path.abspath(self.properties.filepath))
        folder = Path(bpy.path.abspath(self.directory)) if self.directory else filepath.parent
        paths = [folder / file.name for file in self.files if file.name] or [filepath]
        results = [self._import(path) for path in paths]
        for owner in (owner for objects in results for owner in objects or () if owner.visible_get()):
            owner.select_set(True)
        return {"CANCELLED"} if all(objects is None for objects in results) else {"FINISHED"}

    def _import(self, path: Path) -> list[bpy.types.Object] | None:
        """All of one file, or nothing of it."""
        options = ReadOptions(Projection(self.projection), self.eye_distance, self.allow_outside_files)
        checkpoint, losses = Checkpoint(), Losses()
        try:
            objects = build_scene(read_scene(path, options, losses), losses)
        except Exception as error:
            checkpoint.roll_back()
            self.report({"ERROR"}, f"Could not import '{path}': {describe(error)}")
            return None
        for warning in losses.warnings():
            self.report({"WARNING"}, f"{path.name}: {warning}")
        self.report({"INFO"}, f"Imported {len(objects)} object(s) from '{path.name}'")
        return objects


class G4mfFileHandler(bpy.types.FileHandler):
    bl_idname = "IO_FH_g4mf"
    bl_label = "G4MF"
    bl_import_operator = ImportG4mf.bl_idname
    bl_export_operator = ExportG4mf.bl_idname
    bl_file_extensions = ".g4b;.g4tf"

    @classmethod
    def poll_drop(cls, context: Any) -> bool:
        return bool(poll_file_object_drop(context))
