"""Evaluates objects at any frame in a temporary scene, so that the user's scene is not disturbed."""

import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

import bpy

from ...scene.state import CheckSettings
from ..access import active_scene, present
from ..data.animation.scene_frame import drivers_following
from ..data.scenes import set_frame_rate
from ..rna.custom_properties import custom_keys

_MAX_FRAME = 1_000_000


class EvaluationScene:
    """A scene that shows all of its objects. Its depsgraph never writes back to them."""

    def __init__(self, scene: bpy.types.Scene) -> None:
        self._scene = scene
        self._objects = present(scene.collection).objects

    def add(self, objects: Iterable[bpy.types.Object]) -> None:
        for obj in objects:
            self._objects.link(obj)

    @contextmanager
    def without(self, objects: Iterable[bpy.types.Object]) -> Iterator[None]:
        """Takes objects out of the scene for the length of the block."""
        removed = [obj for obj in objects if self._objects.get(obj.name) == obj]
        for obj in removed:
            self._objects.unlink(obj)
        try:
            yield
        finally:
            self.add(removed)

    def evaluate(self, frame: float, fps: float) -> bpy.types.Depsgraph:
        set_frame_rate(self._scene, fps)
        frame = min(max(frame, -_MAX_FRAME), _MAX_FRAME)
        self._scene.frame_set(math.floor(frame), subframe=frame % 1)
        return present(self._scene.view_layers[0].depsgraph)


@contextmanager
def evaluation_scene(settings: CheckSettings, camera: bpy.types.Object | None) -> Iterator[EvaluationScene]:
    """Yields an empty scene with the Simplify settings of the export. Geometry Nodes can read its camera."""
    scene = bpy.data.scenes.new(".polykeep")
    try:
        scene.camera = camera
        render = present(scene.render)
        render.use_simplify = settings.max_subdivision is not None
        render.simplify_subdivision = settings.max_subdivision or 0
        # A driver can read a custom property of whichever scene evaluates it.
        for key in custom_keys(active_scene()):
            scene[key] = active_scene()[key]
        with drivers_following(scene):
            yield EvaluationScene(scene)
    finally:
        bpy.data.scenes.remove(scene)


def current_check_settings() -> CheckSettings:
    """Returns the frame and the Simplify settings of the active scene."""
    scene = active_scene()
    render = present(scene.render)
    return CheckSettings(
        frames=[scene.frame_current + scene.frame_subframe],
        max_subdivision=render.simplify_subdivision if render.use_simplify else None,
        release=list(bpy.app.version[:2]),
    )


@contextmanager
def disabled_in_viewport(objects: Iterable[bpy.types.Object]) -> Iterator[None]:
    """Disables objects for the length of the block, which also takes them out of instances."""
    with ExitStack() as undo:
        for obj in objects:
            if not obj.hide_viewport:
                obj.hide_viewport = True
                undo.callback(setattr, obj, "hide_viewport", False)
        yield
