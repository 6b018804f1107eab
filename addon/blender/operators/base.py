"""What the operators of all formats that go through the scene model have in common."""

from contextlib import closing
from pathlib import Path
from typing import Any, ClassVar

import bpy
from bpy.props import BoolProperty, CollectionProperty, StringProperty
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ...formats.common.file_format import OwnFormat, Request
from ...scene.aspects import Aspect, Inventory
from ...scene.losses import Losses
from ...scene.model import Scene
from ...scene.summary import Summary
from ...storage.errors import UserError, describe
from ...storage.staging import staged
from ..cad.delaunay import triangulate
from ..checkpoint import Checkpoint
from ..garbage import without_full_collections
from ..objects.apply.imported import ApplyOptions
from ..objects.apply.scene_model import build_scene
from ..objects.capture.scene import Capture, CaptureOptions
from ..objects.capture.scene_model import collect_scene
from ..progress import Progress
from ..reports import report_losses
from .shared_options import RestoreOptions

# The stubs give their methods the wrong return types.
_ExportHelper: Any = ExportHelper
_ImportHelper: Any = ImportHelper


def _keywords(operator: Any) -> dict[str, Any]:
    return {name: getattr(operator, name) for name in operator.properties.bl_rna.properties.keys()}  # noqa: SIM118


def _report(
    operator: Any, verb: str, scene: Scene, losses: Losses, kept: str | None = None, name: str = ""
) -> None:
    report_losses(losses, lambda line: operator.report({"WARNING"}, line), name)
    summary = Summary(kept)
    for content in scene.meshes:
        summary.add(content.mesh)
    operator.report({"INFO"}, summary.line(verb, losses))


class SceneExporter(_ExportHelper):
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
        """The file path, with the right suffix."""
        path = self.properties.filepath
        return path if path.lower().endswith(self.file_format.suffixes) else path + self.filename_ext

    def execute(self, context: bpy.types.Context) -> set[Any]:
        path, losses, options = (
            Path(bpy.path.abspath(self.destination())).absolute(),
            Losses(),
            _keywords(self),
        )
        try:
            if not self.properties.filepath:
                raise UserError("no file path was given")
            with Progress() as progress, without_full_collections():
                scene = self._collect(context, Inventory(self.file_format.keeps(options), losses), progress)
                progress.expect(len(scene.nodes))
                assert self.file_format.write
                with staged(path) as aside:
                    self.file_format.write(
                        aside, scene, Request(options, losses, triangulate, progress.advance)
                    )
        except Exception as error:
            self.report({"ERROR"}, f"Could not export '{path}': {describe(error)}")
            return {"CANCELLED"}
        _report(self, "Exported", scene, losses, self.file_format.summary(options))
        return {"FINISHED"}

    def _collect(self, context: bpy.types.Context, inventory: Inventory, progress: Progress) -> Scene:
        collection = bpy.data.collections.get(self.collection)
        if self.collection and not collection:
            raise UserError(f"there is no collection '{self.collection}'")
        objects = collection.all_objects if collection else context.scene.objects
        options = CaptureOptions(
            self.apply_modifiers,
            collection,
            is_whole_scene=not self.use_selection,
            shape_keys=Aspect.MESH_DATA in inventory.kept,
            keep_modifiers=getattr(self, "keep_modifiers", False),
        )
        with closing(Capture(options, inventory)) as capture:
            capture.read([each for each in objects if not self.use_selection or each.select_get()])
            return collect_scene(capture, progress)


class SceneImporter(_ImportHelper, RestoreOptions):
    bl_options = {"REGISTER", "UNDO"}
    file_format: OwnFormat

    directory: StringProperty(subtype="DIR_PATH", options={"HIDDEN", "SKIP_SAVE", "SKIP_PRESET"})
    files: CollectionProperty(
        type=bpy.types.OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE", "SKIP_PRESET"}
    )

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> set[Any]:
        self.start_restore_options()
        return self.invoke_popup(context)

    def paths(self) -> list[Path]:
        filepath = Path(bpy.path.abspath(self.properties.filepath))
        folder = Path(bpy.path.abspath(self.directory)) if self.directory else filepath.parent
        return [folder / file.name for file in self.files if file.name] or [filepath]

    def execute(self, _context: bpy.types.Context) -> set[Any]:
        results = [self._import(path) for path in self.paths()]
        for obj in (obj for objects in results for obj in objects or () if obj.visible_get()):
            obj.select_set(True)
        return {"CANCELLED"} if all(objects is None for objects in results) else {"FINISHED"}

    def _import(self, path: Path) -> list[bpy.types.Object] | None:
        """All of one file, or nothing of it."""
        checkpoint, losses = Checkpoint(), Losses()
        try:
            with Progress() as progress, without_full_collections():
                scene = self.file_format.read(path, Request(_keywords(self), losses, triangulate))
                objects = build_scene(
                    scene, ApplyOptions(self.restore_collections, self.restore_modifiers), losses, progress
                )
        except Exception as error:
            checkpoint.roll_back()
            self.report({"ERROR"}, f"Could not import '{path}': {describe(error)}")
            return None
        _report(self, "Imported", scene, losses, name=path.name)
        return objects
