"""Describes how objects are hidden, and makes Blender evaluate them all the same."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

import bpy

from ...scene.state import Hidden, Hiding, ObjectState
from ..access import active_scene, active_view_layer, present, shape_keys_of

IN_VIEWPORT = frozenset({Hidden.VIEWPORT, Hidden.VIEW_LAYER})


def global_hiding(block: bpy.types.Object | bpy.types.Collection) -> Hiding:
    """Returns the ways of hiding that hold in every view layer, and inside instances too."""
    hiding = set()
    if block.hide_render:
        hiding.add(Hidden.RENDER)
    if block.hide_viewport:
        hiding.add(Hidden.VIEWPORT)
    return frozenset(hiding)


def common_hiding(first: Hiding, second: Hiding) -> Hiding:
    """Returns how an object is hidden if two collections hold it. It shows wherever either one shows it."""
    common = first & second
    if first & IN_VIEWPORT and second & IN_VIEWPORT and not common & IN_VIEWPORT:
        return common | {Hidden.VIEW_LAYER}
    return common


def was_in_view_layer(state: ObjectState) -> bool:
    return not (state.is_outside_scene or state.is_excluded)


def hide(obj: bpy.types.Object, hiding: Hiding, view_layer: bpy.types.ViewLayer) -> None:
    obj.hide_render = Hidden.RENDER in hiding
    obj.hide_viewport = Hidden.VIEWPORT in hiding
    if Hidden.VIEW_LAYER in hiding and obj.name in view_layer.objects:
        obj.hide_set(True, view_layer=view_layer)


def catch_up_animation(objects: Iterable[bpy.types.Object]) -> None:
    """Gives revealed objects the values of the current frame. Blender did not animate them while disabled."""
    for obj in objects:
        for block in (obj, shape_keys_of(obj)):
            if block and block.animation_data:
                block.update_tag(refresh={"TIME"})
    active_view_layer().update()


@contextmanager
def revealed(objects: Iterable[bpy.types.Object]) -> Iterator[None]:
    """Shows the objects for the length of the block.

    Blender evaluates only what is shown. Any other object has a stale transform and no modified mesh.
    """
    view_layer = active_view_layer()
    scene_objects = present(active_scene().collection).objects
    # A metaball would melt into the others of its family.
    hidden = [obj for obj in objects if not obj.visible_get() and obj.type != "META"]
    already_linked = set(scene_objects) if hidden else set()
    with ExitStack() as undo:
        for obj in [obj for obj in hidden if obj.hide_get()]:
            obj.hide_set(False)
            undo.callback(obj.hide_set, True, view_layer=view_layer)
        for obj in hidden:
            if obj not in already_linked:
                scene_objects.link(obj)
                undo.callback(scene_objects.unlink, obj)
            if obj.hide_viewport:
                obj.hide_viewport = False
                undo.callback(setattr, obj, "hide_viewport", True)
        view_layer.update()
        yield
