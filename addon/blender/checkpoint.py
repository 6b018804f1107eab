"""Puts back what an exporter or a failed importer has changed."""

from typing import Any

import bpy


class ViewState:
    """The scene, frame, mode and selection that the user is working in."""

    def __init__(self) -> None:
        context: Any = bpy.context
        self._scene = context.scene
        self._frame = (context.scene.frame_current, context.scene.frame_subframe)
        self._view_layer = context.view_layer
        self._active = context.view_layer.objects.active
        self._selected = list(context.view_layer.objects.selected)
        self._mode: Any = self._active.mode if self._active else "OBJECT"
        objects = context.view_layer.objects if self._mode != "OBJECT" else ()
        self._in_mode = [each for each in objects if each.mode == self._mode]

    def restore(self) -> None:
        window = bpy.context.window
        if window:
            if window.scene != self._scene:
                window.scene = self._scene
            window.cursor_set("DEFAULT")
        if (self._scene.frame_current, self._scene.frame_subframe) != self._frame:
            self._scene.frame_set(self._frame[0], subframe=self._frame[1])
        if self._view_layer.objects.active != self._active:
            self._view_layer.objects.active = self._active
        if self._active and self._active.mode != self._mode:
            self._select(self._in_mode)  # Every selected object enters the mode with the active one.
            bpy.ops.object.mode_set(mode=self._mode)
        self._select(self._selected)

    def _select(self, objects: list[bpy.types.Object]) -> None:
        wanted = set(objects)
        for each in wanted ^ set(self._view_layer.objects.selected):
            each.select_set(each in wanted, view_layer=self._view_layer)


class Checkpoint:
    """Lets a failed import take back all that it added."""

    def __init__(self) -> None:
        self._view = ViewState()
        self._scene: Any = bpy.context.scene
        self._scene_properties = set(self._scene.keys())
        self._known = {block.session_uid for block in _datablocks()}

    def roll_back(self) -> None:
        active = bpy.context.view_layer.objects.active
        if active and active.mode != "OBJECT" and active.session_uid not in self._known:
            bpy.ops.object.mode_set(mode="OBJECT")
        if bpy.context.window:
            bpy.context.window.scene = self._scene
        bpy.data.batch_remove([block for block in _datablocks() if block.session_uid not in self._known])
        for name in set(self._scene.keys()) - self._scene_properties:
            del self._scene[name]
        bpy.context.view_layer.update()
        self._view.restore()


def _datablocks() -> set[bpy.types.ID]:
    collections = (each.identifier for each in bpy.data.bl_rna.properties if each.type == "COLLECTION")
    blocks = {block for name in collections for block in getattr(bpy.data, name)}
    # Shape keys are removed with their mesh.
    return {block for block in blocks if not isinstance(block, bpy.types.Key)}
