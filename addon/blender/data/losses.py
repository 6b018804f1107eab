"""Warnings about curves, fonts, metaballs and assets."""

from ...scene.losses import LossKind


class DataLoss(LossKind):
    """A kind of loss that concerns object data other than meshes, or data that no object uses."""

    UNREADABLE_FONTS = "Fonts were left out, because Blender cannot read them"
    FINISHED_CURVES = "Curves or text gave another shape, so each is a disabled Cage beside its finished mesh"
    RENAMED_METABALLS = "Metaballs got another name, so that they do not melt into those of the open file"
    UNUSED_DATA = "Data that only a fake user keeps was not exported"
