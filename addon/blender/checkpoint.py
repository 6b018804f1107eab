"""Undoes the changes that an exporter or a failed importer has made to the open file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from weakref import WeakSet

import bpy

from .access import active_scene, active_view_layer, shape_keys_of

# One import can have several, each inside another.
_checkpoints: "WeakSet[Checkpoint]" = WeakSet()


class ViewState:
    """A snapshot of the scene, frame, mode and selection that the user is working in."""

    def __init__(self) -> None:
        self._scene = active_scene()
        self._frame = self._scene.frame_current
        self._subframe = self._scene.frame_subframe
        self._view_layer = active_view_layer()
        objects = self._view_layer.objects
        self._active = objects.active
        self._selected = list(objects.selected)
        self._mode = self._active.mode if self._active else "OBJECT"
        self._objects_in_mode: list[bpy.types.Object] = []
        if self._mode != "OBJECT":
            self._objects_in_mode = [obj for obj in objects if obj.mode == self._mode]

    @property
    def scene(self) -> bpy.types.Scene:
        return self._scene

    @property
    def frame(self) -> float:
        return self._frame + self._subframe

    def restore(self) -> None:
        window = bpy.context.window
        if window:
            if window.scene != self._scene:
                window.scene = self._scene
            window.cursor_set("DEFAULT")
        if (self._scene.frame_current, self._scene.frame_subframe) != (self._frame, self._subframe):
            self._scene.frame_set(self._frame, subframe=self._subframe)
        if self._view_layer.objects.active != self._active:
            self._view_layer.objects.active = self._active
        if self._active and self._active.mode != self._mode:
            # Every selected object enters the mode with the active one.
            self._select_only(self._objects_in_mode)
            bpy.ops.object.mode_set(mode=self._mode)
        self._select_only(self._selected)

    def _select_only(self, objects: list[bpy.types.Object]) -> None:
        wanted = set(objects)
        for obj in wanted ^ set(self._view_layer.objects.selected):
            obj.select_set(obj in wanted, view_layer=self._view_layer)


@contextmanager
def evaluated_as_in_object_mode(applies_modifiers: bool) -> Iterator[None]:
    """Leaves the user's mode for the length of the block, if Blender evaluates the scene otherwise in it.

    Edit, sculpt and paint modes switch off some modifiers and particles, and can show a single shape key.
    """
    if not _mode_changes_evaluation(applies_modifiers):
        yield
        return
    view = ViewState()
    bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        view.restore()


def _mode_changes_evaluation(applies_modifiers: bool) -> bool:
    """Tells whether the mode must be left, which costs time and invalidates a script's BMesh."""
    objects = active_view_layer().objects
    active = objects.active
    if active is None or active.mode in ("OBJECT", "POSE"):
        return False
    # The stubs wrongly say that this method takes an argument.
    if not bpy.ops.object.mode_set.poll():  # type: ignore[call-arg]
        return False
    if active.type != "MESH":
        return True
    meshes = {obj.data for obj in objects if obj.mode == active.mode}
    users = [obj for obj in bpy.data.objects if obj.data in meshes and (obj.modifiers or shape_keys_of(obj))]
    return any(applies_modifiers or obj.particle_systems or obj.instance_type != "NONE" for obj in users)


class Checkpoint:
    """A record of the open file, which lets a failed import remove all that it has added."""

    def __init__(self) -> None:
        self._view = ViewState()
        self._scene = active_scene()
        self._scene_properties = set(self._scene.keys())
        self._camera = self._scene.camera
        self._existing_uids = {block.session_uid for block in _datablocks()}
        # These undo what the import has changed in the open scene.
        self.undo_steps: list[Callable[[], None]] = []
        _checkpoints.add(self)

    def roll_back(self) -> None:
        """Removes the datablocks and scene properties added since the checkpoint, and restores the view."""
        active = active_view_layer().objects.active
        if active and active.mode != "OBJECT" and active.session_uid not in self._existing_uids:
            bpy.ops.object.mode_set(mode="OBJECT")
        if bpy.context.window:
            bpy.context.window.scene = self._scene
        while self.undo_steps:
            self.undo_steps.pop()()
        self._scene.camera = self._camera
        bpy.data.batch_remove(
            [block for block in _datablocks() if block.session_uid not in self._existing_uids]
        )
        for name in set(self._scene.keys()) - self._scene_properties:
            del self._scene[name]
        active_view_layer().update()
        self._view.restore()


def on_roll_back(step: Callable[[], None]) -> None:
    """Has each checkpoint run a step if the import fails. The last step to be added runs first."""
    for checkpoint in _checkpoints:
        checkpoint.undo_steps.append(step)


def _datablocks() -> set[bpy.types.ID]:
    """Returns every datablock of the open file, except shape keys, which are removed with their mesh."""
    collections = (prop.identifier for prop in bpy.data.bl_rna.properties if prop.type == "COLLECTION")
    blocks = {block for name in collections for block in getattr(bpy.data, name)}
    return {block for block in blocks if not isinstance(block, bpy.types.Key)}
