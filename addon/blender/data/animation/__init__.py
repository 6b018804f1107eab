"""Handles actions, NLA tracks and drivers. docs/animation.md says what returns."""

# Importing a module registers its handlers.
from . import actions, anim_data, curve_modifiers, curves, drivers, shape_keys, targets  # noqa: F401
