"""What the operators of all formats that go through a scene have in common."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, StringProperty
from bpy_extras.io_utils import ExportHelper, ImportHelper, poll_file_object_drop

from ...scene.losses import Losses
from ...scene.model import Node, SceneMesh
from ...scene.summary import Summary
from ...storage.errors import UserError, describe
from ...storage.staging import staged
from ..checkpoint import Checkpoint
from ..progress import Progress
from ..scene.builder import build_scene
from ..scene.collector import collect_scene

# The stubs give their methods the wrong return types.
_ExportHelper: Any = ExportHelper
_ImportHelper: Any = ImportHelper


class SceneExporter(_ExportHelper):
    use_selection: BoolProperty(name="Selected Objects", description="Export only the selected objects")
    collection: StringProperty(
        name="Collection",
        description="Export only the objects in this collection",
        options={"HIDDEN", "SKIP_SAVE"},
    )
    apply_modifiers: BoolProperty(
        name="Apply Modifiers",
        description="Export meshes as their modifiers shape them. Shape keys are then mixed in",
    )

    def destination(self) -> str:
        """The file path, with the right suffix."""
        raise NotImplementedError

    def write(self, path: Path, nodes: list[Node], losses: Losses, progress: Progress) -> None:
        raise NotImplementedError

    def kept(self) -> str | None:
        """What the file holds of a mesh, if that is less than the whole."""
        raise NotImplementedError

    def execute(self, context: Any) -> set[Any]:
        path, losses = Path(bpy.path.abspath(self.destination())).absolute(), Losses()
        try:
            if not self.properties.filepath:
                raise UserError("no file path was given")
            with Progress() as progress:
                nodes = collect_scene(self._objects(context), self.apply_modifiers, losses, progress)
                progress.expect(len(nodes))
                with staged(path) as aside:
                    self.write(aside, nodes, losses, progress)
        except Exception as error:
            self.report({"ERROR"}, f"Could not export '{path}': {describe(error)}")
            return {"CANCELLED"}
        for warning in losses.warnings():
            self.report({"WARNING"}, warning)
        self.report({"INFO"}, _summary(nodes, self.kept()).line("Exported", losses))
        return {"FINISHED"}

    def _objects(self, context: Any) -> list[bpy.types.Object]:
        if self.collection:
            if self.collection not in bpy.data.collections:
                raise UserError(f"there is no collection '{self.collection}'")
            objects = bpy.data.collections[self.collection].all_objects
        else:
            objects = context.scene.objects
        return [each for each in objects if not self.use_selection or each.select_get()]


class SceneImporter(_ImportHelper):
    directory: StringProperty(subtype="DIR_PATH", options={"HIDDEN", "SKIP_SAVE", "SKIP_PRESET"})
    files: CollectionProperty(
        type=bpy.types.OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE", "SKIP_PRESET"}
    )

    def read(self, path: Path, losses: Losses) -> list[Node]:
        raise NotImplementedError

    def execute(self, _context: Any) -> set[Any]:
        filepath = Path(bpy.path.abspath(self.properties.filepath))
        folder = Path(bpy.path.abspath(self.directory)) if self.directory else filepath.parent
        paths = [folder / file.name for file in self.files if file.name] or [filepath]
        results = [self._import(path) for path in paths]
        for obj in (obj for objects in results for obj in objects or () if obj.visible_get()):
            obj.select_set(True)
        return {"CANCELLED"} if all(objects is None for objects in results) else {"FINISHED"}

    def _import(self, path: Path) -> list[bpy.types.Object] | None:
        """All of one file, or nothing of it."""
        checkpoint, losses = Checkpoint(), Losses()
        try:
            with Progress() as progress:
                nodes = self.read(path, losses)
                objects = build_scene(nodes, losses, progress)
        except Exception as error:
            checkpoint.roll_back()
            self.report({"ERROR"}, f"Could not import '{path}': {describe(error)}")
            return None
        for warning in losses.warnings():
            self.report({"WARNING"}, f"{path.name}: {warning}")
        self.report({"INFO"}, _summary(nodes).line("Imported", losses))
        return objects


def _summary(nodes: list[Node], kept: str | None = None) -> Summary:
    summary = Summary(kept)
    for content in {node.content for node in nodes if isinstance(node.content, SceneMesh)}:
        summary.add(content.mesh)
    return summary


class SceneFileHandler:
    @classmethod
    def poll_drop(cls, context: Any) -> bool:
        return bool(poll_file_object_drop(context))
