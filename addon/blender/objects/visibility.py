"""How objects are hidden, and how to have Blender evaluate them all the same."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

import bpy

from ...scene.state import Hidden

IN_VIEWPORT = frozenset({Hidden.VIEWPORT, Hidden.VIEW_LAYER})


def disabled(block: bpy.types.Object | bpy.types.Collection) -> frozenset[Hidden]:
    """The ways that hold in every view layer, and in instances."""
    return frozenset([Hidden.RENDER] * block.hide_render + [Hidden.VIEWPORT] * block.hide_viewport)


def hidden_on_all_paths(paths: list[frozenset[Hidden]]) -> frozenset[Hidden]:
    """An object that several collections hold is shown if any of them shows it."""
    common = frozenset.intersection(*paths) if paths else frozenset()
    is_out_of_view = paths and all(path & IN_VIEWPORT for path in paths)
    return common | {Hidden.VIEW_LAYER} if is_out_of_view and not common & IN_VIEWPORT else common


def hide(obj: bpy.types.Object, ways: frozenset[Hidden], view_layer: bpy.types.ViewLayer) -> None:
    obj.hide_render, obj.hide_viewport = Hidden.RENDER in ways, Hidden.VIEWPORT in ways
    if Hidden.VIEW_LAYER in ways and obj.name in view_layer.objects:
        obj.hide_set(True, view_layer=view_layer)


@contextmanager
def revealed(objects: Iterable[bpy.types.Object]) -> Iterator[None]:
    """Blender evaluates only what is shown: any other object has a stale transform and no modified mesh."""
    view_layer, top = bpy.context.view_layer, bpy.context.scene.collection.objects
    # A metaball would melt into the others of its family.
    unseen = [obj for obj in objects if not obj.visible_get() and obj.type != "META"]
    at_top = set(top) if unseen else set()
    with ExitStack() as undo:
        for obj in [each for each in unseen if each.hide_get()]:
            obj.hide_set(False)
            undo.callback(obj.hide_set, True, view_layer=view_layer)
        for obj in unseen:
            if obj not in at_top:
                top.link(obj)
                undo.callback(top.unlink, obj)
            if obj.hide_viewport:
                obj.hide_viewport = False
                undo.callback(setattr, obj, "hide_viewport", True)
        view_layer.update()
        yield
