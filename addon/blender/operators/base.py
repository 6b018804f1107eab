"""The base classes of the import and export operators, for the formats that use the scene model."""

from contextlib import closing
from pathlib import Path
from typing import Any, ClassVar

import bpy
from bpy.props import BoolProperty, CollectionProperty, StringProperty
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ...formats.common.file_format import Options, OwnFormat, Request
from ...scene.aspects import Aspect, Inventory
from ...scene.losses import Level, Losses
from ...scene.model import Scene
from ...scene.summary import Summary
from ...storage.errors import UserError, error_message
from ...storage.staging import staged
from ..access import present
from ..cad.delaunay import triangulate
from ..checkpoint import Checkpoint, evaluated_as_in_object_mode
from ..garbage import without_full_collections
from ..objects.apply.imported import ApplyOptions
from ..objects.apply.scene_model import build_scene
from ..objects.capture.scene import Capture, CaptureOptions
from ..objects.capture.scene_model import collect_scene
from ..progress import Progress
from ..reports import report_losses
from ..stubs import OperatorResult
from .shared_options import RestoreOptions

# The stubs give the methods of these helpers the wrong return types.
_ExportHelper: Any = ExportHelper
_ImportHelper: Any = ImportHelper


def options_of(operator: bpy.types.Operator) -> Options:
    """Returns the values of the operator's properties, by keyword."""
    names = operator.properties.bl_rna.properties.keys()
    return {name: getattr(operator, name) for name in names}


def _report_result(
    operator: bpy.types.Operator,
    verb: str,
    scene: Scene,
    losses: Losses,
    kept: str | None = None,
    file_name: str = "",
    is_checked: bool = False,
) -> None:
    """Reports each loss, and then a summary for the status bar.

    `kept` says what the file holds of a mesh, if that is less than the whole.
    """

    def report(level: Level, line: str) -> None:
        operator.report({"WARNING" if level is Level.WARNING else "INFO"}, line)

    report_losses(losses, report, file_name)
    summary = Summary(kept)
    for content in scene.meshes:
        summary.add(content.mesh)
    operator.report({"INFO"}, summary.line(verb, losses, is_checked))


class SceneExporter(_ExportHelper):
    """The base of an export operator. It captures the scene and passes it to the format's writer."""

    bl_options = {"PRESET"}
    file_format: ClassVar[OwnFormat]

    use_selection: BoolProperty(name="Selected Objects", description="Export only the selected objects")
    collection: StringProperty(
        name="Collection",
        description="Export only the objects in this collection",
        options={"HIDDEN", "SKIP_SAVE"},
    )
    apply_modifiers: BoolProperty(
        name="Apply Modifiers", description="Export meshes as their modifiers shape them"
    )

    def destination(self) -> str:
        """Returns the file path, with the format's suffix added if it is missing."""
        path = self.properties.filepath
        return path if path.lower().endswith(self.file_format.suffixes) else path + self.filename_ext

    def draw_selection_option(self, context: bpy.types.Context) -> None:
        """Draws Selected Objects in the file browser, but not in a collection's exporter panel."""
        if present(context.space_data).type == "FILE_BROWSER":
            self.layout.column(heading="Limit to").prop(self, "use_selection")

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        path = Path(bpy.path.abspath(self.destination())).absolute()
        options = options_of(self)
        losses = Losses()
        try:
            if not self.properties.filepath:
                raise UserError("no file path was given")
            scene = self._export(context, path, options, losses)
        except Exception as error:
            self.report({"ERROR"}, f"Could not export '{path}': {error_message(error)}")
            return {"CANCELLED"}
        _report_result(self, "Exported", scene, losses, kept=self.file_format.summary(options))
        return {"FINISHED"}

    def _export(self, context: bpy.types.Context, path: Path, options: Options, losses: Losses) -> Scene:
        """Writes the file, and returns the scene model that went into it."""
        write = present(self.file_format.write)
        inventory = Inventory(self.file_format.keeps(options), losses)
        with Progress() as progress, without_full_collections():
            scene = self._capture_scene(context, inventory, progress)
            progress.expect(len(scene.nodes))
            with staged(path) as staged_path:
                write(staged_path, scene, Request(options, losses, triangulate, progress.advance))
        return scene

    def _capture_scene(self, context: bpy.types.Context, inventory: Inventory, progress: Progress) -> Scene:
        collection = bpy.data.collections.get(self.collection)
        if self.collection and not collection:
            raise UserError(f"there is no collection '{self.collection}'")
        objects = collection.all_objects if collection else present(context.scene).objects
        options = CaptureOptions(
            self.apply_modifiers,
            collection,
            is_whole_scene=not self.use_selection,
            shape_keys=Aspect.MESH_DATA in inventory.kept,
            keep_modifiers=getattr(self, "keep_modifiers", False),
            keep_source=getattr(self, "keep_source", False),
            bake_materials=getattr(self, "bake_materials", False),
            bake_size=getattr(self, "bake_size", 0),
        )
        with (
            evaluated_as_in_object_mode(self.apply_modifiers),
            closing(Capture(options, inventory)) as capture,
        ):
            capture.read([obj for obj in objects if not self.use_selection or obj.select_get()])
            return collect_scene(capture, progress)


class SceneImporter(_ImportHelper, RestoreOptions):
    """The base of an import operator. It builds objects from the scene that the format's reader returns."""

    bl_options = {"REGISTER", "UNDO"}
    file_format: OwnFormat

    directory: StringProperty(subtype="DIR_PATH", options={"HIDDEN", "SKIP_SAVE", "SKIP_PRESET"})
    files: CollectionProperty(
        type=bpy.types.OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE", "SKIP_PRESET"}
    )

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> OperatorResult:
        self.set_restore_defaults()
        return self.invoke_popup(context)

    def paths(self) -> list[Path]:
        """Returns the paths of the selected files, or `filepath` alone if there is no selection."""
        filepath = Path(bpy.path.abspath(self.properties.filepath))
        folder = Path(bpy.path.abspath(self.directory)) if self.directory else filepath.parent
        return [folder / file.name for file in self.files if file.name] or [filepath]

    def execute(self, _context: bpy.types.Context) -> OperatorResult:
        results = [self._import(path) for path in self.paths()]
        imported = [objects for objects in results if objects is not None]
        for objects in imported:
            for obj in objects:
                if obj.visible_get():
                    obj.select_set(True)
        return {"FINISHED"} if imported else {"CANCELLED"}

    def read_file(self, path: Path) -> tuple[Scene, Losses]:
        """Returns the scene in one file, and what reading it has left out."""
        request = Request(options_of(self), Losses(), triangulate)
        return self.file_format.read(path, request), request.losses

    def finish_objects(self, objects: list[bpy.types.Object]) -> None:
        """Lets a format's operator adjust the objects of one file, once they are in their places."""

    def _import(self, path: Path) -> list[bpy.types.Object] | None:
        """Imports one file and returns its objects. On failure, adds nothing and returns None."""
        checkpoint = Checkpoint()
        try:
            with Progress() as progress, without_full_collections():
                scene, losses = self.read_file(path)
                options = ApplyOptions.from_keywords(options_of(self))
                objects, is_checked = build_scene(scene, options, losses, progress)
                self.finish_objects(objects)
        except Exception as error:
            checkpoint.roll_back()
            self.report({"ERROR"}, f"Could not import '{path}': {error_message(error)}")
            return None
        _report_result(self, "Imported", scene, losses, file_name=path.name, is_checked=is_checked)
        return objects
