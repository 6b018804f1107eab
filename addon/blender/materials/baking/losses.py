"""Warnings about baking materials."""

from ....scene.losses import LossKind


class BakeLoss(LossKind):
    """A kind of loss that Bake Materials cannot prevent."""

    BAKE_NO_CYCLES = "Materials were not baked, because the Cycles add-on is off"
    BAKE_FAILED = "Some materials could not be baked"
    BAKE_LEFT_OUT = "Some parts of materials cannot be baked"
    BAKE_VIEW = "Effects that depend on the view were baked as they look from straight ahead"
    BAKE_AVERAGED = "Some inputs that vary over the surface were baked as their average"
    BAKE_INSTANCES = "Instances were baked without the differences between them"
    BAKED_MESHES = "Baked materials fit only the finished mesh, so the source is on a disabled Cage beside it"
    BAKE_EDITABLE = "Editable objects will return with average colors, because Keep Editable is off"
