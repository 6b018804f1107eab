"""Runs operators on a datablock, for what Blender allows in no other way, such as adding bones."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy

from .access import present
from .temporary import Scratch


@contextmanager
def made_active(data: bpy.types.ID) -> Iterator[bpy.types.Object]:
    """Yields a temporary object that has the data. Operators in the block work on that object.

    It is in a scene of its own. So it does not matter how the data's real objects are hidden or selected,
    and no operator evaluates the scene that is being imported.
    """
    with Scratch() as scratch:
        obj = scratch.add(bpy.data.objects.new(".polykeep", data))
        scene = scratch.add(bpy.data.scenes.new(".polykeep"))
        present(scene.collection).objects.link(obj)
        view_layer = scene.view_layers[0]
        view_layer.objects.active = obj
        # With the area of a viewport in Local View, operators would pass the object over.
        with bpy.context.temp_override(
            area=None, region=None, scene=scene, view_layer=view_layer, active_object=obj, object=obj
        ):
            yield obj


@contextmanager
def editing(data: bpy.types.ID) -> Iterator[None]:
    """Has the data in Edit Mode for the length of the block."""
    with made_active(data):
        bpy.ops.object.editmode_toggle()
        try:
            yield
        finally:
            bpy.ops.object.editmode_toggle()
