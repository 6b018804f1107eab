"""Finds the stacks that would freeze or crash Blender, by running the doubtful ones in another process."""

from collections.abc import Sequence

import bpy

from .cheap import doubtful_objects
from .trial import Limits, Trial

LIMITS = Limits()


def failing_stacks(
    objects: list[bpy.types.Object], frame: float, later_frames: Sequence[float] = ()
) -> dict[bpy.types.Object, str]:
    """Returns the objects that must not be evaluated, each with the cause.

    Their modifiers must be switched on, and not yet evaluated. This Blender evaluates and changes nothing.
    Objects that instance a collection may be among them.
    An object that depends on a failing one is tried with that one's modifiers removed.
    What is animated is also tried at the `later_frames`.
    """
    doubtful = doubtful_objects(objects)
    if not doubtful:
        return {}
    return Trial(doubtful, [frame, *later_frames], LIMITS).run()
