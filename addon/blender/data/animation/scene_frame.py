"""Finds the drivers that read the scene's frame through a variable, and lets them follow another scene."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import bpy

from ...access import active_scene, present
from .users import with_parts

_FRAME_PATHS = ("frame_current", "frame_current_final", "frame_float")


def reads_frame(variable: bpy.types.DriverVariable) -> bool:
    """Tells whether a variable's value is the frame of the active scene."""
    target = variable.targets[0]
    if variable.type == "CONTEXT_PROP":
        is_scene = target.context_property == "ACTIVE_SCENE"
    else:
        is_scene = variable.type == "SINGLE_PROP" and target.id == active_scene()
    return is_scene and target.data_path in _FRAME_PATHS


@contextmanager
def drivers_following(scene: bpy.types.Scene) -> Iterator[None]:
    """Makes the drivers that read the active scene's frame read that of another scene, within the block."""
    active = active_scene()
    users = bpy.data.user_map(subset=[active])[active]
    animations = [getattr(part, "animation_data", None) for user in users for part in with_parts(user)]
    drivers = [present(curve.driver) for animation in animations if animation for curve in animation.drivers]
    with ExitStack() as undo:
        for variable in (variable for driver in drivers for variable in driver.variables):
            if variable.type == "SINGLE_PROP" and reads_frame(variable):
                variable.targets[0].id = scene
                undo.callback(setattr, variable.targets[0], "id", active)
        yield
